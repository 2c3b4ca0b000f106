// Gives a dead band to a switch that the solution would otherwise cross for ever. chatter.hpp says when.
#pragma once

#include "runtime/events/chatter.hpp"
#include "runtime/events/saltation.hpp"

namespace odec::runtime {

class ChatterGuard {
public:
    struct State {
        List<Hovering> hovering;
        List<Spiralling> spiralling;
        double dwell = 0;  ///< The shortest time that the run means to resolve.
    };

    ChatterGuard(Problem& problem, Switches& switches, Saltation* saltation, State& state)
        : problem_(problem), switches_(switches), saltation_(saltation), state_(state) {}

    void start(double span, std::optional<double> fixed_step);
    /// For a crossing at which no event has fired, and whose function is still at its level.
    void note_crossing(double t, const double* x, const Crossing& crossing);
    /// Lets the solution zigzag along a switch, a dwell at a time. It warns of that.
    void add_dead_band(double t, const double* x, const Crossing& crossing);

private:
    Problem& problem_;
    Switches& switches_;
    Saltation* saltation_;
    State& state_;
};

}  // namespace odec::runtime

// SBML's rules for the events of one instant. They are executed one at a time, by priority, and all the conditions are
// tested again after each.
#pragma once

#include "runtime/events/saltation.hpp"

namespace odec::runtime {

class Turns {
public:
    struct State {
        Vector were_true;
        List<Firing> ready;
        List<std::size_t> due_at_start;
    };

    Turns(Problem& problem, Agenda& agenda, Saltation* saltation, State& state)
        : problem_(problem), agenda_(agenda), saltation_(saltation), state_(state) {}

    void start(double t, const Vector& conditions);
    /// Fires and drops events as the conditions have changed, and gives the one to execute now. It empties `called`,
    /// whose waits are over.
    std::optional<Firing> take_next(double t, const double* x, const Vector& conditions, List<Firing>& called);

private:
    void fire(std::size_t event, double t, const double* x);
    void drop(std::size_t event);
    [[nodiscard]] std::size_t choose(double t, const double* x);
    void complete(Firing& firing, double t, const double* x);
    [[nodiscard]] Vector values_of(std::size_t event, double t, const double* x) const;
    void find_terms(std::size_t event, double t, const double* x);

    Problem& problem_;
    Agenda& agenda_;
    Saltation* saltation_;
    State& state_;
    Vector terms_;
};

}  // namespace odec::runtime

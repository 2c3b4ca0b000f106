// What would become of an error as large as atol in some of the states. It is found by nudging them, since their own
// values may be nothing but such an error.
#pragma once

#include <span>

#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

class ErrorGrowth {
public:
    ErrorGrowth(Problem& problem, const Tolerance& tolerance);

    /// `span` is how long an error could last, with the sign of the run's direction.
    void estimate(double t, const double* x, std::span<const std::size_t> states, double span);
    /// The exponential rate at which the error in states[k] grows as the run goes on.
    [[nodiscard]] double rate(std::size_t k) const { return growth_[k]; }
    /// How quickly that error dies away, if that is by the state's own doing. Otherwise 0, since a rate that is far
    /// slower than those around it may be rounding.
    [[nodiscard]] double own_decay(std::size_t k) const;
    /// Whether that error would spoil another state, as through a logarithm or a ratio.
    [[nodiscard]] bool spoils_others(std::size_t k) const { return spoils_others_[k] != 0; }

    /// The size, up to its atol, within which the rate of state i is smooth in that state. Nothing if there is none.
    std::optional<double> smooth_size(double t, const double* x, std::size_t i);
    /// Takes out the states whose rates are smooth within their atol, as far as one probe of them all can show.
    void drop_smooth(double t, const double* x, List<std::size_t>& states);
    /// The least size of state i, other than 0, at which a condition of the model would change. It may be infinite.
    double switching_size(double t, const double* x, std::size_t i);
    /// These two follow estimate(). The first appends those of the suspects whose relative error an output or an event
    /// would show, however small they are, as a logarithm or a ratio does. States are small below `depth` times their
    /// atol.
    void list_read_closely(std::span<const std::size_t> suspects, double depth, List<std::size_t>& found);
    /// Whether anything but the states themselves drives states[k], directly or through others of them.
    bool is_fed(std::size_t k);
    bool is_in_an_edge(std::size_t i);
    /// An edge makes every root of a state linear in it. That changes how a flow through the state is shared among its
    /// ways out, if they are of different orders. This lists the states of the last estimate for which that matters.
    void list_misrouting(const std::function<double(std::size_t)>& time_spent, List<std::size_t>& found);

    /// Unless it is empty, no state is spoilt by less than its element of this.
    std::span<const double> least_demands;

private:
    double nudge(std::size_t i) const;
    void evaluate(Vector& out);
    void estimate_one_by_one(double span);
    void find_victims(std::span<const std::size_t> nudged, double lifetime);
    bool has_leverage(std::span<const std::size_t> nudged, double lifetime);
    void find_leverage_together(double span);
    bool is_read_closely(std::span<const std::size_t> some, double depth);
    void estimate_together(double direction, bool follows_states);
    void release_pins();
    void read(Vector& readings);
    void find_response(std::span<const std::size_t> doubled, double level, Vector& response);

    Problem& problem_;
    const Tolerance& tolerance_;
    double t_ = 0;
    const double* x_ = nullptr;
    std::span<const std::size_t> states_;
    Vector point_, base_, rates_, matrix_, growth_, shape_, modes_, switches_, nudged_switches_, edges_;
    Vector readings_, low_response_, high_response_;  // Of the outputs, then of the targets of each event.
    List<std::pair<double, std::size_t>> victims_;    // States, each after the change of its rate in tolerances.
    List<std::uint8_t> spoils_others_;
};

}  // namespace odec::runtime

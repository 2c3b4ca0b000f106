// Follows a state that runs away towards a threshold in less time than t can tell, as the voltage of an exponential
// integrate-and-fire neuron does. The stepper alone would take it for a blow-up.
#pragma once

#include <optional>

#include "runtime/events/switches.hpp"
#include "runtime/numerics/time.hpp"

namespace odec::runtime {

class Spike {
public:
    enum class Action {
        None,
        Restart,  ///< The stepper measures its shortest step from the last restart, so it can then go on.
        Leap,     ///< x has been moved just past the threshold, as for a crossing.
    };

    Spike(Problem& problem, const Tolerance& tolerance, Switches& switches)
        : problem_(problem), tolerance_(tolerance), switches_(switches) {}

    /// Whether follow() should see a step of h, so long after the last restart.
    [[nodiscard]] static bool is_suspected(double h, double elapsed) {
        return std::abs(h) < longest_suspected(elapsed);
    }
    /// No longer step is suspected within that time.
    [[nodiscard]] static double longest_suspected(double elapsed) { return step_fraction * std::abs(elapsed); }
    /// The switches must have been evaluated at x.
    Action follow(double t, double* x, double step);
    /// The functions just short of where a leap ended.
    [[nodiscard]] const Vector& before() const { return before_; }

private:
    /// Some way short of the step at which the stepper gives up.
    static constexpr double step_fraction = 1e-15;

    std::optional<std::size_t> find_approached(double t, const double* x, double step);
    bool leap(double t, double* x, double step, std::size_t i);
    bool runs_alone(double t, const double* x, std::size_t state, double distance, double allowed_time);

    Problem& problem_;
    const Tolerance& tolerance_;
    Switches& switches_;
    Vector rates_, point_, change_, slopes_, before_;
};

}  // namespace odec::runtime

#include "runtime/events/chatter_guard.hpp"

#include <fmt/format.h>

#include "runtime/problem/failure.hpp"

namespace odec::runtime {

void ChatterGuard::start(double span, std::optional<double> fixed_step) {
    // Under a dead band, a switch is crossed at most so many times in the span.
    constexpr double most_crossings = 5e5;
    state_.dwell = fixed_step ? *fixed_step / 2 : std::abs(span) / most_crossings;
    state_.hovering.assign(switches_.size(), {});
    state_.spiralling.assign(switches_.size(), {});
}

void ChatterGuard::note_crossing(double t, const double* x, const Crossing& crossing) {
    const std::size_t i = crossing.index;
    const Switch& about = switches_.about(i);
    if (!about.in_rates || about.is_timed || crossing.side == 0) return;
    if (about.can_slide) {
        state_.spiralling[i].note_crossing(t, state_.dwell);
        if (state_.spiralling[i].is_certain()) {
            add_dead_band(t, x, crossing);
        } else if (state_.spiralling[i].is_suspected()) {
            switches_.take_side(i, crossing.level, crossing.side, switches_.find_uncertainties(t, x)[i]);
        }
    } else if (!about.jumps) {
        const double uncertainty = switches_.find_uncertainties(t, x)[i];
        state_.hovering[i].note_crossing(t, std::abs(switches_.find_drifts(t, x)[i]) / uncertainty);
        if (const double band = state_.hovering[i].band(); band > 0)
            switches_.take_side(i, crossing.level, crossing.side, band * uncertainty);
    }
}

void ChatterGuard::add_dead_band(double t, const double* x, const Crossing& crossing) {
    const std::size_t i = crossing.index;
    if (saltation_ != nullptr && saltation_->moves(i)) {
        throw Failure(Cause::Sensitivity, t,
                      fmt::format("the solution chatters along a switch in the equation for `{}`, and derivatives "
                                  "cannot be carried through that. A steep tanh in place of the jump has them.",
                                  problem_.info.state_name(switches_.about(i).state)));
    }
    const double drift = finite_or_zero(std::abs(switches_.find_drifts(t, x)[i]));
    const double band = std::max(drift * state_.dwell, switches_.find_uncertainties(t, x)[i]);
    const double past = std::abs(switches_.g[i] - crossing.level);
    switches_.take_side(i, crossing.level, crossing.side, band + past, Switches::Band::Dead);
    problem_.warn(
        Failure(Cause::Chatter, t,
                fmt::format("the solution chatters along a switch in the equation for `{}`, in a way that cannot be "
                            "solved as sliding. It is carried through with a dead band of about {:.1g}, so it is "
                            "less accurate than the tolerance from here on. A steep tanh in place of the jump is "
                            "more accurate.",
                            problem_.info.state_name(switches_.about(i).state), band)));
}

}  // namespace odec::runtime

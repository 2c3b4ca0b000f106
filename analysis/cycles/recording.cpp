#include "analysis/cycles/recording.hpp"

namespace odec::cycles {

Options Recording::options(double p) {
    // It only has to come near enough for Newton's method.
    constexpr double rough_tolerance = 1e-7;
    Options options = field_.inputs.run_options(p);
    options.rtol = rough_tolerance;
    options.max_steps = steps_left_;
    options.timeout.reset();
    options.progress = relay_.as_progress();
    return options;
}

Recording::Recording(Field& field, double p, const Vector& start, std::int64_t most_steps)
    : path{field.size()},
      field_(field),
      steps_left_(most_steps),
      run_(field.inputs.program, options(p), 1),
      time_(field.is_forced() ? start[start.size() - 1] : field.inputs.start_time),
      state_(start),
      largest_(start.cwiseAbs()) {
    run_.driver.observe_path([this](std::span<const double> row) {
        const Index states = field_.formulas().states;
        for (Index i = 0; i < state_.size(); ++i) {
            state_[i] = row[i < states ? i + 1 : 0];
            largest_[i] = std::max(largest_[i], std::abs(state_[i]));
        }
        path.add(row[0], state_);
    });
    run_.driver.observe_events(
        [this](std::size_t event, double time, std::span<const double>) { path.firings.push_back({time, event}); });
}

bool Recording::advance(double span) {
    if (is_out_of_steps()) return false;
    poll_interrupt();
    path.times.clear();
    path.states.clear();
    path.firings.clear();
    const Vector start = state_;
    run_.driver.start(time_, start.data(), time_ + span);
    run_.driver.finish(Rows::final(), [](std::span<const double>) { return true; });
    relay_.rethrow();
    const Outcome ended = outcome();
    field_.stats.steps += ended.stats.steps;
    field_.stats.rejected += ended.stats.rejected;
    field_.stats.rhs_evals += ended.stats.rhs_evals;
    steps_left_ -= ended.stats.steps + ended.stats.rejected;
    time_ = ended.time;
    return ended.status == Status::Done && path.count() > 2;
}

Vector Recording::sizes() const {
    const double stand_in = largest_.head(field_.formulas().states).maxCoeff();
    Vector sizes = (largest_.array() > 0).select(largest_, stand_in > 0 ? stand_in : 1);
    if (field_.is_forced()) sizes[sizes.size() - 1] = field_.period();
    return sizes;
}

}  // namespace odec::cycles

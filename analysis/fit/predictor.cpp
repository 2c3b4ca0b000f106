#include "analysis/fit/predictor.hpp"

#include "api/access.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::fit {
namespace {

// With fewer, too many lanes would stay empty.
constexpr std::size_t least_runs_for_lanes = 6;
// These take about as long as a wide kernel does to compile.
constexpr std::int64_t steps_to_earn_lanes = 100'000;

}  // namespace

Predictor::Predictor(const CompiledStudy& compiled, const Variant& variant, runtime::Limits limits)
    : compiled_(compiled), variant_(variant), limits_(std::move(limits)) {
    runners_.emplace_back(compiled, variant, limits_);
}

void Predictor::predict(const std::vector<Course>& courses, const Vector& values, Prediction& prediction) {
    Trial trial{courses, values, prediction};
    add_jobs(trial);
    do_jobs();
    trial.require_success();
}

void Predictor::Question::await_suspend(std::coroutine_handle<> waiting) {
    task = waiting;
    predictor.questions_.push_back(this);
}

void Predictor::Question::await_resume() const { trial.require_success(); }

void Predictor::answer() {
    const std::vector<Question*> asked = std::exchange(questions_, {});
    for (Question* question : asked) add_jobs(question->trial);
    do_jobs();
    for (const Question* question : asked) question->task.resume();
}

void Predictor::add_jobs(Trial& trial) {
    std::size_t count = 0;
    for (std::size_t course = 0; course < trial.courses.size(); count += trial.courses[course++].points.size())
        jobs_.push_back({&trial, course, count});
    Prediction& prediction = trial.prediction;
    const bool has_slopes = !variant_.readings.front().row_starts.empty();
    prediction.values.resize(count);
    prediction.sigmas.resize(count);
    prediction.value_slopes.assign(has_slopes ? count * compiled_.blocks().width : 0, 0);
    prediction.sigma_slopes.assign(compiled_.estimates_sigma() ? prediction.value_slopes.size() : 0, 0);
    prediction.is_by_differences = prediction.is_one_sided = false;
    prediction.most_steps = 0;
    prediction.warnings.clear();
    trial.equilibria.resize(compiled_.study().preequilibrations.size());
}

bool Predictor::prefers_lanes() {
    if (jobs_.size() < least_runs_for_lanes) return false;
    const bool is_earned =
        runner().steps_so_far() >= steps_to_earn_lanes || detail::Access::program(variant_.model).compiles_at_once();
    if (!is_earned || std::exchange(has_tried_lanes_, true)) return lanes_.has_value();
    // Only a driver that has not begun is sure to have its first engine.
    runtime::Driver& fresh = runners_.emplace_back(compiled_, variant_, limits_).driver();
    const std::size_t width = runtime::Lanes::keep_bits(fresh) ? runtime::Lanes::width_for(fresh) : 1;
    if (width == 1) return false;
    while (runners_.size() < width) runners_.emplace_back(compiled_, variant_, limits_);
    std::vector<runtime::Driver*> drivers(width);
    std::ranges::transform(runners_, drivers.begin(), [](Runner& each) { return &each.driver(); });
    lanes_.emplace(drivers);
    return true;
}

void Predictor::do_jobs() {
    // Whatever ends the work is no fault of one run, and may leave others open.
    const auto give_up = [&](const std::string& why) {
        for (const Job& job : jobs_) job.trial->fail(0, why);
    };
    const auto clear = [&] {
        for (Runner& each : runners_) each.abandon();
        jobs_.clear();
        next_job_ = 0;
    };
    try {
        if (prefers_lanes()) {
            lanes_->run([this](std::size_t lane) { return open_next(runners_[lane]); });
        } else {
            while (open_next(runner())) runner().driver().run_until_closed();
        }
    } catch (const Failure& failure) {
        give_up(failure.message);
    } catch (const Error& error) {
        give_up(error.what());
    } catch (...) {
        clear();
        throw;
    }
    clear();
}

/// False if no run is left for it.
bool Predictor::open_next(Runner& runner) {
    while (!runner.go_on()) {
        if (next_job_ == jobs_.size()) return false;
        poll_interrupt();
        const auto [trial, course, first_point] = jobs_[next_job_++];
        if (!trial->failure) runner.take_on(*trial, course, first_point);
    }
    return true;
}

}  // namespace odec::fit

#include "analysis/lab/experiments/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <cmath>
#include <numeric>

#include "api/facade/facade.hpp"
#include "runtime/support/wording.hpp"

namespace odec::lab {
namespace {

constexpr double default_timeout = 10;
constexpr int default_step_count = 8;
constexpr double max_samples = 1000;
/// Large models get fewer samples, so that the reference holds about so many numbers for each step size.
constexpr double max_sampled_values = 1e6;
constexpr double epsilon = std::numeric_limits<double>::epsilon();
constexpr std::size_t large_model = 2000;
constexpr std::size_t max_known_events = 100'000;
constexpr double nudge = 1e-10;
constexpr double chaotic_growth = 1e6;

double norm(const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0, [](double a, double b) { return std::hypot(a, b); });
}

}  // namespace

// A `solver` statement would put its step into every run, the reference too.
Experiment::Experiment(const Model& model, Options options)
    : model_(facade::without_default_step(model)), options_(std::move(options)), scales_(model.states().size()) {
    const facade::Description about = facade::describe(model_);
    if (about.is_map) throw Error("methods cannot be measured on a map, which takes its own steps");
    if (!about.noises.empty())
        throw Error("methods cannot be measured on a model with noise, since each step gives another random path");
    Options rough = options_;
    rough.method = "auto";
    rough.rtol = 1e-8;
    rough.timeout.reset();
    rough.max_steps.reset();
    rough.rows = Rows::every_step();
    rough = model_.resolve(rough);
    options_.from = rough.from;
    options_.to = rough.to;
    options_.timeout = options_.timeout.value_or(default_timeout);
    if (span() == 0) throw Error("the span is empty, so there is no error to measure");

    double smallest_start = HUGE_VAL;
    Integrator integrator(model_, rough);
    facade::on_event(integrator, [&](std::size_t, double t, std::span<const double>) {
        if (event_times_.size() < max_known_events) event_times_.push_back(t);
    });
    const Outcome outcome = integrator.finish([&](std::span<const double> row) {
        for (std::size_t i = 1; row[0] == *options_.from && i <= scales_.size(); ++i) {
            if (row[i] != 0) smallest_start = std::min(smallest_start, std::abs(row[i]));
        }
        for (std::size_t i = 0; i < scales_.size(); ++i) scales_[i] = std::max(scales_[i], std::abs(row[i + 1]));
        return true;
    });
    if (!outcome.ok()) throw std::runtime_error("there is no reference solution: " + outcome.message);
    // A small state may be mere noise beside the largest, but a small start may be what all the rest grows from.
    const auto [smallest, largest] = std::ranges::minmax(scales_);
    if (largest > 0)
        small_scale_ = std::min(std::max(smallest, 1e-6 * largest), std::max(smallest_start, 1e-30 * largest));
    std::ranges::sort(event_times_);
    rough_steps_ = outcome.stats.steps;
    if (outcome.status == Status::Stopped) {
        options_.to = std::lerp(*options_.from, outcome.time, 0.99);
        if (span() == 0) throw Error("the model stops at its start, so there is no error to measure");
        warnings_.push_back(fmt::format("the model stops at t = {:.6g}, so errors are measured up to t = {:.6g}",
                                        outcome.time, *options_.to));
    }
}

std::vector<double> Experiment::default_steps() const {
    const auto count =
        std::bit_ceil(static_cast<std::uint64_t>(std::clamp<std::int64_t>(2 * rough_steps_, 32, 1 << 20)));
    std::vector<double> steps(default_step_count);
    for (int i = 0; i < default_step_count; ++i) steps[i] = span() / static_cast<double>(count << i);
    return steps;
}

Options Experiment::at_step(double step) const {
    Options options = options_;
    options.step = step;
    return options;
}

Options Experiment::at_tolerance(double rtol) const {
    Options options = options_;
    options.rtol = rtol;
    options.atol = rtol / 100 * small_scale_;
    return options;
}

Options Experiment::accurate(const char* method, double rtol) const {
    Options options = at_tolerance(rtol);
    options.method = method;
    options.timeout.reset();
    options.max_steps.reset();
    options.rows = Rows::at(times_);
    return options;
}

/// Samples of a fixed-step run lie on its grid, where interpolation adds no error. Runs whose steps differ by
/// powers of two share their samples, so that the ratio of their errors compares like with like.
std::vector<double> Experiment::sample_times(std::optional<double> step) const {
    const double count =
        std::clamp(std::floor(max_sampled_values / static_cast<double>(scales_.size())), 8.0, max_samples);
    // An odd spacing does not fall in step with a periodic model.
    double spacing = span() / (count - 0.382);
    double grid = step.value_or(spacing / 1e6);
    if (step) {
        int exponent = 0;
        for (const double other : steps_) {
            if (std::frexp(other / *step, &exponent) == 0.5) grid = std::max(grid, other);
        }
        spacing = grid * std::ceil(span() / count / grid);
        if (grid >= span()) return {*options_.to};
    }
    const double direction = *options_.to > *options_.from ? 1 : -1;
    std::vector<double> times;
    // Stiff transients are over long before the first even sample.
    for (int i = 0; std::ldexp(grid, 2 * i) < spacing; ++i)
        times.push_back(*options_.from + direction * std::ldexp(grid, 2 * i));
    for (int i = 1; i * spacing < span() * (1 - 1e-9); ++i) times.push_back(*options_.from + direction * i * spacing);
    // At a jump itself, the least error in its time would count as the whole jump.
    const auto is_at_event = [&](double t) {
        const double slack = 1e-6 * std::abs(t - *options_.from);
        const auto next = std::ranges::lower_bound(event_times_, t - slack);
        return next != event_times_.end() && *next <= t + slack;
    };
    std::erase_if(times, is_at_event);
    if (times.empty() || !is_at_event(*options_.to)) times.push_back(*options_.to);
    times.erase(std::unique(times.begin(), times.end()), times.end());
    return times;
}

void Experiment::prepare(const std::vector<double>& steps) {
    steps_ = steps;
    times_ = sample_times({});
    for (const double step : steps) std::ranges::copy(sample_times(step), std::back_inserter(times_));
    std::ranges::sort(times_);
    times_.erase(std::unique(times_.begin(), times_.end()), times_.end());
    if (*options_.to < *options_.from) std::ranges::reverse(times_);

    for (const double rtol : {1e-15, 1e-13, 1e-11, 1e-9}) {
        if (rtol < 1e-11 && scales_.size() > large_model) continue;
        Options options = accurate("auto", rtol);
        // Rounding can keep a stiff model from meeting the tightest tolerance at any reasonable cost.
        options.max_steps = 200 * rough_steps_ + 10'000;
        reference_ = model_.solve(options);
        if (!reference_.ok() || reference_.size() != times_.size()) continue;
        reference_note_ = fmt::format("auto at rtol {}", rtol);
        check_reference(rtol);
        check_sensitivity(rtol);
        return;
    }
    throw std::runtime_error("there is no reference solution: " +
                             (reference_.ok() ? "the model stops early" : reference_.message));
}

/// A second method, at a looser tolerance, so that the two cannot agree by being the same computation.
void Experiment::check_reference(double rtol) {
    const std::array<std::pair<const char*, double>, 3> checks{
        {{"dop853", 10 * rtol}, {"bdf", 100 * rtol}, {"auto", 100 * rtol}}};
    for (const auto& [method, tolerance] : checks) {
        Options options = accurate(method, tolerance);
        options.max_steps = 30 * reference_.stats.steps + (scales_.size() > large_model ? 0 : 10'000);
        const Trial trial = measure(options, times_);
        if (std::isnan(trial.error)) continue;
        uncertainty_ = std::max(trial.error, epsilon * norm(scales_));
        reference_note_ += fmt::format(", within {:.1e} of {} at rtol {:.0e}", uncertainty_, method, tolerance);
        if (uncertainty_ > 1e-6 * norm(scales_)) {
            warnings_.push_back(
                fmt::format("the reference is uncertain by {:.1e}, so smaller errors mean nothing", uncertainty_));
        }
        return;
    }
    throw std::runtime_error("the reference solution cannot be checked: no second method reaches the end");
}

/// Follows a start that differs in the tenth digit.
void Experiment::check_sensitivity(double rtol) {
    Integrator twin(model_, accurate("auto", std::max(rtol, nudge / 10)));
    std::vector<double> start(twin.state().begin(), twin.state().end());
    // A state that starts at 0 may do so to stay in an invariant plane, so it is moved only if all do.
    const bool at_rest = norm(start) == 0;
    for (std::size_t i = 0; i < start.size(); ++i) {
        start[i] += nudge * (at_rest ? scales_[i] : start[i]) * (1 + std::sin(static_cast<double>(i)) / 2);
    }
    twin.set_state(start);
    const double size = norm(scales_);
    std::size_t index = 0;
    double growth = 0;
    std::optional<double> onset;
    twin.finish([&](std::span<const double> row) {
        double distance = 0;
        for (std::size_t i = 1; i <= start.size(); ++i)
            distance = std::hypot(distance, row[i] - reference_.row(index)[i]);
        growth = std::max(growth, distance / size / nudge);
        if (growth > chaotic_growth && !onset) onset = row[0];
        return ++index < reference_.size();
    });
    if (!onset) return;
    warnings_.push_back(fmt::format(
        "the solution is chaotic or unstable: a small change of the start grows {:.0e} times. Past t = {:.3g} errors "
        "measure that growth, and comparing methods by them is meaningless; shorten the span with {}",
        growth, *onset, option_name(Option::To)));
}

Trial Experiment::measure(Options options, const std::vector<double>& times) const {
    options.rows = Rows::at(times);
    std::vector<double> errors(scales_.size());
    std::size_t seen = 0;
    std::size_t index = 0;
    const Outcome outcome = model_.solve(options, [&](std::span<const double> row) {
        if (seen == times.size() || row[0] != times[seen]) return true;
        while (times_[index] != times[seen]) ++index;
        ++seen;
        for (std::size_t i = 0; i < errors.size(); ++i) {
            errors[i] = std::max(errors[i], std::abs(row[i + 1] - reference_.row(index)[i + 1]));
        }
        return true;
    });
    Trial trial{.stats = outcome.stats, .message = outcome.message};
    if (!outcome.ok()) {
        if (options.timeout && outcome.stats.solve_seconds >= 0.95 * *options.timeout)
            trial.verdict = Verdict::TimedOut;
    } else if (seen < times.size()) {
        trial.message = fmt::format("it stopped at t = {:.6g}, before the reference does", outcome.time);
    } else {
        trial.error = norm(errors);
        const double size = norm(scales_);
        const double rounding = epsilon * size * std::sqrt(static_cast<double>(outcome.stats.steps));
        const bool is_noise = trial.error <= 10 * std::max(uncertainty_, rounding);
        trial.verdict = trial.error > size / 10 ? Verdict::Lost : is_noise ? Verdict::Noise : Verdict::Ok;
    }
    return trial;
}

Trial Experiment::run(Options options) const {
    const std::vector<double> times = sample_times(options.step);
    return measure(std::move(options), times);
}

double Experiment::seconds(Options options) const {
    using Clock = std::chrono::steady_clock;
    constexpr double enough = 0.02;
    options.rows = Rows::final();
    Integrator integrator(model_, options);
    double best = HUGE_VAL;
    double total = 0;
    for (int runs = 0; total < (runs < 3 ? 10 * enough : enough) && runs < 200; ++runs) {
        const auto start = Clock::now();
        integrator.reset();
        integrator.finish([](std::span<const double>) { return true; });
        const double spent = std::chrono::duration<double>(Clock::now() - start).count();
        best = std::min(best, spent);
        total += spent;
    }
    return best;
}

}  // namespace odec::lab

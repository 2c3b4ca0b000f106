#include "analysis/lab/experiments/experiment.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <cmath>
#include <numeric>

#include "api/facade/facade.hpp"
#include "api/facade/precise.hpp"
#include "runtime/formulas/double_double.hpp"
#include "runtime/support/wording.hpp"

namespace odec::lab {
namespace {

constexpr double default_timeout = 10;
constexpr int default_step_count = 8;
constexpr int precise_step_count = 12;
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

/// Raises each state's error to the distance between the rows.
void widen(std::vector<double>& errors, std::span<const DoubleDouble> row, std::span<const DoubleDouble> reference) {
    for (std::size_t i = 0; i < errors.size(); ++i)
        errors[i] = std::max(errors[i], std::abs((row[i + 1] - reference[i + 1]).high));
}

Rows rows_at(const std::vector<DoubleDouble>& times) {
    std::vector<double> rounded(times.size());
    std::ranges::transform(times, rounded.begin(), &DoubleDouble::high);
    return Rows::at(std::move(rounded));
}

bool differ_by_halvings(double a, double b) {
    int exponent = 0;
    return std::frexp(a / b, &exponent) == 0.5;
}

}  // namespace

// A `solver` statement would put its step into every run, the reference too.
Experiment::Experiment(const Model& model, Options options, const std::optional<PreciseSetting>& precise)
    : model_(facade::without_default_step(model)), options_(std::move(options)), scales_(model.states().size()) {
    const facade::Description about = facade::describe(model_);
    if (about.is_map) throw Error("methods cannot be measured on a map, which takes its own steps");
    if (!about.noises.empty())
        throw Error("methods cannot be measured on a model with noise, since each step gives another random path");
    if (precise) {
        precise_ = {*precise, PreciseModel(model_, precise->constants)};
        std::tie(from_, to_) = facade::span_of(precise_->model, options_, precise->numbers);
    }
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
    if (!precise_) std::tie(from_, to_) = std::pair(*options_.from, *options_.to);
}

std::vector<double> Experiment::default_steps() const {
    const auto count =
        std::bit_ceil(static_cast<std::uint64_t>(std::clamp<std::int64_t>(2 * rough_steps_, 32, 1 << 20)));
    std::vector<double> steps(precise_ ? precise_step_count : default_step_count);
    for (std::size_t i = 0; i < steps.size(); ++i) steps[i] = span() / static_cast<double>(count << i);
    return steps;
}

/// A step is one that was given, or the span, times a power of two.
DoubleDouble Experiment::precise_step(double step) const {
    if (!precise_) return step;
    for (const DoubleDouble given : precise_->steps) {
        if (differ_by_halvings(step, given.high)) return given * (step / given.high);
    }
    const DoubleDouble length = from_ < to_ ? to_ - from_ : from_ - to_;
    return differ_by_halvings(step, span()) ? length * (step / span()) : facade::as_decimal(step);
}

PreciseNumbers Experiment::numbers_for(const Options& options) const {
    PreciseNumbers numbers = precise_ ? precise_->numbers : PreciseNumbers();
    numbers.from = from_;
    numbers.to = to_;
    if (options.step) numbers.step = precise_step(*options.step);
    if (!options.formula) numbers.rho = numbers.sigma = {};
    return numbers;
}

void Experiment::check(const Options& options) const {
    if (precise_) return facade::check(precise_->model, options, numbers_for(options));
    std::ignore = model_.resolve(options);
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
    return options;
}

/// Samples of a fixed-step run lie on its grid, where interpolation adds no error. Runs whose steps differ by
/// powers of two share their samples, so that the ratio of their errors compares like with like.
Experiment::Times Experiment::sample_times(std::optional<double> step) const {
    const double count =
        std::clamp(std::floor(max_sampled_values / static_cast<double>(scales_.size())), 8.0, max_samples);
    // An odd spacing does not fall in step with a periodic model.
    double grid = step.value_or(span() / (count - 0.382) / 1e6);
    if (step) {
        for (const double other : steps_) {
            if (differ_by_halvings(other, *step)) grid = std::max(grid, other);
        }
        if (grid >= span()) return {to_};
    }
    const double stride = step ? std::ceil(span() / count / grid) : 1e6;
    const DoubleDouble unit = (step ? precise_step(grid) : grid) * (from_ < to_ ? 1 : -1);
    Times times;
    const auto add = [&](double units) {
        const DoubleDouble time = from_ + unit * units;
        times.push_back(precise_ ? time : time.high);
    };
    // Stiff transients are over long before the first even sample.
    for (int i = 0; std::ldexp(1, 2 * i) < stride; ++i) add(std::ldexp(1, 2 * i));
    for (int i = 1; i * stride * grid < span() * (1 - 1e-9); ++i) add(i * stride);
    // At a jump itself, the least error in its time would count as the whole jump.
    const auto is_at_event = [&](DoubleDouble time) {
        const double t = time.high;
        const double slack = 1e-6 * std::abs(t - *options_.from);
        const auto next = std::ranges::lower_bound(event_times_, t - slack);
        return next != event_times_.end() && *next <= t + slack;
    };
    std::erase_if(times, is_at_event);
    if (times.empty() || !is_at_event(to_)) times.push_back(to_);
    times.erase(std::unique(times.begin(), times.end()), times.end());
    return times;
}

void Experiment::prepare(const std::vector<double>& steps) {
    steps_ = steps;
    times_ = sample_times({});
    for (const double step : steps) std::ranges::copy(sample_times(step), std::back_inserter(times_));
    std::ranges::sort(times_, std::less());
    times_.erase(std::unique(times_.begin(), times_.end()), times_.end());
    if (*options_.to < *options_.from) std::ranges::reverse(times_);

    const double rtol = find_reference();
    check_reference(rtol);
    refine_reference();
    if (uncertainty_ > 1e-6 * norm(scales_)) {
        warnings_.push_back(
            fmt::format("the reference is uncertain by {:.1e}, so smaller errors mean nothing", uncertainty_));
    }
    check_sensitivity(rtol);
}

/// In doubles. It gives the tolerance that served.
double Experiment::find_reference() {
    for (const double rtol : {1e-15, 1e-13, 1e-11, 1e-9}) {
        if (rtol < 1e-11 && scales_.size() > large_model) continue;
        Options options = accurate("auto", rtol);
        // Rounding can keep a stiff model from meeting the tightest tolerance at any reasonable cost.
        options.max_steps = 200 * rough_steps_ + 10'000;
        reference_ = solve_throughout(nullptr, options);
        if (!reference_.ok() || reference_.size() != times_.size()) continue;
        reference_note_ = fmt::format("auto at rtol {}", rtol);
        return rtol;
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
        const Trial trial = measure(nullptr, options, times_);
        if (std::isnan(trial.error)) continue;
        uncertainty_ = std::max(trial.error, epsilon * norm(scales_));
        reference_note_ += fmt::format(", within {:.1e} of {} at rtol {:.0e}", uncertainty_, method, tolerance);
        return;
    }
    throw std::runtime_error("the reference solution cannot be checked: no second method reaches the end");
}

/// Takes the reference from double-double. For trials in doubles that is done only where it is served and quick.
void Experiment::refine_reference() {
    constexpr std::size_t most_states = 100;
    constexpr double check_factor = 100;
    std::optional<PreciseModel> model = precise_ ? std::optional(precise_->model) : std::nullopt;
    const double rtol = precise_ ? 1e-32 : 1e-22;
    Options options = accurate("taylor", rtol);
    options.atol.reset();
    if (!precise_) {
        if (scales_.size() <= most_states) model = facade::try_precise(model_);
        if (!model) return;
        options.max_steps = 20 * rough_steps_ + 1000;
    }
    PreciseSolution refined = solve_throughout(&*model, options);
    if (!refined.ok() && precise_) throw std::runtime_error("there is no reference solution: " + refined.message);
    if (!refined.ok()) return;

    std::swap(reference_, refined);
    options.rtol = check_factor * rtol;
    options.max_steps.reset();
    const Trial looser = measure(&*model, options, times_);
    std::vector<double> gaps(scales_.size());
    for (std::size_t k = 0; k < times_.size(); ++k) widen(gaps, refined.row(k), reference_.row(k));
    // Two runs of one method could share a fault, which doubles would then show.
    const bool is_confirmed = !std::isnan(looser.error) && norm(gaps) <= check_factor * uncertainty_;
    uncertainty_ = is_confirmed ? std::max(looser.error, double_double_epsilon * norm(scales_)) : norm(gaps);
    reference_note_ = fmt::format(
        "taylor in double-double at rtol {}, within {:.1e} of the same at rtol {:.0e} and {:.1e} of {}", rtol,
        looser.error, *options.rtol, norm(gaps), reference_note_.substr(0, reference_note_.find(',')));
}

/// Follows a start that differs in the tenth digit.
void Experiment::check_sensitivity(double rtol) {
    Options options = accurate("auto", std::max(rtol, nudge / 10));
    options.rows = rows_at(times_);
    Integrator twin(model_, options);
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
            distance = std::hypot(distance, row[i] - reference_.row(index)[i].high);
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

Outcome Experiment::solve(const PreciseModel* precise, Options options, const Times& times,
                          const PreciseRowCallback& on_row) const {
    if (precise != nullptr) {
        PreciseNumbers numbers = numbers_for(options);
        numbers.at = times;
        return precise->solve(options, numbers, on_row);
    }
    options.rows = rows_at(times);
    std::vector<DoubleDouble> widened;
    return model_.solve(options, [&](std::span<const double> row) {
        widened.assign(row.begin(), row.end());
        return on_row(widened);
    });
}

PreciseSolution Experiment::solve_throughout(const PreciseModel* precise, const Options& options) const {
    std::vector<DoubleDouble> values;
    Outcome outcome = solve(precise, options, times_, [&](std::span<const DoubleDouble> row) {
        values.insert(values.end(), row.begin(), row.end());
        return true;
    });
    return {std::move(outcome), model_.columns(), std::move(values)};
}

Trial Experiment::measure(const PreciseModel* precise, const Options& options, const Times& times) const {
    std::vector<double> errors(scales_.size());
    std::size_t seen = 0;
    std::size_t index = 0;
    const Outcome outcome = solve(precise, options, times, [&](std::span<const DoubleDouble> row) {
        if (seen == times.size() || row[0].high != times[seen].high) return true;
        while (times_[index] != times[seen]) ++index;
        ++seen;
        widen(errors, row, reference_.row(index));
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
        const double unit = precise != nullptr ? double_double_epsilon : epsilon;
        const double rounding = unit * size * std::sqrt(static_cast<double>(outcome.stats.steps));
        const bool is_noise = trial.error <= 10 * std::max(uncertainty_, rounding);
        trial.verdict = trial.error > size / 10 ? Verdict::Lost : is_noise ? Verdict::Noise : Verdict::Ok;
    }
    return trial;
}

Trial Experiment::run(const Options& options) const {
    return measure(precise_ ? &precise_->model : nullptr, options, sample_times(options.step));
}

double Experiment::seconds(Options options) const {
    using Clock = std::chrono::steady_clock;
    constexpr double enough = 0.02;
    options.rows = Rows::final();
    std::optional<Integrator> integrator;
    const PreciseNumbers numbers = numbers_for(options);
    if (precise_) {
        model_.expect_many_runs();
        std::ignore = precise_->model.solve(options, numbers);
    } else {
        integrator.emplace(model_, options);
    }
    double best = HUGE_VAL;
    double total = 0;
    for (int runs = 0; total < (runs < 3 ? 10 * enough : enough) && runs < 200; ++runs) {
        const auto start = Clock::now();
        if (integrator) {
            integrator->reset();
            integrator->finish([](std::span<const double>) { return true; });
        } else if (precise_) {
            std::ignore = precise_->model.solve(options, numbers);
        }
        const double spent = std::chrono::duration<double>(Clock::now() - start).count();
        best = std::min(best, spent);
        total += spent;
    }
    return best;
}

}  // namespace odec::lab

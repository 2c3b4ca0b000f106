// The global error of a run, from a second one whose own error is far smaller. A third, by another family of
// method, guards against a fault that those two share.
#include "odec/verify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ranges>

#include "api/access.hpp"
#include "api/precise_program.hpp"
#include "api/precise_run.hpp"
#include "api/run.hpp"
#include "api/verify.hpp"
#include "runtime/precise/course.hpp"
#include "runtime/problem/unknowns.hpp"

namespace odec {
namespace detail {
namespace {

using runtime::epsilon;
using runtime::infinity;

constexpr double trusted_share = 0.01;

/// The states of a run at the times that it reached, and at its end.
struct Track {
    Outcome outcome;
    std::vector<double> times;
    std::vector<double> samples;
    std::vector<double> end;
    std::optional<double> undecided_from;
    std::optional<double> broken_from;  ///< The first sample that does not meet the constraints.
    std::vector<double> low_parts;      ///< In double-double: of the samples, and then of the end.

    [[nodiscard]] double rounding() const { return low_parts.empty() ? epsilon : double_double_epsilon; }
    /// The end follows the samples.
    [[nodiscard]] DoubleDouble value(std::size_t k) const {
        return {k < samples.size() ? samples[k] : end[k - samples.size()], low_parts.empty() ? 0 : low_parts[k]};
    }
};

/// Off any even grid, where a model's own jumps are likely to lie.
std::vector<double> sample_times(double from, double to, std::size_t states) {
    constexpr std::size_t most_values = 1U << 24U;
    constexpr double offset = 0.618;
    const std::size_t count = std::clamp<std::size_t>(most_values / states, 16, 4000);
    std::vector<double> times(count);
    for (std::size_t k = 0; k < count; ++k) {
        times[k] = from + (to - from) * ((static_cast<double>(k) + offset) / static_cast<double>(count));
    }
    return times;
}

bool meets_constraints(runtime::Problem& problem, std::span<const double> row) {
    // This is a fraction of a constraint's terms.
    constexpr double max_residual = 1e-6;
    if (problem.info.unknowns == 0) return true;
    runtime::Unknowns& unknowns = problem.unknowns();
    unknowns.evaluate(row[0], &row[1]);
    return std::ranges::all_of(std::views::iota(std::size_t{0}, problem.info.unknowns), [&](std::size_t k) {
        return std::abs(unknowns.residual(k)) <= max_residual * unknowns.term_size(k) + unknowns.allowed_residuals[k];
    });
}

Track follow(const Model& model, Options resolved, const std::vector<double>& times, double atol_factor = 1) {
    resolved.rows = Rows::at(times);
    Run run(Access::shared_program(model), std::move(resolved), atol_factor);
    const std::size_t size = model.states().size();
    Track track;
    run.driver.finish(run.start.rows, [&](std::span<const double> row) {
        if (track.times.size() == times.size() || row[0] != times[track.times.size()]) return true;
        track.times.push_back(row[0]);
        track.samples.insert(track.samples.end(), &row[1], &row[1] + size);
        if (!track.broken_from && !meets_constraints(run.driver.problem(), row)) track.broken_from = row[0];
        return true;
    });
    track.outcome = run.outcome();
    track.undecided_from = run.driver.problem().undecided_from();
    track.end.assign(run.driver.state(), run.driver.state() + size);
    return track;
}

/// The last of the times is the end.
Track follow(const PreciseModel& model, const Options& options, PreciseNumbers numbers,
             const std::vector<DoubleDouble>& times) {
    const std::size_t size = PreciseProgram::of(model).model().states().size();
    numbers.every.reset();
    numbers.at = times;
    Track track;
    track.outcome = model.solve(options, numbers, [&](std::span<const DoubleDouble> row) {
        const bool is_end = track.times.size() + 1 == times.size();
        if (!is_end) track.times.push_back(row[0].high);
        for (const DoubleDouble value : row.subspan(1, size)) {
            (is_end ? track.end : track.samples).push_back(value.high);
            track.low_parts.push_back(value.low);
        }
        return true;
    });
    track.end.resize(size);
    return track;
}

/// The same problem, ten thousand times stricter. If that fails, a hundred times stricter may not.
Track follow_strictly(const Model& model, const Options& asked, const Track& tested, const std::vector<double>& times,
                      const std::string& method, std::int64_t max_steps) {
    constexpr double finest_rtol = 2e-14;
    constexpr double coarsest_rtol = 1e-10;
    constexpr double rtol_for_fixed_steps = 1e-13;
    constexpr double gain = 1e-4;

    Options strict{.method = method, .from = asked.from, .to = asked.to, .set = asked.set, .timeout = asked.timeout};
    strict.progress = asked.progress;
    strict.max_steps = max_steps;
    strict.rtol = asked.step ? rtol_for_fixed_steps : std::clamp(gain * *asked.rtol, finest_rtol, coarsest_rtol);
    // The default atol, unlike a given one, follows small states down.
    const double atol_factor = gain * std::min(1.0, asked.atol.value_or(infinity) / runtime::default_atol);
    if (atol_factor == 0) strict.atol = 0;
    Track track = follow(model, strict, times, atol_factor);
    if (track.outcome.status != Status::Failed || !tested.outcome.ok()) return track;

    const double relief = asked.step ? 1e4 : 1e2;
    strict.rtol = relief * *strict.rtol;
    if (!asked.step && 10 * *strict.rtol > *asked.rtol) return track;
    Track second = follow(model, strict, times, relief * atol_factor);
    return second.outcome.status == Status::Failed ? track : second;
}

/// By a family that `auto` does not use, and that is not the one under test. An explicit one comes first, since it
/// neither damps what grows nor has a mass matrix. On a stiff model it soon runs out of steps.
Track follow_otherwise(const Model& model, const Options& asked, const Track& tested, const Track& strict,
                       const std::vector<double>& times) {
    const std::string& method = tested.outcome.stats.method;
    const std::int64_t steps = strict.outcome.stats.steps;
    Track track =
        follow_strictly(model, asked, tested, times, method == "adams" ? "dop853" : "adams", 20'000 + 40 * steps);
    if (track.outcome.status != Status::Failed) return track;
    Track second = follow_strictly(model, asked, tested, times, method.starts_with("lil") ? "rodas5p" : "lil",
                                   200'000 + 200 * steps);
    return second.times.size() >= track.times.size() ? second : track;
}

/// What the errors of each state are measured against.
struct Scales {
    std::vector<double> size, range;

    explicit Scales(const Track& track) : size(track.end.size()), range(track.end.size()) {
        const std::size_t n = size.size();
        std::vector<double> low = track.end;
        std::vector<double> high = track.end;
        // A run that failed may have ended on its way to infinity.
        if (!track.outcome.ok() && !track.samples.empty()) {
            low.assign(track.samples.data(), track.samples.data() + n);
            high = low;
        }
        for (std::size_t k = 0; k < track.samples.size(); ++k) {
            low[k % n] = std::min(low[k % n], track.samples[k]);
            high[k % n] = std::max(high[k % n], track.samples[k]);
        }
        for (std::size_t i = 0; i < n; ++i) size[i] = std::max(-low[i], high[i]);
        // A state that is zero but for rounding has no digits to lose, and one that rests has no range.
        const double noise = std::max(1e-12 * std::ranges::max(size), std::numeric_limits<double>::min());
        for (std::size_t i = 0; i < n; ++i) {
            size[i] = std::max(size[i], noise);
            range[i] = std::max(high[i] - low[i], 1e-3 * size[i]);
        }
    }
};

/// The errors at one time, each the largest over the states.
struct Gap {
    double time = 0;
    double absolute = 0, of_size = 0, of_range = 0;
    std::size_t worst = 0;  ///< By its range.
};

bool is_lost(const Gap& gap) { return gap.of_range > trusted_share; }

/// Of the states that start at these places in the tracks.
Gap gap_between(double time, const Track& tested, std::size_t in_tested, const Track& strict, std::size_t in_strict,
                const Scales& scales) {
    Gap gap{time};
    for (std::size_t i = 0; i < scales.size.size(); ++i) {
        const DoubleDouble found = tested.value(in_tested + i);
        const DoubleDouble right = strict.value(in_strict + i);
        const double error = std::max(std::abs((found.high - right.high) + (found.low - right.low)),
                                      strict.rounding() / 2 * std::abs(right.high));
        gap.absolute = std::max(gap.absolute, error);
        gap.of_size = std::max(gap.of_size, error / scales.size[i]);
        if (error / scales.range[i] > gap.of_range) gap.worst = i;
        gap.of_range = std::max(gap.of_range, error / scales.range[i]);
    }
    return gap;
}

std::vector<Gap> gaps_between(const Track& tested, const Track& strict) {
    const Scales scales(strict);
    const std::size_t n = tested.end.size();
    std::vector<Gap> gaps;
    for (std::size_t k = 0; k < std::min(tested.times.size(), strict.times.size()); ++k) {
        gaps.push_back(gap_between(tested.times[k], tested, k * n, strict, k * n, scales));
    }
    if (tested.outcome.ok() && strict.outcome.ok())
        gaps.push_back(
            gap_between(tested.outcome.time, tested, tested.samples.size(), strict, strict.samples.size(), scales));
    // A sample that falls between the two runs' times for one jump sees all of it. The next does not.
    for (std::size_t k = 0; strict.outcome.stats.events > 0 && k + 1 < gaps.size(); ++k) {
        if (gaps[k].of_range <= trusted_share || gaps[k + 1].of_range > trusted_share) continue;
        gaps[k].of_range = gaps[k + 1].of_range;
        gaps[k].of_size = gaps[k + 1].of_size;
    }
    return gaps;
}

std::string digits_text(double digits) {
    const double whole = std::max(1.0, std::floor(digits));
    return fmt::format("about {} {}", whole, whole == 1 ? "digit holds" : "digits hold");
}

/// A time from which nothing can be trusted, whatever the strict run says.
struct Doubt {
    double time;
    std::string reason;
};

std::optional<Doubt> first_doubt(const Model& model, double from, const Track& tested, const Track& strict,
                                 const Track& other) {
    std::optional<Doubt> first;
    const auto add = [&](std::optional<double> time, const std::string& reason) {
        if (time && (!first || std::abs(*time - from) < std::abs(first->time - from))) first = {*time, reason};
    };
    for (const Track* track : {&tested, &strict, &other})
        add(track->undecided_from, "the solution is unstable, or its branch ends, and rounding decides what follows");
    add(tested.broken_from, "the constraints are not met");
    const std::vector<Gap> gaps = gaps_between(tested, other);
    const auto lost = std::ranges::find_if(gaps, is_lost);
    if (lost != gaps.end())
        add(lost->time, fmt::format("`{}` differs by 1% of its range from a run by {}", model.states()[lost->worst],
                                    other.outcome.stats.method));
    return first;
}

Verification compare(const Model& model, double from, const Track& tested, const Track& strict, const Track& other) {
    Verification result{tested.outcome, infinity, from};
    const std::vector<Gap> gaps = gaps_between(tested, strict);
    const std::optional<Doubt> doubt = first_doubt(model, from, tested, strict, other);
    const auto lost = std::ranges::find_if(gaps, [&](const Gap& gap) {
        return is_lost(gap) || (doubt && std::abs(gap.time - from) >= std::abs(doubt->time - from));
    });
    double worst = tested.rounding();
    for (const Gap& gap : std::span(gaps.begin(), lost)) {
        worst = std::max(worst, gap.of_size);
        result.trusted_until = gap.time;
    }
    result.digits = lost == gaps.begin() ? 0 : -std::log10(worst);
    const bool is_whole = tested.outcome.ok() && strict.outcome.ok();
    if (is_whole) result.error_estimate = gaps.back().absolute;
    // The strict run may then be wrong in the same way, so all that is known is how far the states range.
    if (is_whole && lost != gaps.end() && !is_lost(gaps.back()))
        result.error_estimate = std::ranges::max(Scales(strict).range);

    if (lost != gaps.end()) {
        const std::string reason = doubt && !is_lost(*lost)
                                       ? doubt->reason
                                       : fmt::format("`{}` is off by 1% of its range", model.states()[lost->worst]);
        result.summary =
            fmt::format("no digits can be trusted from t = {:.4g} on, where {}", result.trusted_until, reason);
    } else if (is_whole) {
        result.summary = digits_text(result.digits) + " throughout the run";
    } else if (gaps.empty()) {
        result.summary = "no digits could be confirmed";
    } else {
        result.summary = fmt::format("{} up to t = {:.4g}, and none could be confirmed from then on",
                                     digits_text(result.digits), result.trusted_until);
    }
    if (is_whole) result.summary += fmt::format("; the error at the end is about {:.1e}", result.error_estimate);
    if (tested.outcome.ok() && !is_whole) result.summary += "; a stricter run failed " + strict.outcome.message;
    if (is_whole && lost == gaps.end() && !other.outcome.ok())
        result.summary += "; no other family of method got to the end";
    return result;
}

}  // namespace

void require_verifiable(const Model& model) {
    const runtime::ModelInfo& info = Access::program(model).info();
    if (info.is_map) throw Error("a map cannot be verified: its only error is rounding, which no stricter run reduces");
    if (info.noises > 0)
        throw Error("a model with noise cannot be verified: a run with a shorter step follows another random path");
}

}  // namespace detail

Verification verify(const Model& model, const Options& options) {
    using namespace detail;
    require_verifiable(model);
    const Options resolved = model.resolve(options);
    const double from = *resolved.from;
    std::vector<double> times = sample_times(from, *resolved.to, model.states().size());
    Track tested = follow(model, resolved, times);
    if (tested.outcome.status == Status::Stopped && 2 * tested.times.size() < times.size()) {
        times = sample_times(from, tested.outcome.time, model.states().size());
        tested = follow(model, resolved, times);
    }
    if (tested.outcome.status == Status::Cancelled) return {tested.outcome};

    Options covered = resolved;
    if (!tested.outcome.ok()) {
        covered.to = tested.outcome.time;
        times = tested.times;
    }
    const Track strict =
        follow_strictly(model, covered, tested, times, "auto", 10'000'000 + 1000 * tested.outcome.stats.steps);
    if (strict.outcome.status == Status::Cancelled) return {strict.outcome};
    const Track other = follow_otherwise(model, covered, tested, strict, times);
    if (other.outcome.status == Status::Cancelled) return {other.outcome};
    return compare(model, from, tested, strict, other);
}

Verification verify(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers) {
    using namespace detail;
    const Model& rounded = PreciseProgram::of(model).model();
    const auto [from, to] = precise_span(model, options, numbers);
    std::vector<DoubleDouble> times;
    for (const double fraction : sample_times(0, 1, rounded.states().size()))
        times.push_back(from + (to - from) * fraction);
    times.push_back(to);
    const Track tested = follow(model, options, numbers, times);
    if (tested.outcome.status == Status::Cancelled) return {tested.outcome};

    // Two runs at one tolerance would agree in their rounding too.
    const bool is_finest = options.rtol.value_or(1) < 10 * runtime::finest_precise_rtol;
    const Options stricter{.method = "taylor",
                           .rtol = (is_finest ? 100 : 1) * runtime::finest_precise_rtol,
                           .set = options.set,
                           .timeout = options.timeout,
                           .progress = options.progress};
    const Track strict = follow(PreciseProgram::of(model).without_default_step(), stricter,
                                {.from = from, .to = to, .set = numbers.set}, times);
    if (strict.outcome.status == Status::Cancelled) return {strict.outcome};
    return compare(rounded, from.high, tested, strict, strict);
}

}  // namespace odec

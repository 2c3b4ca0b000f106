#include "analysis/fit/starts.hpp"

#include <fmt/format.h>
#include <tbb/info.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <map>
#include <numeric>
#include <random>

#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"
#include "runtime/support/wording.hpp"

namespace odec::fit {
namespace {

// Without bounds, starts lie within this factor of the given value.
constexpr double spread = 10;
constexpr int max_draws = 20;
// A bound of 0 says nothing of the size, so one start in so many reaches this many powers of ten further down.
constexpr std::size_t deep_period = 4;
constexpr double depth = 18;

/// The standard library's distributions differ from one maker to the next.
class Draws {
public:
    Draws(std::uint64_t seed, std::uint64_t start) : sequence_{seed, seed >> 32U, start}, engine_(sequence_) {}

    /// Strictly between 0 and 1.
    double fraction() { return (static_cast<double>(engine_() >> 12U) + 0.5) * 0x1p-52; }

    double from(const Prior& prior) {
        const double u = fraction();
        if (prior.distribution == Distribution::Uniform)
            return off_scale(prior.scale, std::lerp(prior.first, prior.second, u));
        const double angle = 2 * std::numbers::pi * fraction();
        const double deviation = prior.distribution == Distribution::Laplace
                                     ? std::copysign(std::log(u), std::cos(angle))
                                     : std::sqrt(-2 * std::log(u)) * std::cos(angle);
        return off_scale(prior.scale, prior.first + prior.second * deviation);
    }

private:
    std::seed_seq sequence_;
    std::mt19937_64 engine_;
};

bool is_usable(const Unknown& unknown, double value) {
    return std::isfinite(value) && value >= unknown.lower && value <= unknown.upper &&
           (value > 0 || !unknown.is_logarithmic);
}

/// The given value if that will do, and otherwise the middle of the bounds, or a value near the only one.
double first_value(const Unknown& unknown) {
    const double lower = unknown.lower;
    const double upper = unknown.upper;
    if (is_usable(unknown, unknown.value)) return unknown.value;
    if (unknown.is_logarithmic) {
        if (lower > 0) return upper < infinity ? std::sqrt(lower) * std::sqrt(upper) : 2 * lower;
        return std::min(1.0, upper / 2);
    }
    if (std::isfinite(lower) && std::isfinite(upper)) return std::midpoint(lower, upper);
    if (std::isfinite(lower)) return lower + (lower == 0 ? 1 : std::abs(lower));
    return std::isfinite(upper) ? upper - (upper == 0 ? 1 : std::abs(upper)) : 0;
}

Prior range_of(const Unknown& unknown) {
    const double value = first_value(unknown);
    const bool is_bounded = unknown.upper < infinity && unknown.lower > (unknown.is_logarithmic ? 0 : -infinity);
    const double near = value == 0 ? -1 : std::min(value / spread, value * spread);
    const double far = value == 0 ? 1 : std::max(value / spread, value * spread);
    const double low = is_bounded ? unknown.lower : std::max(unknown.lower, near);
    const double high = is_bounded ? unknown.upper : std::min(unknown.upper, far);
    if (unknown.is_logarithmic || (!is_bounded && low > 0))
        return {Distribution::Uniform, Scale::Log, std::log(low), std::log(high)};
    return {Distribution::Uniform, Scale::Linear, low, high};
}

Vector drawn_values(const std::vector<Unknown>& unknowns, Draws& draws, bool is_deep) {
    Vector values;
    for (const Unknown& unknown : unknowns) {
        double value = unknown.start_prior ? draws.from(*unknown.start_prior) : infinity;
        for (int i = 0; i < max_draws && unknown.start_prior && !is_usable(unknown, value); ++i)
            value = draws.from(*unknown.start_prior);
        if (!is_usable(unknown, value)) value = std::clamp(draws.from(range_of(unknown)), unknown.lower, unknown.upper);
        const bool ends_at_zero = (unknown.lower == 0 || unknown.upper == 0) && !unknown.start_prior;
        if (is_deep && ends_at_zero && draws.fraction() < 0.5) value *= std::pow(10.0, -depth * draws.fraction());
        values.push_back(value);
    }
    return values;
}

class Searcher {
public:
    Searcher(const CompiledStudy& compiled, const FitOptions& options, const Deadline& deadline)
        : compiled_(compiled), options_(options), deadline_(deadline) {
        for (const Unknown& unknown : compiled.study().unknowns) {
            first_.push_back(first_value(unknown));
            if (first_.back() == unknown.value || std::isnan(unknown.value)) continue;
            result_.warnings.push_back(fmt::format("{} is given as {}, outside its range, so the search starts from {}",
                                                   compiler::in_quotes(unknown.name), unknown.value, first_.back()));
        }
    }

    Search run() {
        const std::size_t cores = options_.threads > 0 ? options_.threads : tbb::info::default_concurrency();
        std::vector<std::future<void>> workers;
        try {
            for (std::size_t i = 0; i < std::min({cores, options_.starts, max_threads}); ++i)
                workers.push_back(std::async(std::launch::async, [this] { work(); }));
            for (std::future<void>& worker : workers) {
                while (worker.wait_for(std::chrono::milliseconds(50)) != std::future_status::ready) report();
                worker.get();
            }
        } catch (...) {
            is_cancelled_ = true;
            throw;
        }
        choose();
        if (is_cancelled_) {
            result_.best.is_converged = false;
            result_.best.message =
                deadline_.has_passed()
                    ? "it reached " + option_setting(Option::Timeout, fmt::format("{}", deadline_.seconds.value_or(0)))
                    : "it was cancelled";
        }
        return std::move(result_);
    }

private:
    static constexpr std::size_t max_threads = 1024;

    [[nodiscard]] bool is_within(double gains, const Minimum& minimum) const {
        return minimum.score.cost <= lowest_ + gains * negligible_gain(compiled_, minimum.score);
    }

    /// Of starts that the solver's error cannot part, the earliest wins, so that further ones do not move the answer
    /// for nothing. One that has converged goes before any that is only negligibly better.
    void choose() {
        const Minimum* best = nullptr;
        const auto merit = [&](const Minimum& minimum) {
            const bool ties = minimum.score.cost <= lowest_ + minimum.score.noise;
            return std::pair(minimum.is_converged && is_within(1, minimum), ties ? -lowest_ : -minimum.score.cost);
        };
        for (const auto& [start, minimum] : minima_) {
            if (!is_within(same_minimum, minimum)) continue;
            result_.equals.push_back(minimum.values);
            if (best == nullptr || merit(minimum) > merit(*best)) best = &minimum;
        }
        if (best != nullptr) result_.best = *best;
    }

    void report() {
        if (deadline_.has_passed()) is_cancelled_ = true;
        if (!options_.progress || is_cancelled_) return;
        std::unique_lock lock(mutex_);
        const auto [done, iterations, best] = std::tuple(done_, iterations_, best_so_far_);
        lock.unlock();
        if (!options_.progress(done, iterations, best.log_likelihood)) is_cancelled_ = true;
    }

    void poll() const {
        if (is_cancelled_) throw Failure{"it was cancelled"};
    }

    /// A trial far from the data may be very costly to solve, and is not worth it.
    runtime::Limits limits() {
        constexpr std::int64_t least_steps = 100'000;
        constexpr std::int64_t factor = 100;
        runtime::Limits limits{.progress = [this](double, double) { return !is_cancelled_; }};
        std::call_once(has_budget_, [&] {
            Simulator simulator(compiled_, limits);
            Prediction prediction;
            try {
                const InterruptScope scope([this] { poll(); });
                simulator.plain().predict(first_, prediction);
                budget_ = std::max(least_steps, factor * simulator.plain().most_steps());
            } catch (const Failure& failure) {
                first_failure_ = failure.message;
                budget_ = factor * least_steps / 10;
            }
        });
        limits.max_steps = budget_;
        return limits;
    }

    Minimum descend_from(std::size_t start, Simulator& simulator) {
        const OnIteration on_iteration = [this](const Score& score) {
            const std::scoped_lock lock(mutex_);
            ++iterations_;
            if (score.cost < best_so_far_.cost) best_so_far_ = score;
            return !is_cancelled_;
        };
        const InterruptScope scope([this] { poll(); });
        if (start == 0 && first_failure_) return {.message = *first_failure_};
        if (start == 0) return descend(compiled_, simulator, first_, options_.max_iterations, on_iteration);
        Draws draws(options_.seed, start);
        Minimum minimum;
        for (int i = 0; i < max_draws && minimum.values.empty() && !is_cancelled_; ++i) {
            const bool is_deep = (start + i + 1) % deep_period == 0;
            minimum = descend(compiled_, simulator, drawn_values(compiled_.study().unknowns, draws, is_deep),
                              options_.max_iterations, on_iteration);
        }
        return minimum;
    }

    void work() {
        try {
            Simulator simulator(compiled_, limits());
            for (std::size_t start = next_++; start < options_.starts && !is_cancelled_; start = next_++) {
                Minimum minimum = descend_from(start, simulator);
                const std::scoped_lock lock(mutex_);
                ++done_;
                if (start == 0) result_.best.message = minimum.message;
                if (minimum.values.empty()) continue;
                lowest_ = std::min(lowest_, minimum.score.cost);
                if (is_within(same_minimum, minimum)) minima_.emplace(start, std::move(minimum));
            }
        } catch (...) {
            is_cancelled_ = true;
            throw;
        }
    }

    const CompiledStudy& compiled_;
    const FitOptions& options_;
    const Deadline& deadline_;
    Vector first_;
    std::once_flag has_budget_;
    std::int64_t budget_ = 0;
    std::optional<std::string> first_failure_;
    std::atomic<std::size_t> next_ = 0;
    std::atomic<bool> is_cancelled_ = false;

    std::mutex mutex_;
    double lowest_ = infinity;
    std::map<std::size_t, Minimum> minima_;  // By start: those that did as well as any before them.
    std::size_t done_ = 0;
    std::size_t iterations_ = 0;
    Score best_so_far_{.log_likelihood = -infinity, .cost = infinity};
    Search result_;
};

}  // namespace

Search search(const CompiledStudy& compiled, const FitOptions& options, const Deadline& deadline) {
    if (compiled.names().empty()) throw Error("there is nothing to estimate");
    if (options.starts < 1 || options.starts > max_starts)
        throw Error(fmt::format("the number of starts must be from 1 to {}", max_starts));
    return Searcher(compiled, options, deadline).run();
}

}  // namespace odec::fit

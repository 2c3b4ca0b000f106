#include "analysis/fit/starts.hpp"

#include <fmt/core.h>
#include <tbb/info.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <numeric>
#include <random>

#include "analysis/fit/minimiser.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

// Without bounds, starts lie within this factor of the given value.
constexpr double spread = 10;
constexpr int max_draws = 20;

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

Vector drawn_values(const std::vector<Unknown>& unknowns, Draws& draws) {
    Vector values;
    for (const Unknown& unknown : unknowns) {
        double value = unknown.start_prior ? draws.from(*unknown.start_prior) : infinity;
        for (int i = 0; i < max_draws && unknown.start_prior && !is_usable(unknown, value); ++i)
            value = draws.from(*unknown.start_prior);
        if (!is_usable(unknown, value)) value = std::clamp(draws.from(range_of(unknown)), unknown.lower, unknown.upper);
        values.push_back(value);
    }
    return values;
}

class Searcher {
public:
    Searcher(const CompiledStudy& compiled, const FitOptions& options)
        : compiled_(compiled), options_(options), costs_(options.starts, infinity) {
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
        const bool is_as_good = converged_.cost <= lowest_.cost + negligible_gain(compiled_, lowest_.minimum.score);
        Minimum& best = result_.best = converged_.cost < infinity && is_as_good ? converged_.minimum : lowest_.minimum;
        if (is_cancelled_) {
            best.is_converged = false;
            best.message = "it was cancelled";
        }
        constexpr double same_minimum = 50;
        const double level = best.score.cost + same_minimum * negligible_gain(compiled_, best.score);
        result_.starts_at_best = std::ranges::count_if(costs_, [&](double cost) { return cost <= level; });
        return std::move(result_);
    }

private:
    static constexpr std::size_t max_threads = 1024;

    /// The lowest cost, and of equal ones the earliest start, so that threads change nothing.
    struct Leader {
        void offer(const Minimum& other, double other_cost, std::size_t other_start) {
            if (std::pair(other_cost, other_start) >= std::pair(cost, start)) return;
            minimum = other;
            cost = other_cost;
            start = other_start;
        }

        Minimum minimum;
        double cost = infinity;
        std::size_t start = max_starts;
    };

    void report() {
        if (!options_.progress || is_cancelled_) return;
        std::unique_lock lock(mutex_);
        const auto [done, iterations, best] = std::tuple(done_, iterations_, best_so_far_);
        lock.unlock();
        is_cancelled_ = !options_.progress(done, iterations, best.log_likelihood);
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
        if (start == 0 && first_failure_) return {.message = *first_failure_};
        if (start == 0) return descend(compiled_, simulator, first_, options_.max_iterations, on_iteration);
        Draws draws(options_.seed, start);
        Minimum minimum;
        for (int i = 0; i < max_draws && minimum.values.empty() && !is_cancelled_; ++i) {
            minimum = descend(compiled_, simulator, drawn_values(compiled_.study().unknowns, draws),
                              options_.max_iterations, on_iteration);
        }
        return minimum;
    }

    void work() {
        try {
            Simulator simulator(compiled_, limits());
            for (std::size_t start = next_++; start < options_.starts && !is_cancelled_; start = next_++) {
                const Minimum minimum = descend_from(start, simulator);
                const std::scoped_lock lock(mutex_);
                ++done_;
                costs_[start] = minimum.values.empty() ? infinity : minimum.score.cost;
                lowest_.offer(minimum, costs_[start], start);
                if (minimum.is_converged) converged_.offer(minimum, costs_[start], start);
            }
        } catch (...) {
            is_cancelled_ = true;
            throw;
        }
    }

    const CompiledStudy& compiled_;
    const FitOptions& options_;
    Vector first_;
    std::once_flag has_budget_;
    std::int64_t budget_ = 0;
    std::optional<std::string> first_failure_;
    std::atomic<std::size_t> next_ = 0;
    std::atomic<bool> is_cancelled_ = false;

    std::mutex mutex_;
    Vector costs_;
    Leader lowest_, converged_;
    std::size_t done_ = 0;
    std::size_t iterations_ = 0;
    Score best_so_far_{.log_likelihood = -infinity, .cost = infinity};
    Search result_;
};

}  // namespace

Search search(const CompiledStudy& compiled, const FitOptions& options) {
    if (compiled.names().empty()) throw Error("there is nothing to estimate");
    if (options.starts < 1 || options.starts > max_starts)
        throw Error(fmt::format("the number of starts must be from 1 to {}", max_starts));
    load_minimiser();
    return Searcher(compiled, options).run();
}

}  // namespace odec::fit

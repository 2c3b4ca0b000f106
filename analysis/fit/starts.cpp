#include "analysis/fit/starts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "analysis/fit/draws.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

bool is_within(const CompiledStudy& compiled, const Minimum& minimum, double gains, double cost) {
    return !minimum.values.empty() && minimum.score.cost <= cost + gains * negligible_gain(compiled, minimum.score);
}

/// The starts go in heats, and each heat in legs of so many iterations. They are compared only between legs, so what is
/// given up does not depend on the threads.
class Race {
public:
    Race(Crew& crew, const Vector& first) : crew_(crew), first_(first) {}

    Search run() && {
        constexpr std::size_t heat = 256;
        for (std::size_t begin = 0; begin < options_.starts && !crew_.is_cancelled(); begin += heat) {
            std::vector<std::size_t> running(std::min(heat, options_.starts - begin));
            result_.ends.resize(begin + running.size());
            result_.is_abandoned.resize(result_.ends.size());
            paces_.resize(result_.ends.size());
            std::iota(running.begin(), running.end(), begin);
            for (std::size_t mark = first_leg; !running.empty() && !crew_.is_cancelled(); mark += mark / 2) {
                crew_.interleave(running.size(), [&](std::size_t i, Simulator& simulator) {
                    return run_leg(running[i], mark, simulator);
                });
                for (const std::size_t start : running) note_cost(result_.ends[start]);
                thin_out(running);
            }
        }
        choose();
        return std::move(result_);
    }

private:
    static constexpr std::size_t first_leg = 50;
    /// A start's pace is its gain in an iteration, over so many of the last.
    static constexpr std::size_t pace_window = 25;

    /// Up to a total of `mark` iterations. The first start is the user's own, and is never held up.
    Task<> run_leg(std::size_t start, std::size_t mark, Simulator& simulator) {
        constexpr int max_failed_draws = 20;
        Minimum& end = result_.ends[start];
        const std::size_t before = end.iterations;
        const std::size_t total = start == 0 ? options_.max_iterations : std::min(mark, options_.max_iterations);
        const Effort effort{.max_iterations = total - before};
        paces_[start].reset();
        Vector costs;
        const OnIteration on_iteration = [&](const Score& score) {
            costs.push_back(score.cost);
            return crew_.note_iteration(score);
        };
        if (!end.values.empty()) {
            Minimum further = co_await descend(compiled_, simulator, end.values, effort, on_iteration);
            if (further.values.empty()) co_return;
            end = std::move(further);
            end.iterations += before;
        } else if (start > 0) {
            Draws draws(options_.seed, start);
            for (int i = 0; i < max_failed_draws && end.values.empty() && !crew_.is_cancelled(); ++i)
                end = co_await descend(compiled_, simulator, draws.next(compiled_.study().unknowns), effort,
                                       on_iteration);
        } else if (crew_.usual_failure()) {
            end.message = *crew_.usual_failure();
        } else {
            end = co_await descend(compiled_, simulator, first_, effort, on_iteration);
        }
        if (end.iterations < total || total == options_.max_iterations) {
            if (!end.is_converged && end.iterations == total) end.message = still_improving(total);
            co_return crew_.note_finished_start();
        }
        const std::size_t window = std::min(pace_window, costs.size() - 1);
        paces_[start] = (costs[costs.size() - 1 - window] - costs.back()) / static_cast<double>(window);
    }

    void note_cost(const Minimum& end) {
        if (!end.values.empty() && end.score.cost < lowest_.cost) lowest_ = end.score;
    }

    /// At its pace it would not come near the best in the iterations that it has left.
    [[nodiscard]] bool is_hopeless(std::size_t start) const {
        constexpr double near = 3;  // In the log-likelihood. One that ends so near still has a say in an interval.
        const Minimum& end = result_.ends[start];
        const double reach = *paces_[start] * static_cast<double>(options_.max_iterations - end.iterations);
        return end.score.cost - reach > lowest_.cost + lowest_.noise + near * variance_of(compiled_, lowest_);
    }

    /// A search may crawl along a ledge and then fall a long way, so the better half goes on in any case.
    void thin_out(std::vector<std::size_t>& running) {
        std::erase_if(running, [&](std::size_t start) { return !paces_[start]; });
        std::ranges::sort(running, {},
                          [&](std::size_t start) { return std::pair(result_.ends[start].score.cost, start); });
        for (const std::size_t start : std::span(running).subspan((running.size() + 1) / 2)) {
            if (!is_hopeless(start)) continue;
            result_.is_abandoned[start] = true;
            crew_.note_finished_start();
        }
        std::erase_if(running, [&](std::size_t start) { return result_.is_abandoned[start]; });
    }

    /// Of starts that the solver's error cannot part, the earliest wins, so that further ones do not move the answer
    /// for nothing. One that has converged goes before any that is only negligibly better.
    void choose() {
        const auto merit = [&](const Minimum& end) {
            const bool ties = end.score.cost <= lowest_.cost + end.score.noise;
            return std::pair(end.is_converged && is_within(compiled_, end, 1, lowest_.cost),
                             ties ? -lowest_.cost : -end.score.cost);
        };
        const Minimum* best = nullptr;
        for (const Minimum& end : result_.ends) {
            if (!is_within(compiled_, end, same_minimum, lowest_.cost)) continue;
            if (best == nullptr || merit(end) > merit(*best)) best = &end;
        }
        result_.best = best != nullptr ? *best : result_.ends.front();
    }

    Crew& crew_;
    const CompiledStudy& compiled_ = crew_.compiled();
    const FitOptions& options_ = crew_.options();
    const Vector& first_;
    std::vector<std::optional<double>> paces_;  // Of those that a leg has cut short.
    Score lowest_{.cost = infinity};
    Search result_;
};

}  // namespace

std::vector<Vector> Search::equals(const CompiledStudy& compiled) const {
    std::vector<Vector> places;
    for (const Minimum& end : ends) {
        if (is_within(compiled, end, same_minimum, best.score.cost)) places.push_back(end.values);
    }
    return places;
}

Vector first_values(const Study& study, std::vector<std::string>& warnings) {
    Vector values;
    for (const Unknown& unknown : study.unknowns) {
        values.push_back(first_value(unknown));
        if (values.back() == unknown.value || std::isnan(unknown.value)) continue;
        warnings.push_back(fmt::format("{} is given as {}, outside its range, so the search starts from {}",
                                       compiler::in_quotes(unknown.name), unknown.value, values.back()));
    }
    return values;
}

Search search(Crew& crew, const Vector& first) { return Race(crew, first).run(); }

}  // namespace odec::fit

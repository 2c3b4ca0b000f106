#include "runtime/components/branch.hpp"

#include <fmt/format.h>

namespace odec::runtime {
namespace {

/// Tries guesses ever further from x, for a solution at which the divisors have these signs.
bool search_around(Problem& problem, double t, double* x, const double* target, const Vector& signs) {
    constexpr int guesses = 14;
    Unknowns& unknowns = problem.unknowns();
    const std::size_t first = problem.info.first_unknown();
    const Vector centre(x, x + problem.size);
    for (int guess = -1; guess < guesses; ++guess) {
        const double reach = guess < 0 ? 0 : std::pow(10.0, std::floor(guess / 2.0) - 3) * (guess % 2 == 0 ? 1 : -1);
        for (std::size_t i = first; i < problem.size; ++i)
            x[i] = centre[i] + reach * (1 + std::abs(centre[i])) * (1.5 + std::sin(i - first) / 2);
        if (!unknowns.solve(t, x, Unknowns::effort_at_an_instant, target) &&
            unknowns.agrees_with(std::span(signs).first(std::min(signs.size(), unknowns.divisors()))))
            return true;
    }
    std::ranges::copy(centre, x);
    return false;
}

/// Puts the problem a fraction of the way from one setting to its own, for as long as it lives.
class Homotopy {
public:
    Homotopy(Problem& problem, const Setting& from, const double* x)
        : problem_(problem),
          from_(from),
          to_{{x, x + problem.size}, {problem.setup.parameters.begin(), problem.setup.parameters.end()}} {}
    Homotopy(const Homotopy&) = delete;
    Homotopy& operator=(const Homotopy&) = delete;
    ~Homotopy() {
        problem_.unknowns().other_modes = nullptr;
        std::ranges::copy(to_.parameters, problem_.setup.parameters.begin());
        problem_.bind_parameters();
    }

    void move(double fraction, double* x) {
        const auto between = [&](double a, double b) {
            return fraction == 1 || a == b ? b : std::lerp(a, b, fraction);
        };
        for (std::size_t i = 0; i < problem_.info.first_unknown(); ++i) x[i] = between(from_.x[i], to_.x[i]);
        std::ranges::transform(from_.parameters, to_.parameters, problem_.setup.parameters.begin(), between);
        problem_.bind_parameters();
        Unknowns& unknowns = problem_.unknowns();
        unknowns.other_modes = fraction < 1 && from_.modes != problem_.modes ? &from_.modes : nullptr;
        unknowns.other_weight = 1 - fraction;
    }

private:
    Problem& problem_;
    const Setting& from_;
    Setting to_;
};

/// It gives the signature of the branch. If that ends, `lost` is an unknown that cannot go on.
Vector follow_branch(Problem& problem, double t, const Setting& before, double* x, const double* target,
                     std::optional<std::size_t>& lost) {
    constexpr double least_stride = 1e-12;
    constexpr int max_tries = 400;
    Unknowns& unknowns = problem.unknowns();
    const std::size_t first = problem.info.first_unknown();
    Homotopy path(problem, before, x);
    path.move(0, x);
    unknowns.evaluate(t, x);
    unknowns.factor();
    Vector signs = unknowns.signature();
    Vector last(x + first, x + problem.size);
    // Two folds leave the signs as they were.
    const auto is_straight_between = [&](double from, double to) {
        constexpr int pieces = 8;
        Vector point(problem.size);
        for (int piece = 1; piece < pieces; ++piece) {
            const double fraction = static_cast<double>(piece) / pieces;
            path.move(std::lerp(from, to, fraction), point.data());
            for (std::size_t i = first; i < problem.size; ++i) point[i] = std::lerp(last[i - first], x[i], fraction);
            unknowns.evaluate(t, point.data());
            unknowns.factor();
            if (!unknowns.agrees_with(signs)) return false;
        }
        return true;
    };
    double done = 0;
    double stride = 1;
    for (int tries = 0; done < 1 && stride > least_stride && tries < max_tries; ++tries) {
        const double next = std::min(done + stride, 1.0);
        path.move(next, x);
        lost = unknowns.solve(t, x, Unknowns::effort_at_an_instant / (tries == 0 ? 1 : 20), target);
        if (!lost && unknowns.agrees_with(signs) && is_straight_between(done, next)) {
            last.assign(x + first, x + problem.size);
            done = next;
            stride *= 2;
        } else {
            std::ranges::copy(last, x + first);
            stride = (next - done) / 2;
        }
    }
    if (done < 1) lost = lost.value_or(first);
    path.move(1, x);
    return signs;
}

}  // namespace

void solve_from_guess(Problem& problem, double t, double* x, const double* target) {
    Unknowns& unknowns = problem.unknowns();
    const std::optional<std::size_t> lost = unknowns.solve(t, x, Unknowns::effort_at_an_instant, target);
    if (!lost) return;
    unknowns.evaluate(t, x);
    // A guess may be no more than the default of 0, and so on the wrong side of a pole.
    if (search_around(problem, t, x, target, unknowns.signature())) return;
    if (unknowns.divisors() == 0 || !search_around(problem, t, x, target, {})) throw no_solution(problem, t, x, *lost);
}

void solve_across_jump(Problem& problem, double t, const Setting& before, double* x, const double* target) {
    std::optional<std::size_t> lost;
    const Vector signs = follow_branch(problem, t, before, x, target, lost);
    if (!lost) return;
    const double end = x[*lost];
    if (!search_around(problem, t, x, target, signs)) throw no_solution(problem, t, x, *lost);
    problem.warn({Cause::Branch, t,
                  fmt::format("the jump takes `{}` past the end of its branch, near {:.6g}. It goes on from {:.6g}, "
                              "which may not be the only other solution.",
                              problem.info.state_name(*lost), end, x[*lost])});
}

}  // namespace odec::runtime

#include "runtime/problem/failure.hpp"

#include <fmt/format.h>

#include "runtime/formulas/instability.hpp"
#include "runtime/problem/spectral_radius.hpp"

namespace odec::runtime {
namespace {

std::optional<std::size_t> first_undefined(const double* values, std::size_t n) {
    const double* found = std::find_if(values, values + n, [](double value) { return !std::isfinite(value); });
    return found == values + n ? std::nullopt : std::optional<std::size_t>(found - values);
}

Vector rates_at(Problem& problem, double t, const double* x) {
    Vector rates(problem.size);
    problem.rates(t, x, rates.data());
    return rates;
}

template <class Measure>
std::size_t state_with_most(std::size_t n, Measure measure) {
    std::size_t most = 0;
    for (std::size_t i = 1; i < n; ++i) {
        if (measure(i) > measure(most)) most = i;
    }
    return most;
}

std::size_t fastest_state(const Tolerance& tolerance, const double* x, const Vector& rates) {
    return state_with_most(rates.size(),
                           [&](std::size_t i) { return std::abs(rates[i]) / tolerance.allowed(i, x[i]); });
}

std::string named(const Problem& problem, std::size_t state, const double* x) {
    return fmt::format("`{}` = {:.6g}", problem.info.state_name(state), x[state]);
}

/// The state whose rate first stops existing along the tangent, within `reach`.
std::optional<std::size_t> leaves_domain(Problem& problem, const LastPoint& last, const Vector& rates, double reach) {
    Vector point(problem.size);
    for (const double fraction : {0.0, 1e-9, 1e-6, 1e-3, 1.0}) {
        std::copy_n(last.x, problem.size, point.begin());
        add_scaled(point.data(), fraction * reach, rates.data(), problem.size);
        const Vector ahead = rates_at(problem, last.t + fraction * reach, point.data());
        if (const auto state = first_undefined(ahead.data(), problem.size)) return state;
    }
    return std::nullopt;
}

Failure domain_error(const Problem& problem, const LastPoint& last, std::size_t state, Cause cause = Cause::Domain) {
    if (state >= problem.info.first_unknown()) return no_solution(problem, last.t, last.x, state);
    return {cause, last.t,
            fmt::format("the equation for {} stops being defined (a domain error).", named(problem, state, last.x))};
}

/// Adds to the account how the method may be at fault.
Failure blame_method(const Plan& plan, double t, const std::string& account) {
    if (plan.formula)
        return {Cause::UnstableFormula, t,
                account + " The formula is unstable at this step, or at every step; see `odec analyze`."};
    if (plan.method.family == Family::Tdhlm) {
        return {Cause::UnstableIsland, t,
                account +
                    " TDHLM is unstable on an island near h*lambda = -2.3 to -2.7 (as far as -5 for tdhlm6), "
                    "where its Newton matrix is also singular."};
    }
    if (plan.method.family == Family::Nystrom || plan.method.family == Family::Milne) {
        return {Cause::UnstableFormula, t,
                fmt::format("{} {} is unstable at every step on a model that decays. Try another method.", account,
                            plan.method.name)};
    }
    return {Cause::UnstableStep, t,
            fmt::format("{} The step is probably too long for {} to be stable, as on a stiff model.", account,
                        plan.method.name)};
}

}  // namespace

Failure::Failure(Cause cause, double t, const std::string& account)
    : std::runtime_error(
          fmt::format("at t = {:.15g}: {}{}{}", t, account, remedy(cause).empty() ? "" : " ", remedy(cause))),
      cause_(cause),
      time_(t) {}

void require_defined(const Problem& problem, double t, const double* x, const double* rates) {
    if (const auto state = first_undefined(x, problem.size)) {
        throw Failure(Cause::UndefinedValue, t,
                      fmt::format("`{}` is not a finite number. Check the expression that sets it.",
                                  problem.info.state_name(*state)));
    }
    const auto state = rates != nullptr ? first_undefined(rates, problem.size) : std::nullopt;
    if (!state) return;
    if (*state >= problem.info.first_unknown()) throw no_solution(problem, t, x, *state);
    throw Failure(Cause::Domain, t,
                  fmt::format("the equation for {} is {} (a domain error).", named(problem, *state, x),
                              std::isnan(rates[*state]) ? "undefined" : "infinite"));
}

void check_row(Problem& problem, std::span<const double> row) {
    const double t = row[0];
    for (std::size_t column = 1; column < row.size(); ++column) {
        if (std::isfinite(row[column])) continue;
        require_defined(problem, t, &row[1], nullptr);
        if (problem.info.undefined_outputs == UndefinedOutputs::AreOrdinary) break;
        const bool is_undefined = std::isnan(row[column]);
        const Failure failure(
            Cause::UndefinedOutput, t,
            "the output `" + problem.info.columns[column] + "` is " + (is_undefined ? "undefined" : "infinite") +
                ". Look for a division by zero, or a function outside its domain; guard it with `if`.");
        if (is_undefined && problem.info.undefined_outputs == UndefinedOutputs::Fail) throw Failure(failure);
        problem.warn(failure);
    }
}

Failure no_solution(const Problem& problem, double t, const double* x, std::size_t unknown) {
    return {Cause::Constraints, t,
            fmt::format("no value of `{}` near {:.6g} meets the constraints. They may have no solution here, as past a "
                        "fold, or depend on each other. If they have one, give a nearer guess.",
                        problem.info.state_name(unknown), x[unknown])};
}

Failure unreachable_tolerance(const Problem& problem, double t, std::size_t state) {
    return {Cause::UnreachableTolerance, t,
            fmt::format("the tolerance for `{}` is unreachable: it is below the rounding error of its value.",
                        problem.info.state_name(state))};
}

Failure collapsed_step(Problem& problem, const Tolerance& tolerance, const LastPoint& last, double h,
                       bool was_undefined, bool is_moving) {
    const Vector rates = rates_at(problem, last.t, last.x);
    const double* x = last.x;
    const auto growth = [&](std::size_t i) {
        return x[i] * rates[i] * h < 0 ? 0 : std::abs(x[i]) / (std::abs(last.first_x[i]) + tolerance.floor(i));
    };
    const std::size_t grown = state_with_most(problem.size, growth);
    if (is_moving && growth(grown) > 1e4 &&
        (std::abs(x[grown]) > 1e100 || std::abs(x[grown]) < 1e9 * std::abs(h * rates[grown]))) {
        return {Cause::BlowUp, last.t,
                fmt::format("{} grows without bound: the solution blows up.", named(problem, grown, x))};
    }
    const double reach = std::copysign(std::max(1e6 * std::abs(h), 1e3 * epsilon * std::abs(last.t)), h);
    if (const auto state = leaves_domain(problem, last, rates, reach)) return domain_error(problem, last, *state);
    const std::size_t fastest = fastest_state(tolerance, x, rates);
    if ((was_undefined && problem.info.has_branch_points) || fastest >= problem.info.first_unknown())
        return domain_error(problem, last, fastest);
    return {Cause::CollapsedStep, last.t,
            fmt::format("the step shrank to {:.3g}, with {} changing at {:.3g} per unit of time. The solution probably "
                        "blows up or meets a singularity, such as a division by zero.",
                        std::abs(h), named(problem, fastest, x), rates[fastest])};
}

Failure crawling(Problem& problem, const Tolerance& tolerance, const LastPoint& last, double pace, double steps_to_go) {
    const std::size_t fastest = fastest_state(tolerance, last.x, rates_at(problem, last.t, last.x));
    return {
        Cause::Crawling, last.t,
        fmt::format(
            "steps have stayed near {:.3g}, so about {:.1g} remain; {} changes fastest. The solution may chatter at a "
            "singularity, or the tolerance may be below the rounding error of the equations.",
            pace, steps_to_go, named(problem, fastest, last.x))};
}

Failure passed_pole(const Problem& problem, double t, const double* x, std::size_t state) {
    return {Cause::Pole, t,
            fmt::format("the equation for {} has passed a division by zero. If a state cannot be negative, declare "
                        "it `nonnegative`.",
                        named(problem, state, x))};
}

Failure regrown_state(const Problem& problem, double t, std::size_t state, double atol) {
    return {Cause::SmallState, t,
            fmt::format("`{}` would grow from a size near or below its absolute tolerance, {:.3g}, so it may be wrong "
                        "from here on.",
                        problem.info.state_name(state), atol)};
}

Failure unresolved_state(const Problem& problem, double t, std::size_t state, double atol) {
    return {
        Cause::SmallState, t,
        fmt::format("`{}` is near or below its absolute tolerance, {:.3g}, yet through a root it decides the rates of "
                    "other states, so they may be wrong from here on.",
                    problem.info.state_name(state), atol)};
}

std::string stiffness_account(const Problem& problem, std::size_t state, const std::string& method, double pace,
                              double steps_to_go) {
    return fmt::format(
        "the model is stiff, most of all in `{}`, which holds {} to steps of {:.3g}; about {:.1g} "
        "remain.",
        problem.info.state_name(state), method, pace, steps_to_go);
}

Failure too_stiff_to_split(const Problem& problem, double t, std::size_t state) {
    return {Cause::Stiffness, t,
            fmt::format("the model is stiff, most of all in `{}`. Where quick states drive each other, ESIMM cannot "
                        "estimate its errors, so the result may be far less accurate than the tolerance.",
                        problem.info.state_name(state))};
}

Failure failed_fixed_step(Problem& problem, const Plan& plan, const LastPoint& last, double h, const double* result) {
    const std::size_t n = problem.size;
    const Vector rates = rates_at(problem, last.t, last.x);
    const std::size_t biggest = state_with_most(n, [&](std::size_t i) { return std::abs(last.x[i]); });
    const bool has_grown = std::abs(last.x[biggest]) > 50 * largest(last.first_x, n) && std::abs(last.x[biggest]) > 0;
    const bool is_huge = std::abs(last.x[biggest]) > 1e30;
    if (result != last.x && !is_huge) {
        const auto state = leaves_domain(problem, last, rates, h);
        if (state) return domain_error(problem, last, *state, Cause::DomainAtFixedStep);
    }
    if (has_grown) {
        return blame_method(plan, last.t,
                            named(problem, biggest, last.x) +
                                " grows without bound. Either the solution blows up, or the method is at fault.");
    }
    const std::size_t first = problem.info.first_unknown();
    if (const auto lost = result != nullptr ? first_undefined(result + first, n - first) : std::nullopt)
        return no_solution(problem, last.t, last.x, first + *lost);
    const Tolerance usual(n, default_rtol, default_atol);
    const std::size_t state =
        (result != nullptr ? first_undefined(result, n) : std::nullopt).value_or(fastest_state(usual, last.x, rates));
    return blame_method(
        plan, last.t,
        fmt::format("the step from {} {}. The solution may blow up or leave the domain of its equations here.",
                    named(problem, state, last.x), result != nullptr ? "gave no finite value" : "found no solution"));
}

void check_stability(Problem& problem, const Plan& plan, const LastPoint& last, double h, const double* before) {
    constexpr double ruinous_growth = 1e9;
    const std::size_t n = problem.size;
    const double first_size = largest(last.first_x, n);
    const double growth = largest(last.x, n) / (first_size > 0 ? first_size : 1);
    if (growth < instability::suspect_growth) return;
    const Vector earlier = rates_at(problem, last.t - h, before);
    Vector mismatch = rates_at(problem, last.t, last.x);
    for (std::size_t i = 0; i < n; ++i)
        mismatch[i] = instability::mismatch(h, last.x[i] - before[i], earlier[i], mismatch[i]);
    if (instability::follows_rates(largest(mismatch.data(), n), largest(last.x, n))) return;
    const Failure failure = failed_fixed_step(problem, plan, last, h, last.x);
    if (growth > ruinous_growth && !plan.formula) throw Failure(failure);
    problem.warn(failure);
}

Failure out_of_budget(Problem& problem, const Tolerance& tolerance, double t, const double* x, Option limit,
                      const std::string& value) {
    const std::size_t fastest = fastest_state(tolerance, x, rates_at(problem, t, x));
    return {Cause::Budget, t,
            fmt::format("the run reached {}; {} changes fastest.", option_setting(limit, value),
                        named(problem, fastest, x))};
}

}  // namespace odec::runtime

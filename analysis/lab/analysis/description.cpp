#include "analysis/lab/analysis/description.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include <array>
#include <cmath>

#include "analysis/lab/analysis/properties.hpp"

namespace odec::lab {
namespace {

struct Findings {
    explicit Findings(const Scheme& analysed)
        : scheme(analysed), convergence(convergence_of(analysed)), stability(stability_of(analysed, convergence)) {}

    [[nodiscard]] bool is_explicit() const {
        const int degree = scheme.terms[0].degree();
        return std::all_of(scheme.terms.begin() + 1, scheme.terms.end(),
                           [&](const Polynomial& term) { return term.degree() < degree; });
    }

    /// The highest order of a zero-stable linear multistep formula with as many steps.
    [[nodiscard]] int first_barrier() const { return scheme.steps + (is_explicit() ? 0 : 2 - scheme.steps % 2); }

    [[nodiscard]] int order() const { return scheme.order.value_or(convergence.order); }

    [[nodiscard]] std::optional<Fraction> error_constant() const {
        if (order() != convergence.order) return std::nullopt;
        return scheme.main_error_constant ? scheme.main_error_constant : convergence.error_constant;
    }

    [[nodiscard]] std::string number(const Fraction& value) const {
        return scheme.rounded ? fmt::format("{:.13g}", value.rounded()) : value.text();
    }

    [[nodiscard]] std::string corrector() const {
        return std::array{"converge", "pece", "pec"}.at(static_cast<std::size_t>(*scheme.corrector));
    }

    const Scheme& scheme;
    Convergence convergence;
    Stability stability;
};

template <class Items, class Show>
std::string joined(const Items& items, const Show& show) {
    std::string text;
    for (const auto& item : items) text += (text.empty() ? "" : ", ") + show(item);
    return text;
}

std::string yes_or_no(bool value) { return value ? "yes" : "no"; }

std::string root_text(const Root& root) {
    const std::complex<double> w(root.value);
    std::string text = fmt::format("{:.6g}", w.real());
    if (w.imag() != 0) text += fmt::format("{:+.6g}i", w.imag());
    return root.multiplicity == 1 ? text : fmt::format("{} ({} times)", text, root.multiplicity);
}

std::string interval_text(const Interval& interval) {
    return fmt::format("{:.6g} .. {:.6g}", interval.low, interval.high);
}

std::string first_barrier_text(const Findings& found) {
    const int order = found.order();
    const int limit = found.first_barrier();
    const std::string verdict = order < limit                   ? "is below it"
                                : order == limit                ? "reaches it"
                                : found.scheme.linear_multistep ? "passes it, at the price of zero-stability"
                                                                : "passes it, being no such formula";
    return fmt::format("a zero-stable {}linear {}-step formula has order {} at most; this {}",
                       found.is_explicit() ? "explicit " : "", found.scheme.steps, limit, verdict);
}

std::string second_barrier_text(const Findings& found) {
    const int order = found.order();
    const std::string verdict = !found.stability.a_stable ? "is not A-stable"
                                : order < 2               ? "is below it"
                                : order == 2              ? "reaches it"
                                                          : "passes it, being no such formula";
    return "an A-stable linear multistep formula has order 2 at most; this " + verdict;
}

std::string line(std::string_view label, std::string_view text) { return fmt::format("{:24}{}\n", label, text); }

std::string convergence_text(const Findings& found) {
    const Scheme& scheme = found.scheme;
    const Convergence& convergence = found.convergence;
    const auto constant = [&](std::string_view label, const std::optional<Fraction>& value) {
        if (!value) return std::string();
        return line(label, (scheme.rounded ? "" : value->text() + " = ") + fmt::format("{:.6g}", value->rounded()));
    };
    std::string text = line("consistent", yes_or_no(convergence.consistent()));
    text += line("order", std::to_string(found.order()));
    if (found.order() != convergence.order) text += line("  on x' = lambda x", std::to_string(convergence.order));
    text += constant("error constant", found.error_constant());
    if (scheme.order && found.error_constant()) text.insert(text.size() - 1, ", on x' = lambda x");
    if (scheme.main_error_constant) {
        text += constant("  of the off-step value", scheme.off_step_error_constant);
        text += constant("  of both, f linear", convergence.error_constant);
    } else if (!scheme.order && convergence.consistent() &&
               convergence.error_constant != convergence.residual_constant) {
        text += constant("  not over sigma(1)", convergence.residual_constant);
    }
    text += line("roots of rho", joined(convergence.roots, root_text));
    const bool weakly = convergence.zero_stable && !convergence.strongly_stable;
    text += line("zero-stable", weakly ? "yes, but weakly: a root other than 1 is on the unit circle"
                                       : yes_or_no(convergence.zero_stable));
    return text + line("convergent", yes_or_no(convergence.zero_stable && convergence.consistent()));
}

std::string stability_text(const Findings& found) {
    const Stability& stability = found.stability;
    std::string text;
    if (const auto& split = found.scheme.split) {
        text += line("test problem", fmt::format("two-dimensional, with asymmetry k = {}", split->asymmetry));
    }
    text += line("A-stable", yes_or_no(stability.a_stable));
    text += line("A(alpha)-stable",
                 stability.alpha_degrees ? fmt::format("yes, alpha = {:.2f} degrees", *stability.alpha_degrees) : "no");
    text += line("A0-stable", yes_or_no(stability.a0_stable()));
    text += line("L-stable", yes_or_no(stability.l_stable));
    if (const auto& stiff = stability.stiff) {
        text += line("stiffly stable",
                     fmt::format("yes, D = {:.4g}, a = {:.3g}, theta = {:.3g}", stiff->d, stiff->a, stiff->theta));
    } else {
        text += line("stiffly stable", "no");
    }
    if (const auto growth = stability.growth_at_infinity) {
        text += line("growth at infinity", std::isinf(*growth) ? "unbounded" : fmt::format("{:.6g}", *growth));
    }
    text +=
        line("stable real interval", stability.real_limit() == 0 ? "none" : interval_text({stability.real_limit(), 0}));
    if (!stability.a0_stable()) text += line("unstable for real z", joined(stability.unstable, interval_text));
    if (!stability.poles.empty()) text += line("pole at z", fmt::format("{:.6g}", fmt::join(stability.poles, ", ")));
    return text;
}

/// JSON has no infinity.
std::string json(const std::optional<double>& value) {
    return value && std::isfinite(*value) ? fmt::format("{:.12g}", *value) : "null";
}

std::string in_quotes(const std::string& text) { return '"' + text + '"'; }

}  // namespace

std::string describe(const Scheme& scheme) {
    const Findings found(scheme);
    std::string text = line("method", scheme.name + (scheme.corrector ? ", corrector " + found.corrector() : ""));
    text += line("form", scheme.form);
    text += line("steps", fmt::format("{}, {}", scheme.steps, found.is_explicit() ? "explicit" : "implicit"));
    for (const auto& [name, values] : scheme.coefficients) {
        text += line(name, joined(values, [&](const Fraction& value) { return found.number(value); }));
    }
    return text + "\n" + convergence_text(found) + "\n" + stability_text(found) + "\n" +
           line("first barrier", first_barrier_text(found)) + line("second barrier", second_barrier_text(found));
}

std::string describe_as_json(const Scheme& scheme) {
    const Findings found(scheme);
    const Convergence& convergence = found.convergence;
    const Stability& stability = found.stability;
    std::vector<std::string> members;
    const auto add = [&](std::string_view name, const auto& value) {
        members.push_back(fmt::format(R"(  "{}": {})", name, value));
    };
    const auto add_list = [&](std::string_view name, const auto& items, const auto& show) {
        add(name, "[" + joined(items, show) + "]");
    };
    const auto exact = [&](const std::optional<Fraction>& value) {
        return value ? in_quotes(found.number(*value)) : "null";
    };

    add("method", in_quotes(scheme.name));
    add("corrector", scheme.corrector ? in_quotes(found.corrector()) : "null");
    add("steps", scheme.steps);
    add("explicit", found.is_explicit());
    for (const auto& [name, values] : scheme.coefficients) add_list(name, values, exact);
    add("consistent", convergence.consistent());
    add("order", found.order());
    add("error_constant", exact(found.error_constant()));
    if (scheme.main_error_constant) {
        add("off_step_error_constant", exact(scheme.off_step_error_constant));
        add("linear_error_constant", exact(convergence.error_constant));
    }
    add_list("roots", convergence.roots, [](const Root& root) {
        const std::complex<double> w(root.value);
        return fmt::format(R"({{"re": {}, "im": {}, "multiplicity": {}}})", json(w.real()), json(w.imag()),
                           root.multiplicity);
    });
    add("zero_stable", convergence.zero_stable);
    if (scheme.split) add("asymmetry", scheme.split->asymmetry);
    add("a_stable", stability.a_stable);
    add("alpha_degrees", json(stability.alpha_degrees));
    add("a0_stable", stability.a0_stable());
    add("l_stable", stability.l_stable);
    const auto& stiff = stability.stiff;
    add("stiffly_stable", stiff.has_value());
    add("stiff_stability",
        stiff ? fmt::format(R"({{"d": {:.6g}, "a": {:.3g}, "theta": {:.3g}}})", stiff->d, stiff->a, stiff->theta)
              : "null");
    add("growth_at_infinity", json(stability.growth_at_infinity));
    add_list("real_stability_interval", std::array{stability.real_limit(), 0.0}, json);
    add_list("unstable_real_intervals", stability.unstable,
             [](const Interval& interval) { return "[" + json(interval.low) + ", " + json(interval.high) + "]"; });
    add_list("real_poles", stability.poles, json);
    add("barriers_apply", scheme.linear_multistep);
    add("first_barrier", found.first_barrier());
    add("second_barrier", 2);
    return fmt::format("{{\n{}\n}}\n", fmt::join(members, ",\n"));
}

}  // namespace odec::lab

#include "runtime/schemes/tables.hpp"

#include "runtime/formulas/composition.hpp"
#include "runtime/formulas/double_double.hpp"
#include "runtime/formulas/third_derivative.hpp"

namespace odec::runtime {
namespace {

using Kind = FixedScheme::Kind;

template <class T>
std::vector<DoubleDouble> table_of(const Weights<T>& weights, int points) {
    return {weights.begin(), weights.begin() + points + 1};
}

template <class T>
FixedScheme linear_tables(const PredictorCorrector<T>& formulas, Corrector mode) {
    const auto& [predictor, corrector] = formulas;
    const int points = std::max(corrector.steps, predictor.steps);
    const Kind corrected = mode == Corrector::Pec ? Kind::Pec : mode == Corrector::Pece ? Kind::Pece : Kind::Converge;
    return {corrector.b[0] == T(0) ? Kind::Explicit : corrected,
            points,
            table_of(corrector.a, points),
            table_of(corrector.b, points),
            table_of(predictor.a, points),
            table_of(predictor.b, points)};
}

template <class T>
FixedScheme third_derivative_tables(int steps, bool is_hybrid) {
    const int points = std::max(steps, third_derivative_predictor_points);
    const auto formula = is_hybrid ? tdhlm<T>(steps, even_nodes<T>()) : tdmm<T>(steps, even_nodes<T>());
    const auto predictor = extrapolation<T>(third_derivative_predictor_points, even_nodes<T>());
    return {is_hybrid ? Kind::Tdhlm : Kind::Tdmm,
            points,
            table_of(formula.alpha, points),
            table_of(formula.beta, points),
            table_of(predictor.a, points),
            table_of(predictor.b, points),
            formula.phi,
            formula.gamma,
            formula.alpha_slope};
}

}  // namespace

template <class T>
PredictorCorrector<T> linear_formulas(const Plan& plan, std::span<const T> rho, std::span<const T> sigma) {
    if (!plan.formula) {
        const LinearFamily family = linear_family(plan.method.family);
        return {predictor_of<T>(family, plan.method.digit, even_nodes<T>()),
                corrector_of<T>(family, plan.method.digit, even_nodes<T>())};
    }
    Weights<T> of_x{};
    Weights<T> of_f{};
    std::ranges::copy(rho, of_x.begin());
    std::ranges::copy(sigma, of_f.begin() + (std::ssize(rho) - std::ssize(sigma)));
    const LinearFormula<T> corrector = solve_for_new_value(static_cast<int>(rho.size()) - 1, of_x, of_f);
    return {predictor_of(corrector), corrector};
}

template <class T>
std::optional<FixedScheme> fixed_scheme(const Plan& plan, std::span<const T> rho, std::span<const T> sigma) {
    const Method& method = plan.method;
    switch (method.family) {
        case Family::Esimm:
        case Family::EsimmFull:
            return FixedScheme{.kind = method.family == Family::Esimm ? Kind::Esimm : Kind::EsimmFull,
                               .points = method.digit - 1,
                               .basic_order = plan.basic_order};
        case Family::Tdhlm:
        case Family::Tdmm: return third_derivative_tables<T>(method.digit, method.family == Family::Tdhlm);
        case Family::Heun: return FixedScheme{.kind = Kind::Heun};
        case Family::Rk4: return FixedScheme{.kind = Kind::Rk4};
        case Family::Rodas5p:
        case Family::Dop853:
        case Family::Taylor: return std::nullopt;
        default: return linear_tables(linear_formulas(plan, rho, sigma), plan.corrector);
    }
}

std::int64_t evaluations_per_step(const FixedScheme& scheme) {
    switch (scheme.kind) {
        case Kind::Explicit:
        case Kind::Pec: return 1;
        case Kind::Pece:
        case Kind::Converge:
        case Kind::Heun: return 2;
        case Kind::Rk4:
        case Kind::Tdhlm:
        case Kind::Tdmm: return 4;
        default: return scheme.points * composition_length(scheme.basic_order);
    }
}

template PredictorCorrector<double> linear_formulas(const Plan&, std::span<const double>, std::span<const double>);
template std::optional<FixedScheme> fixed_scheme(const Plan&, std::span<const double>, std::span<const double>);
template std::optional<FixedScheme> fixed_scheme(const Plan&, std::span<const DoubleDouble>,
                                                 std::span<const DoubleDouble>);

}  // namespace odec::runtime

// A method's weights on an even grid, derived in the number type T, which is double or DoubleDouble.
#pragma once

#include <optional>

#include "runtime/contract/methods.hpp"

namespace odec::runtime {

inline constexpr int third_derivative_predictor_points = 4;

template <class T>
struct PredictorCorrector {
    LinearFormula<T> predictor, corrector;
};

/// The spans are those of a user's formula, if the plan has one.
template <class T>
PredictorCorrector<T> linear_formulas(const Plan& plan, std::span<const T> rho, std::span<const T> sigma);
/// Nothing for a method that is an engine's.
template <class T>
std::optional<FixedScheme> fixed_scheme(const Plan& plan, std::span<const T> rho = {}, std::span<const T> sigma = {});

std::int64_t evaluations_per_step(const FixedScheme& scheme);

}  // namespace odec::runtime

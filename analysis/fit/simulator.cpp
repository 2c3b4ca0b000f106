#include "analysis/fit/simulator.hpp"

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

runtime::Limits with_own(runtime::Limits limits, const Options& options) {
    if (options.max_steps) limits.max_steps = options.max_steps;
    limits.timeout = options.timeout;
    return limits;
}

bool is_finite(const Vector& numbers) {
    // Any infinity or NaN shows in the sum, which needs no branch.
    double sum = 0;
    for (const double number : numbers) sum += 0 * number;
    return sum == 0;
}

}  // namespace

Simulator::Simulator(const CompiledStudy& compiled, runtime::Limits limits)
    : compiled_(compiled),
      limits_(with_own(std::move(limits), compiled.plain().options)),
      plain_(compiled, compiled.plain(), limits_) {}

void Simulator::predict_with_slopes(const Vector& values, Prediction& prediction) {
    if (!try_tangents(values, prediction)) take_differences(values, prediction);
}

bool Simulator::try_tangents(const Vector& values, Prediction& prediction) {
    const Variant* variant = compiled_.sensitive();
    if (variant == nullptr) return false;
    if (!sensitive_) sensitive_.emplace(compiled_, *variant, limits_);
    try {
        sensitive_->predict(values, prediction);
    } catch (const Failure&) {
        return false;
    }
    return !sensitive_->is_one_sided() && is_finite(prediction.value_slopes) && is_finite(prediction.sigma_slopes);
}

void Simulator::take_differences(const Vector& values, Prediction& prediction) {
    plain_.predict(values, prediction);
    const std::size_t count = values.size();
    prediction.value_slopes.assign(prediction.values.size() * count, 0);
    prediction.sigma_slopes.assign(compiled_.estimates_sigma() ? prediction.value_slopes.size() : 0, 0);
    prediction.is_by_differences = true;
    const double share = std::cbrt(compiled_.accuracy()) / 4;
    std::array<Prediction, 2> others;
    for (std::size_t j = 0; j < count; ++j) {
        const Unknown& unknown = compiled_.study().unknowns[j];
        const double step = share * size_of(unknown, values[j]);
        const bool has_room = unknown.upper - unknown.lower > 4 * step;
        // Both sides if they can be had, and otherwise two points on one.
        std::array<double, 2> offsets{};
        std::size_t found = 0;
        for (const double steps : {1, -1, 2, -2}) {
            Vector moved = values;
            moved[j] += steps * step;
            if (found == 2 || (has_room && (moved[j] < unknown.lower) != (values[j] < unknown.lower)) ||
                (has_room && (moved[j] > unknown.upper) != (values[j] > unknown.upper)))
                continue;
            try {
                plain_.predict(moved, others[found]);
            } catch (const Failure&) {
                continue;
            }
            if (is_finite(others[found].values) && is_finite(others[found].sigmas))
                offsets[found++] = moved[j] - values[j];
        }
        if (found < 2) throw Failure{"the model fails at the least change of " + compiler::in_quotes(unknown.name)};
        const double a = offsets[0];
        const double b = offsets[1];
        const auto fill = [&](Vector Prediction::* field, Vector& slopes) {
            for (std::size_t i = 0; i * count < slopes.size(); ++i) {
                const double here = (prediction.*field)[i];
                slopes[i * count + j] =
                    (((others[0].*field)[i] - here) * b / a - ((others[1].*field)[i] - here) * a / b) / (b - a);
            }
        };
        fill(&Prediction::values, prediction.value_slopes);
        fill(&Prediction::sigmas, prediction.sigma_slopes);
    }
}

}  // namespace odec::fit

#include "api/facade/precise.hpp"

#include "api/precise_run.hpp"
#include "compiler/symbolic/precise_values.hpp"

namespace odec::facade {

std::optional<PreciseModel> try_precise(const Model& model) {
    try {
        return PreciseModel(model);
    } catch (const Error&) {
        return std::nullopt;
    }
}

std::pair<DoubleDouble, DoubleDouble> span_of(const PreciseModel& model, Options options, PreciseNumbers numbers) {
    options.method = "taylor";
    numbers.rho = numbers.sigma = {};
    return detail::precise_span(model, options, numbers);
}

void check(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers) {
    detail::check_precisely(model, options, numbers);
}

Outcome solve(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers,
              const PreciseRowCallback& on_row, const std::function<void(std::span<const double>)>& on_path,
              const StepCallback& on_step) {
    return detail::solve_precisely(model, options, numbers, on_row, on_path, on_step);
}

DoubleDouble as_decimal(double value) { return compiler::as_decimal(value); }

}  // namespace odec::facade

#include "odec/fit.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/fit/comparison.hpp"
#include "analysis/fit/starts.hpp"
#include "analysis/fit/tables.hpp"
#include "analysis/fit/uncertainty.hpp"
#include "api/access.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec {
namespace {

using namespace fit;

Vector checked(const CompiledStudy& compiled, std::span<const double> values) {
    const std::vector<std::string>& names = compiled.names();
    if (values.size() != names.size())
        throw Error(fmt::format("there are {} estimates, but {} values", names.size(), values.size()));
    for (std::size_t j = 0; j < names.size(); ++j) {
        if (!std::isfinite(values[j])) throw Error(compiler::in_quotes(names[j]) + " needs a finite value");
    }
    return {values.begin(), values.end()};
}

}  // namespace

Fit::Fit(const Model& model, const Data& data, const std::vector<Estimate>& estimates, const Options& options)
    : study_(std::make_shared<CompiledStudy>(study_of(model, data, estimates, options), options,
                                             detail::Access::uses_cache(model))) {}

const std::vector<std::string>& Fit::names() const { return study_->names(); }
const std::vector<double>& Fit::values() const { return study_->values(); }
const std::vector<std::string>& Fit::warnings() const { return study_->study().warnings; }

Likelihood Fit::evaluate(std::span<const double> values, bool with_gradient) const {
    const Vector point = checked(*study_, values);
    const CompiledStudy::Loan simulator = study_->lend_simulator();
    Prediction& prediction = simulator->scratch();
    try {
        if (with_gradient) {
            simulator->predict_with_slopes(point, prediction);
        } else {
            simulator->plain().predict(point, prediction);
        }
        const Score score = score_of(*study_, point, prediction);
        return {"", score.log_likelihood, score.chi2, with_gradient ? gradient_of(*study_, prediction) : Vector()};
    } catch (const Failure& failure) {
        return {.failure = failure.message,
                .gradient = Vector(with_gradient ? point.size() : 0, std::numeric_limits<double>::quiet_NaN())};
    }
}

FitResult Fit::solve(const FitOptions& options) const {
    Deadline deadline{study_->timeout()};
    auto [best, equals, warnings] = search(*study_, options, deadline);
    FitResult result{.converged = best.is_converged, .message = best.message, .warnings = std::move(warnings)};
    if (best.values.empty()) {
        result.message =
            deadline.has_passed()
                ? "before any start was solved, " + best.message
                : (options.starts > 1 ? "no start could be solved; at the first, " : "at the start, ") + best.message;
        return result;
    }
    result.values = best.values;
    result.standard_errors.assign(best.values.size(), std::numeric_limits<double>::quiet_NaN());
    result.log_likelihood = best.score.log_likelihood;
    result.chi2 = best.score.chi2;
    result.iterations = best.iterations;
    result.starts_at_best = equals.size();
    // The errors are worth a little more time.
    constexpr double overtime = 0.05;
    if (deadline.seconds) *deadline.seconds += overtime * (*deadline.seconds + 2);
    try {
        const InterruptScope scope([&] {
            if (deadline.has_passed()) throw Failure{};
        });
        Simulator simulator(*study_, {.progress = [&](double, double) { return !deadline.has_passed(); }});
        simulator.plain().predict(best.values, simulator.scratch());
        const std::vector<std::string>& of_runs = simulator.plain().warnings();
        result.warnings.insert(result.warnings.end(), of_runs.begin(), of_runs.end());
        add_uncertainty(*study_, simulator, best, result);
        if (best.is_converged) add_rivals(*study_, equals, result);
    } catch (const Failure& failure) {
        result.warnings.push_back("there are no standard errors, since " +
                                  (deadline.has_passed() ? "time ran out" : failure.message));
    }
    return result;
}

std::vector<Comparison> Fit::compare(std::span<const double> values) const {
    try {
        return fit::compare(*study_, checked(*study_, values));
    } catch (const Failure& failure) {
        throw Error(failure.message);
    }
}

}  // namespace odec

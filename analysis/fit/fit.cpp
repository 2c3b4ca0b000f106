#include "odec/fit.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/fit/comparison.hpp"
#include "analysis/fit/inference.hpp"
#include "analysis/fit/likelihood.hpp"
#include "analysis/fit/simulator.hpp"
#include "analysis/fit/tables.hpp"
#include "api/access.hpp"
#include "compiler/text/unicode.hpp"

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

Records records_of(const Data& data) {
    Records records{.is_logarithmic = data.is_logarithmic, .warnings = data.warnings};
    for (const auto& [name, sd] : data.sd) records.sd[name] = fmt::format("{}", sd);
    for (const Experiment& experiment : data.experiments) {
        Record& record = records.experiments.emplace_back(Record{experiment.label, experiment.set});
        for (const Measurement& measurement : experiment.measurements) record.observations.push_back({measurement});
    }
    return records;
}

}  // namespace

Fit::Fit(const Model& model, const Data& data, const std::vector<Estimate>& estimates, const Options& options)
    : Fit(from_records(model, records_of(data), estimates, options)) {}

Fit Fit::from_records(const Model& model, const Records& records, const std::vector<Estimate>& estimates,
                      const Options& options) {
    return Fit(std::make_shared<CompiledStudy>(study_of(model, records, estimates, options), options,
                                               detail::Access::uses_cache(model)));
}

const std::vector<std::string>& Fit::names() const { return study_->names(); }
const std::vector<double>& Fit::values() const { return study_->values(); }
const std::vector<std::string>& Fit::warnings() const { return study_->study().warnings; }

std::vector<Estimate> Fit::estimates() const {
    std::vector<Estimate> all;
    for (const Unknown& unknown : study_->study().unknowns)
        all.push_back({unknown.name, unknown.lower, unknown.upper, unknown.is_logarithmic});
    return all;
}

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
        if (!score.fault.empty()) throw Failure{score.fault};
        return {"", score.log_likelihood, score.chi2, with_gradient ? gradient_of(*study_, prediction) : Vector()};
    } catch (const Failure& failure) {
        return {.failure = failure.message,
                .gradient = Vector(with_gradient ? point.size() : 0, std::numeric_limits<double>::quiet_NaN())};
    }
}

FitResult Fit::solve(const FitOptions& options) const {
    FitReport report = infer({}, options);
    FitResult& result = report;
    return std::move(result);
}

FitReport Fit::infer(const Inference& wanted, const FitOptions& options) const {
    return fit::infer(*study_, wanted, options);
}

std::vector<Comparison> Fit::compare(std::span<const double> values) const {
    try {
        return fit::compare(*study_, checked(*study_, values));
    } catch (const Failure& failure) {
        throw Error(failure.message);
    }
}

}  // namespace odec

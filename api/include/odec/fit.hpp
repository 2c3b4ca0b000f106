// Fits a model to measurements. Bad requests throw odec::Error.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "odec/odec.hpp"

namespace odec {

namespace fit {
class CompiledStudy;
}  // namespace fit

/// A parameter to estimate, or a state, written `x` or `x(0)`, that stands for its initial value.
struct Estimate {
    std::string name;
    double lower = -std::numeric_limits<double>::infinity();
    double upper = std::numeric_limits<double>::infinity();
    /// Whether the search moves in its logarithm. By default, if the bounds are positive and 100 times apart or more.
    std::optional<bool> is_logarithmic;
    bool is_per_experiment = false;
};

struct Measurement {
    std::string name;  ///< A state or an output.
    double time = 0;
    double value = 0;
    /// Its standard deviation. Either all measurements have one, or none has and it is found from the residuals.
    std::optional<double> sd;
    double weight = 1;  ///< Multiplies its squared residual.
};

/// What was measured on one run of the model.
struct Experiment {
    std::string label;
    std::map<std::string, double> set;  ///< As in Options.
    std::vector<Measurement> measurements;
};

struct ODEC_API Data {
    /// Takes in the experiments and warnings of another table, with `label` before their own labels.
    void append(Data other, const std::string& label);

    std::vector<Experiment> experiments;
    std::map<std::string, double> sd;  ///< By name, for measurements that have none. The empty name stands for any.
    bool is_logarithmic = false;       ///< Compare natural logarithms, for errors in proportion to the values.
    std::vector<std::string> warnings;
};

/// A CSV file with a column of times and columns named after states or outputs. `-` is standard input.
ODEC_API Data read_data(const Model& model, const std::filesystem::path& path);

struct Likelihood {
    std::string failure;  ///< Why the model could not be solved. The numbers are then NaN.
    double log_likelihood = std::numeric_limits<double>::quiet_NaN();
    double chi2 = std::numeric_limits<double>::quiet_NaN();
    std::vector<double> gradient;  ///< Of the log-likelihood, by the values themselves and not their logarithms.
};

struct FitOptions {
    std::size_t starts = 1;  ///< The first is from Fit::values(), and the others are drawn.
    std::uint64_t seed = 0;
    std::size_t threads = 0;            ///< 0 for one on each core. The result is the same for any number.
    std::size_t max_iterations = 1000;  ///< Of each start.
    /// Called on the calling thread about twenty times a second. Return false to cancel.
    std::function<bool(std::size_t starts_done, std::size_t iterations, double best_log_likelihood)> progress;
};

struct FitResult {
    bool converged = false;
    std::string message;         ///< Why not.
    std::vector<double> values;  ///< The best that were found. Empty if the model failed at every start.
    std::vector<double> standard_errors;
    double log_likelihood = std::numeric_limits<double>::quiet_NaN();
    double chi2 = std::numeric_limits<double>::quiet_NaN();
    std::size_t iterations = 0;      ///< Of the best start.
    std::size_t starts_at_best = 0;  ///< How many did as well.
    /// Groups that the data cannot tell apart, and single names that have no effect. Their errors are infinite.
    std::vector<std::vector<std::string>> unidentifiable;
    std::vector<std::string> warnings;
};

/// One measured quantity in one experiment, beside the model.
struct Comparison {
    std::string experiment;
    std::string name;
    std::vector<double> times, measured, predicted;
    std::vector<double> residuals;  ///< Measured less predicted, in standard deviations and on the scale of the fit.
    std::vector<double> curve_times, curve;
};

/// A model with its data. It is compiled once; copies share it, and any number of threads may use it.
class ODEC_API Fit {
public:
    /// The search starts from the model's values, or those of Options::set. The span and the rows come from the data.
    Fit(const Model& model, const Data& data, const std::vector<Estimate>& estimates, const Options& options = {});
    /// A PEtab 1 problem, by its YAML file. Options::set replaces nominal values.
    static Fit from_petab(const std::filesystem::path& path, const Options& options = {}, bool cache = false);

    [[nodiscard]] const std::vector<std::string>& names() const;
    /// The given values of those.
    [[nodiscard]] const std::vector<double>& values() const;
    [[nodiscard]] const std::vector<std::string>& warnings() const;

    /// With no prior. Measurements that have no standard deviation count with 1.
    [[nodiscard]] Likelihood evaluate(std::span<const double> values, bool with_gradient = false) const;
    [[nodiscard]] FitResult solve(const FitOptions& options = {}) const;
    [[nodiscard]] std::vector<Comparison> compare(std::span<const double> values) const;

private:
    explicit Fit(std::shared_ptr<const fit::CompiledStudy> study) : study_(std::move(study)) {}

    std::shared_ptr<const fit::CompiledStudy> study_;
};

}  // namespace odec

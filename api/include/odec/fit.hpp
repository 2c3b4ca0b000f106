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

/// How measurements scatter about the model. For counts the model gives the mean.
enum class ErrorModel : std::uint8_t { Normal, Laplace, Poisson, NegativeBinomial };

/// On which side of its value a measurement lies, if no more is known of it.
enum class Censoring : std::uint8_t { None, Below, Above };

struct Observation : Measurement {
    Censoring censoring = Censoring::None;
    std::size_t later_doses = 0;  ///< How many of the doses of its own time came after it. They are the last listed.
};

struct Dose {
    std::string name;  ///< The state that it is added to.
    double time = 0;
    double amount = 0;
};

/// An Experiment that may also have doses and censored values.
struct Record {
    std::string label;
    std::map<std::string, double> set;
    std::vector<Observation> observations;
    std::vector<Dose> doses;
};

/// Data that are made of those, with any error model.
struct ODEC_API Records {
    /// As Data::append.
    void append(Records other, const std::string& label);

    std::vector<Record> experiments;
    /// As in Data, but each is a number, a formula of parameters and columns, or `estimate`.
    std::map<std::string, std::string> sd;
    ErrorModel errors = ErrorModel::Normal;
    bool is_logarithmic = false;
    std::vector<std::string> warnings;
};

/// What the headings of a table stand for.
struct TableLayout {
    /// The usual name of each, or `#` to leave it out. With `variable` and `value` the table is in long form.
    std::map<std::string, std::string> names;
    std::map<std::string, std::string> doses;  ///< For a column of amounts, the state that they are added to.
};

/// As read_data, with doses and with cells such as `<0.5`.
ODEC_API Records read_records(const Model& model, const std::filesystem::path& path, const TableLayout& layout = {});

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

/// What to find beside the optimum.
struct Inference {
    bool profiles = false;
    bool bands = false;
    bool covariance = false;
    bool starts = false;
    double level = 0.95;  ///< Of the intervals and the bands.
};

/// The profile likelihood of one estimate.
struct Profile {
    /// The ends of its interval. An open one is infinite, and one that was not found is NaN.
    double low = std::numeric_limits<double>::quiet_NaN();
    double high = std::numeric_limits<double>::quiet_NaN();
    double threshold = std::numeric_limits<double>::quiet_NaN();  ///< The statistic at those.
    std::vector<double> values;
    std::vector<double> statistics;  ///< Twice the fall of the log-likelihood, at each value.
};

/// The fitted curve of one column in one experiment, and its confidence limits at each time.
struct Band {
    std::string experiment;
    std::string name;
    bool is_measured = false;
    std::vector<double> times, values, low, high;
};

/// Where one start ended. The numbers are NaN if the model failed there.
struct StartResult {
    std::vector<double> values;
    double log_likelihood = std::numeric_limits<double>::quiet_NaN();
    std::size_t iterations = 0;
    bool converged = false;
    bool abandoned = false;  ///< It was too slow to catch up with the best.
};

/// What was not asked for is empty.
struct FitReport : FitResult {
    /// With no standard deviations, these count the scatter as one more estimate.
    double aic = std::numeric_limits<double>::quiet_NaN();
    double bic = std::numeric_limits<double>::quiet_NaN();
    std::vector<Profile> profiles;   ///< One for each estimate.
    std::vector<Band> bands;         ///< Experiment after experiment.
    std::vector<double> covariance;  ///< Row after row.
    std::vector<StartResult> starts;
};

/// One measured quantity in one experiment, beside the model.
struct Comparison {
    std::string experiment;
    std::string name;
    std::vector<double> times, measured, predicted;
    /// Measured less predicted, in standard deviations and on the scale of the fit. NaN for a censored value.
    std::vector<double> residuals;
    std::vector<double> curve_times, curve;
};

/// A model with its data. It is compiled once; copies share it, and any number of threads may use it.
class ODEC_API Fit {
public:
    /// The search starts from the model's values, or those of Options::set. The span and the rows come from the data.
    Fit(const Model& model, const Data& data, const std::vector<Estimate>& estimates, const Options& options = {});
    /// The same from records. Whatever their error model has to estimate follows the estimates.
    static Fit from_records(const Model& model, const Records& records, const std::vector<Estimate>& estimates,
                            const Options& options = {});
    /// A PEtab 1 problem, by its YAML file. Options::set replaces nominal values.
    static Fit from_petab(const std::filesystem::path& path, const Options& options = {}, bool cache = false);

    [[nodiscard]] const std::vector<std::string>& names() const;
    /// The given values of those.
    [[nodiscard]] const std::vector<double>& values() const;
    /// Their bounds and scales.
    [[nodiscard]] std::vector<Estimate> estimates() const;
    [[nodiscard]] const std::vector<std::string>& warnings() const;

    /// With no prior. Measurements that have no standard deviation count with 1.
    [[nodiscard]] Likelihood evaluate(std::span<const double> values, bool with_gradient = false) const;
    [[nodiscard]] FitResult solve(const FitOptions& options = {}) const;
    /// The same with more to report. If a profile finds a better optimum, the fit goes on from there.
    [[nodiscard]] FitReport infer(const Inference& wanted, const FitOptions& options = {}) const;
    [[nodiscard]] std::vector<Comparison> compare(std::span<const double> values) const;

private:
    explicit Fit(std::shared_ptr<const fit::CompiledStudy> study) : study_(std::move(study)) {}

    std::shared_ptr<const fit::CompiledStudy> study_;
};

}  // namespace odec

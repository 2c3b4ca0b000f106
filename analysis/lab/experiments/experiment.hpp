// Measures the errors of runs against a reference solution, whose own accuracy it checks.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "odec/precise.hpp"

namespace odec::lab {

enum class Verdict : std::uint8_t {
    Ok,
    Noise,  ///< The error is within ten times the reference's own, or that of rounding.
    Lost,   ///< The error is a tenth of the solution or more.
    Failed,
    TimedOut,
};

struct Trial {
    Verdict verdict = Verdict::Failed;
    /// The 2-norm, over the states, of each state's largest error.
    double error = std::numeric_limits<double>::quiet_NaN();
    Stats stats;
    std::string message;  ///< Why it failed.
};

/// What an experiment in double-double has beside its options.
struct PreciseSetting {
    std::map<std::string, DoubleDouble> constants;
    PreciseNumbers numbers;
    std::vector<DoubleDouble> steps;  ///< Those that trials will take, or half of which they will.
};

class Experiment {
public:
    /// Makes a first, rough run. `options` holds what all runs share. Throws odec::Error for bad options, and
    /// std::runtime_error if the model cannot be solved.
    Experiment(const Model& model, Options options, const std::optional<PreciseSetting>& precise = std::nullopt);

    /// Halving steps that divide the span, from about the coarsest that follows the solution.
    [[nodiscard]] std::vector<double> default_steps() const;
    /// The shared options with a fixed step, or with error control.
    [[nodiscard]] Options at_step(double step) const;
    [[nodiscard]] Options at_tolerance(double rtol) const;
    /// Throws odec::Error if the options do not suit the model.
    void check(const Options& options) const;
    [[nodiscard]] bool is_precise() const { return precise_.has_value(); }

    /// Finds and checks the reference. Trials may use these steps, or error control.
    void prepare(const std::vector<double>& steps);
    [[nodiscard]] Trial run(const Options& options) const;
    /// The best of several runs that report only their last row, without compilation.
    [[nodiscard]] double seconds(Options options) const;

    /// How far two independent solutions lie apart, in the norm of the trials.
    [[nodiscard]] double uncertainty() const { return uncertainty_; }
    [[nodiscard]] const std::string& reference_note() const { return reference_note_; }
    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

private:
    using Times = std::vector<DoubleDouble>;
    struct Precise : PreciseSetting {
        PreciseModel model;
    };

    [[nodiscard]] double span() const { return std::abs(*options_.to - *options_.from); }
    [[nodiscard]] DoubleDouble precise_step(double step) const;
    [[nodiscard]] PreciseNumbers numbers_for(const Options& options) const;
    [[nodiscard]] Times sample_times(std::optional<double> step) const;
    [[nodiscard]] Options accurate(const char* method, double rtol) const;
    /// In double-double if there is such a model.
    Outcome solve(const PreciseModel* precise, Options options, const Times& times,
                  const PreciseRowCallback& on_row) const;
    [[nodiscard]] PreciseSolution solve_throughout(const PreciseModel* precise, const Options& options) const;
    [[nodiscard]] Trial measure(const PreciseModel* precise, const Options& options, const Times& times) const;
    double find_reference();
    void check_reference(double rtol);
    void refine_reference();
    void check_sensitivity(double rtol);

    Model model_;
    Options options_;
    std::optional<Precise> precise_;
    DoubleDouble from_, to_;
    std::int64_t rough_steps_ = 0;
    std::vector<double> scales_;  // The largest size of each state.
    double small_scale_ = 1;      // What the absolute tolerance is relative to.
    std::vector<double> event_times_;
    std::vector<double> steps_;
    Times times_;
    PreciseSolution reference_;  // A row for each of times_.
    double uncertainty_ = 0;
    std::string reference_note_;
    std::vector<std::string> warnings_;
};

}  // namespace odec::lab

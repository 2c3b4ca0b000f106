// Measures the errors of runs against a reference solution, whose own accuracy it checks.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "odec/odec.hpp"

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

class Experiment {
public:
    /// Makes a first, rough run. `options` holds what all runs share. Throws odec::Error for bad options, and
    /// std::runtime_error if the model cannot be solved.
    Experiment(const Model& model, Options options);

    /// Halving steps that divide the span, from about the coarsest that follows the solution.
    [[nodiscard]] std::vector<double> default_steps() const;
    /// The shared options with a fixed step, or with error control.
    [[nodiscard]] Options at_step(double step) const;
    [[nodiscard]] Options at_tolerance(double rtol) const;
    /// Throws odec::Error if the options do not suit the model.
    void check(const Options& options) const { (void)model_.resolve(options); }

    /// Finds and checks the reference. Trials may use these steps, or error control.
    void prepare(const std::vector<double>& steps);
    [[nodiscard]] Trial run(Options options) const;
    /// The best of several runs that report only their last row, without compilation.
    [[nodiscard]] double seconds(Options options) const;

    /// How far two independent solutions lie apart, in the norm of the trials.
    [[nodiscard]] double uncertainty() const { return uncertainty_; }
    [[nodiscard]] const std::string& reference_note() const { return reference_note_; }
    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

private:
    [[nodiscard]] double span() const { return std::abs(*options_.to - *options_.from); }
    [[nodiscard]] std::vector<double> sample_times(std::optional<double> step) const;
    [[nodiscard]] Options accurate(const char* method, double rtol) const;
    [[nodiscard]] Trial measure(Options options, const std::vector<double>& times) const;
    void check_reference(double rtol);
    void check_sensitivity(double rtol);

    Model model_;
    Options options_;
    std::int64_t rough_steps_ = 0;
    std::vector<double> scales_;  // The largest size of each state.
    double small_scale_ = 1;      // What the absolute tolerance is relative to.
    std::vector<double> event_times_;
    std::vector<double> steps_;
    std::vector<double> times_;
    Solution reference_;  // A row for each of times_.
    double uncertainty_ = 0;
    std::string reference_note_;
    std::vector<std::string> warnings_;
};

}  // namespace odec::lab

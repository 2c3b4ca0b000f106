// What `odec order` and `odec compare` share.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "analysis/lab/experiments/experiment.hpp"
#include "apps/cli/csv.hpp"
#include "apps/cli/formula_flags.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/plot_flags.hpp"
#include "apps/cli/precision.hpp"

namespace odec::cli {

/// One of the methods under test.
struct Contender {
    std::string label;
    Options choice;  ///< The method or formula, and its own corrector.
    int order = 0;   ///< 0 when it varies.
    bool needs_step = false;

    [[nodiscard]] Options in(Options options) const;
};

struct ExperimentFlags {
    ModelFlags source;
    Options options;
    std::vector<std::string> methods;
    FormulaFlags formula;
    PrecisionFlag precision;
    std::vector<double> steps;  ///< Largest first.
    std::optional<std::string> path;
    PlotFlags plot;

    void declare(Flags& flags, const std::string& steps_help);
    [[nodiscard]] std::vector<Contender> contenders() const;
    /// Compiles the model.
    [[nodiscard]] lab::Experiment start();
};

/// Reads positive numbers between commas, and keeps them largest first.
Flags::Reader sizes_reader(std::vector<double>& target);

/// Prepares the reference, and says how good it is.
void prepare(lab::Experiment& experiment, const std::vector<double>& steps);

/// Writes rows as they come, and sums up on standard error what went wrong with the trials.
class TrialTable {
public:
    TrialTable(const ExperimentFlags& flags, const std::vector<std::string>& number_columns);

    void add(const Contender& contender, const std::vector<double>& numbers, const lab::Trial& trial);
    /// Draws the figures, and returns the exit code.
    int finish(std::span<const lab::Figure> figures);

private:
    const PlotFlags& plot_;
    Output output_;
    CsvWriter csv_;
    PipeGuard write_;
    bool any_measured_ = false;
    std::string last_complaint_about_;
};

}  // namespace odec::cli

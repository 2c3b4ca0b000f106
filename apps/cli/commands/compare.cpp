// odec compare MODEL: the error against time and work.
#include <array>
#include <cmath>

#include "apps/cli/commands.hpp"
#include "apps/cli/experiment_flags.hpp"

namespace odec::cli {
namespace {

constexpr const char* compare_examples = R"(Examples:
  odec compare robertson.ode --methods bdf,tdmm2,auto --plot work.png
  odec compare rossler.ode --methods esimm4,ab4,am4 --steps 0.02,0.01,0.005
)";

std::vector<Options> runs_of(const Contender& contender, const lab::Experiment& experiment,
                             const std::vector<double>& sizes, bool fixed) {
    std::vector<Options> runs;
    for (const double size : sizes) {
        runs.push_back(contender.in(fixed ? experiment.at_step(size) : experiment.at_tolerance(size)));
        experiment.check(runs.back());
    }
    return runs;
}

void measure(const lab::Experiment& experiment, const Contender& contender, const std::vector<Options>& runs,
             TrialTable& table, std::array<lab::Figure, 2>& figures) {
    for (lab::Figure& figure : figures) figure.series.push_back({contender.label, lab::Style::Marked});
    for (const Options& options : runs) {
        const lab::Trial trial = experiment.run(options);
        const double seconds = std::isnan(trial.error) ? NAN : experiment.seconds(options);
        const auto count = [](std::int64_t number) { return static_cast<double>(number); };
        const Stats& stats = trial.stats;
        table.add(contender,
                  {options.rtol.value_or(NAN), options.step.value_or(NAN), trial.error, seconds, count(stats.steps),
                   count(stats.rejected), count(stats.rhs_evals), count(stats.jacobian_evals)},
                  trial);
        if (trial.verdict == lab::Verdict::TimedOut) break;
        const double error = trial.verdict == lab::Verdict::Lost ? NAN : trial.error;
        figures[0].series.back().points.push_back({seconds, error});
        figures[1].series.back().points.push_back({count(stats.rhs_evals), error});
    }
}

}  // namespace

int compare_command(Flags& flags) {
    ExperimentFlags given;
    std::vector<double> tolerances;
    given.declare(flags, "Run at these fixed steps, in place of error control");
    flags.group("Method");
    flags.option("--tolerances", "R1,R2", "The relative tolerances; default 1e-3 to 1e-12", sizes_reader(tolerances));
    flags.footer(compare_examples);
    flags.parse();

    const std::vector<Contender> contenders = given.contenders();
    const bool all_fixed = !given.steps.empty() && tolerances.empty();
    const bool is_precise = given.precision.value == Precision::DoubleDouble;
    if (tolerances.empty() && is_precise) tolerances = {1e-3, 1e-6, 1e-9, 1e-12, 1e-15, 1e-18, 1e-21, 1e-24, 1e-27};
    if (tolerances.empty()) tolerances = {1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12};
    lab::Experiment experiment = given.start();
    const std::vector<double> steps = given.steps.empty() ? experiment.default_steps() : given.steps;
    std::vector<std::vector<Options>> runs;
    for (const Contender& contender : contenders) {
        // Methods of variable order have no fixed-step form to compare, and the others no error control in
        // double-double.
        const bool fixed = contender.needs_step || ((all_fixed || is_precise) && contender.order > 0);
        runs.push_back(runs_of(contender, experiment, fixed ? steps : tolerances, fixed));
    }
    TrialTable table(given, {"rtol", "h", "error", "seconds", "steps", "rejected", "rhs_evals", "jacobian_evals"});
    prepare(experiment, steps);

    const std::string title = plot_title(given.source.path);
    const lab::Axis error_axis{"error", true};
    std::array figures{lab::Figure{title, {"seconds", true}, error_axis},
                       lab::Figure{title, {"evaluations of f", true}, error_axis}};
    for (std::size_t i = 0; i < contenders.size(); ++i) measure(experiment, contenders[i], runs[i], table, figures);
    return table.finish(figures);
}

}  // namespace odec::cli

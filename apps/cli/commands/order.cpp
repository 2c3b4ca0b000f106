// odec order MODEL: the error E(h), and E(h)/E(h/2), against the step.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <map>
#include <set>

#include "apps/cli/commands.hpp"
#include "apps/cli/experiment_flags.hpp"

namespace odec::cli {
namespace {

constexpr const char* order_examples = R"(Example:
  odec order rossler.ode --methods esimm4,ab4,am4 --plot order.png
)";

using lab::Verdict;

struct OrderCurves {
    lab::Series errors;
    lab::Series ratios;
};

OrderCurves measure(const lab::Experiment& experiment, const Contender& contender, const std::vector<double>& steps,
                    TrialTable& table) {
    std::map<double, lab::Trial> trials;
    const auto trial_at = [&](double step) -> const lab::Trial& {
        if (!trials.contains(step)) trials[step] = experiment.run(contender.in(experiment.at_step(step)));
        return trials[step];
    };
    OrderCurves curves{{contender.label, lab::Style::Marked}, {contender.label, lab::Style::Marked}};
    for (const double step : steps) {
        lab::Trial trial = trial_at(step);
        const lab::Trial finer = std::isnan(trial.error) ? lab::Trial() : trial_at(step / 2);
        const double ratio = trial.error / finer.error;
        curves.errors.points.push_back(trial.verdict == Verdict::Lost ? lab::gap : lab::Point{step, trial.error});
        // The ratio is only as good as the worse of its two errors.
        if (trial.verdict == Verdict::Ok) trial = {finer.verdict, trial.error, {}, finer.message};
        curves.ratios.points.push_back(trial.verdict == Verdict::Ok ? lab::Point{step, ratio} : lab::gap);
        table.add(contender, {step, trial.error, ratio, std::log2(ratio)}, trial);
        if (trial.verdict == Verdict::TimedOut) break;
    }
    return curves;
}

}  // namespace

int order_command(Flags& flags) {
    ExperimentFlags given;
    given.declare(flags, "The steps h, each also run at h/2; by default eight halvings that suit the model");
    flags.footer(order_examples);
    flags.parse();

    const std::vector<Contender> contenders = given.contenders();
    lab::Experiment experiment = given.start();
    const std::vector<double> steps = given.steps.empty() ? experiment.default_steps() : given.steps;
    std::set<int> orders;
    for (const Contender& contender : contenders) {
        experiment.check(contender.in(experiment.at_step(steps.back() / 2)));
        if (contender.order > 0) orders.insert(contender.order);
    }
    TrialTable table(given, {"h", "error", "ratio", "order"});
    prepare(experiment, steps);

    const std::string title = plot_title(given.source.path);
    const lab::Axis step_axis{"step h", true};
    std::array figures{lab::Figure{title, step_axis, {"error E(h)", true}},
                       lab::Figure{title, step_axis, {.label = "E(h)/E(h/2)", .log = true, .binary = true}}};
    for (const Contender& contender : contenders) {
        OrderCurves curves = measure(experiment, contender, steps, table);
        figures[0].series.push_back(std::move(curves.errors));
        figures[1].series.push_back(std::move(curves.ratios));
    }
    figures[1].x.range = figures[0].x.range = lab::Range{steps.back() / 1.2, steps.front() * 1.2};
    lab::Range ratios{HUGE_VAL, 0};
    for (const int order : orders) {
        const double ideal = std::exp2(order);
        ratios = {std::min(ratios.low, ideal / 2.2), std::max(ratios.high, ideal * 4.4)};
        figures[1].y.range = ratios;
        figures[1].series.push_back({fmt::format("order {}", order),
                                     lab::Style::Guide,
                                     {{steps.back() / 1.2, ideal}, {steps.front() * 1.2, ideal}}});
    }
    return table.finish(figures);
}

}  // namespace odec::cli

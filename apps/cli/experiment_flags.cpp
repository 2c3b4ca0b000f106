#include "apps/cli/experiment_flags.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "analysis/lab/analysis/properties.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {

Options Contender::in(Options options) const {
    options.method = choice.method;
    options.formula = choice.formula;
    if (choice.corrector) options.corrector = choice.corrector;
    return options;
}

Flags::Reader sizes_reader(std::vector<double>& target) {
    return [&target](const std::string& words) {
        for (const std::string& word : split(words)) {
            target.push_back(parse_number(word));
            if (target.back() <= 0) throw Error("'" + word + "' is not positive");
        }
        std::ranges::sort(target, std::greater());
        target.erase(std::unique(target.begin(), target.end()), target.end());
    };
}

void ExperimentFlags::declare(Flags& flags, const std::string& steps_help) {
    source.declare(flags);
    flags.group("Method");
    flags.list("--methods", "A,B", "The methods to test; lil4:pece gives one a corrector of its own", methods);
    flags.option("--steps", "H1,H2", steps_help, sizes_reader(steps));
    formula.declare(flags);
    declare_method_details(flags, options);
    precision.declare(flags);
    declare_span(flags, options);
    flags.group("Output");
    declare_output(flags, path);
    plot.declare(flags);
}

std::vector<Contender> ExperimentFlags::contenders() const {
    std::vector<Contender> contenders;
    const std::vector<MethodInfo> known = odec::methods();
    for (const std::string& word : methods) {
        const MethodWord parsed = MethodWord::parse(word);
        const MethodInfo& info = *std::ranges::find(known, parsed.method, &MethodInfo::name);
        contenders.push_back(
            {word, {.method = parsed.method, .corrector = parsed.corrector}, info.order, info.needs_step});
    }
    if (const auto given = formula.formula()) {
        contenders.push_back({"formula", {}, lab::convergence_of(lab::formula_scheme(*given)).order, true});
        formula.apply(contenders.back().choice);
    }
    if (contenders.empty()) throw Error("name the methods to test, as in --methods lil4,am4");
    return contenders;
}

lab::Experiment ExperimentFlags::start() {
    const Model model = source.load(options);
    plot.check(path);
    if (!precision.read(options)) return {model, options};
    return {model, options, lab::PreciseSetting{precision.constants, precision.numbers, precision.list("--steps")}};
}

void prepare(lab::Experiment& experiment, const std::vector<double>& steps) {
    experiment.prepare(steps);
    tell("reference: " + experiment.reference_note());
    for (const std::string& warning : experiment.warnings()) tell("warning: " + warning);
}

TrialTable::TrialTable(const ExperimentFlags& flags, const std::vector<std::string>& number_columns)
    : plot_(flags.plot), output_(flags.path), csv_(output_), write_(flags.plot.path.has_value()) {
    csv_.text("method");
    for (const std::string& column : number_columns) csv_.text(column);
    csv_.text("status");
    csv_.end_row();
}

void TrialTable::add(const Contender& contender, const std::vector<double>& numbers, const lab::Trial& trial) {
    constexpr std::array statuses{"ok", "noise", "lost", "failed", "timed_out"};
    write_([&] {
        csv_.text(contender.label);
        for (const double number : numbers) csv_.number(number);
        csv_.text(statuses.at(static_cast<std::size_t>(trial.verdict)));
        csv_.end_row();
        output_.flush();
    });
    any_measured_ = any_measured_ || !std::isnan(trial.error);
    if (trial.verdict == lab::Verdict::TimedOut) {
        tell("warning: " + contender.label + " ran out of time, so its finer runs are left out; see --timeout");
    } else if (trial.verdict == lab::Verdict::Failed && last_complaint_about_ != contender.label) {
        last_complaint_about_ = contender.label;
        tell("warning: a run of " + contender.label + " failed: " + trial.message);
    }
}

int TrialTable::finish(std::span<const lab::Figure> figures) {
    write_([&] { output_.close(); });
    if (any_measured_) return plot_.draw(figures);
    tell("error: no run reached the end; try smaller --steps or a shorter span");
    return exit_failed;
}

}  // namespace odec::cli

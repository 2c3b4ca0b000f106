#include "analysis/fit/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "analysis/fit/observer.hpp"
#include "analysis/sweep/inputs.hpp"
#include "api/access.hpp"
#include "api/resolve.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/wording.hpp"

namespace odec::fit {
namespace {

using compiler::in_quotes;
using compiler::Space;

constexpr double logarithmic_ratio = 100;

class Builder {
public:
    Builder(const Model& model, const Records& data, const Options& options)
        : model_(model), program_(detail::Access::program(model)), data_(data), options_(options) {
        for (const auto& [name, value] : options.set) {
            if (name.find('@') != std::string::npos) for_experiments_.insert(options_.set.extract(name));
        }
        study_.model = detail::Access::unrolled(model);
        study_.warnings = data.warnings;
        if (options.from) study_.model.start = study_.model.graph.constant(*options.from);
    }

    Study build(const std::vector<Estimate>& estimates) && {
        observer_.emplace(study_, model_, data_, options_.set);
        observer_->read_deviations(estimates, [this](const std::string& name) { return parameter_for(name); });
        for (const Record& experiment : data_.experiments) add_course(experiment);
        if (study_.courses.empty()) throw Error("the data hold no measurement");
        observer_->warn_of_unused();
        std::set<std::size_t> seen;
        for (const Estimate& estimate : estimates) {
            const std::size_t parameter = parameter_for(estimate.name);
            if (!seen.insert(parameter).second) throw Error(in_quotes(estimate.name) + " is named twice");
            add_unknowns(estimate, parameter);
        }
        for (const auto& [column, estimate] : observer_->spreads()) {
            const std::size_t parameter = parameter_for(estimate.name);
            if (seen.insert(parameter).second) add_unknowns(estimate, parameter);
        }
        set_for_experiments();
        for (const auto& [name, value] : options_.set) {
            const std::optional<std::size_t> parameter = setting_for(name, value);
            for (Course& course : study_.courses) {
                if (parameter && !is_bound(course, *parameter))
                    course.condition.bindings.push_back({*parameter, {value}});
            }
        }
        check_start();
        check_draws();
        return std::move(study_);
    }

private:
    static bool is_bound(const Course& course, std::size_t parameter) {
        return std::ranges::count(course.condition.bindings, parameter, &Binding::parameter) > 0;
    }

    std::size_t parameter_for(const std::string& name) {
        if (const auto own = observer_->own(name)) return own->parameter;
        const std::string bare = name.ends_with("(0)") ? name.substr(0, name.size() - 3) : name;
        if (const auto alias = program_.alias_index(bare)) return study_.parameter_of(program_.model().aliases[*alias]);
        const auto [space, index] = detail::find_inputs(model_, {name}).front();
        return space == Space::State ? study_.initial_value_of(index) : index;
    }

    /// Nothing for the seed of a model that draws nothing.
    std::optional<std::size_t> setting_for(const std::string& name, double value) {
        if (!detail::chooses_random_numbers(name)) {
            if (!std::isfinite(value)) throw Error(in_quotes(name) + " must be set to a finite number");
            return parameter_for(name);
        }
        const detail::Setting setting = detail::setting_of(program_, name, value);
        detail::require_finite(program_, setting);
        return setting.slot.is_idle ? std::nullopt : std::optional(setting.slot.index);
    }

    [[nodiscard]] Bolus bolus_of(const Dose& dose) const {
        const std::size_t state = column_of(model_, dose.name) - 1;
        if (state >= study_.model.first_unknown())
            throw Error(in_quotes(dose.name) + " has no rate of its own, so no dose can be added to it");
        if (!std::isfinite(dose.time) || !std::isfinite(dose.amount))
            throw Error(
                fmt::format("the dose of {} at t = {} is not a finite number", in_quotes(dose.name), dose.time));
        return {dose.time, state, dose.amount};
    }

    void add_course(const Record& experiment) {
        Course course{.condition = {experiment.label}};
        for (const Observation& measurement : experiment.observations) {
            if (auto point = observer_->point_of(measurement, experiment.label))
                course.points.push_back(std::move(*point));
        }
        std::multimap<double, Bolus> doses;  // Those of one time keep their order.
        for (const Dose& dose : experiment.doses) doses.emplace(dose.time, bolus_of(dose));
        for (const auto& [time, dose] : doses) course.doses.push_back(dose);
        if (course.points.empty()) return;
        // Fully ordered, so that the order of the rows does not even show in the rounding.
        std::ranges::sort(course.points, {}, [&](const Point& point) {
            return std::tuple(point.time, -static_cast<std::ptrdiff_t>(point.later_doses),
                              std::string_view(study_.observables[point.observable].name), point.value,
                              point.arguments[0].number, point.censoring);
        });
        for (const auto& [name, value] : experiment.set) {
            const std::optional<std::size_t> parameter = setting_for(name, value);
            if (parameter && is_bound(course, *parameter)) throw Error(in_quotes(name) + " is set twice");
            if (parameter) course.condition.bindings.push_back({*parameter, {value}});
        }
        study_.courses.push_back(std::move(course));
    }

    /// As a run with these options would have it.
    double given_value(const std::string& name) {
        if (const auto own = observer_->own(name)) return own->value;
        Options options = detail::with_defaults(program_, options_);
        options.rows = Rows::final();
        runtime::Setup setup;
        detail::Start start;
        detail::prepare_start(program_, options, detail::settings_of(program_, options.set), setup, start);
        const auto [slot, unused, alias] = detail::setting_of(program_, name, 0);
        const double value = slot.is_parameter ? setup.parameters[slot.index] : start.state[slot.index];
        return alias ? value / program_.alias_unit(*alias, setup, start.from, start.state.data()) : value;
    }

    void add_unknowns(const Estimate& estimate, std::size_t parameter) {
        Unknown unknown{study_.model.parameters[parameter].name, given_value(estimate.name), estimate.lower,
                        estimate.upper};
        const bool is_wide = unknown.lower > 0 && unknown.upper >= logarithmic_ratio * unknown.lower;
        unknown.is_logarithmic = estimate.is_logarithmic.value_or(is_wide && unknown.upper < infinity);
        for (const auto& [column, spread] : observer_->spreads()) {
            if (spread.name != estimate.name) continue;
            unknown.is_logarithmic = true;
            if (unknown.lower == -infinity) unknown.lower = spread.lower;
        }
        check_bounds(unknown);
        const std::size_t before = study_.unknowns.size();
        for (std::size_t i = 0; i < study_.courses.size(); ++i) {
            Condition& condition = study_.courses[i].condition;
            if (is_bound(study_.courses[i], parameter)) continue;
            if (estimate.is_per_experiment || study_.unknowns.size() == before) study_.unknowns.push_back(unknown);
            if (estimate.is_per_experiment) study_.unknowns.back().name += "@" + label_of(i);
            condition.bindings.push_back({parameter, {.unknown = study_.unknowns.size() - 1}});
        }
        if (study_.unknowns.size() == before)
            throw Error(in_quotes(unknown.name) + " is to be estimated, but the data give its value");
    }

    [[nodiscard]] std::string label_of(std::size_t course) const {
        const std::string& label = study_.courses[course].condition.label;
        return label.empty() ? std::to_string(course + 1) : label;
    }

    void set_for_experiments() {
        std::map<std::string, Condition*> conditions;
        for (std::size_t i = 0; i < study_.courses.size(); ++i) conditions[label_of(i)] = &study_.courses[i].condition;
        for (const auto& [name, value] : for_experiments_) {
            const std::string label = name.substr(name.find('@') + 1);
            if (!conditions.contains(label)) {
                std::vector<std::string_view> known;
                known.reserve(conditions.size());
                for (const auto& each : conditions) known.emplace_back(each.first);
                throw Error("the data have no experiment " + in_quotes(label) + compiler::suggest(label, known));
            }
            const std::optional<std::size_t> parameter = setting_for(name.substr(0, name.find('@')), value);
            if (!parameter) continue;
            std::vector<Binding>& bindings = conditions[label]->bindings;
            const auto bound = std::ranges::find(bindings, *parameter, &Binding::parameter);
            if (bound == bindings.end()) {
                bindings.push_back({*parameter, {value}});
                continue;
            }
            const std::optional<std::size_t> unknown = bound->term.unknown;
            if (!unknown) throw Error(in_quotes(name) + " is set, but the data give its value");
            if (!study_.unknowns[*unknown].name.ends_with("@" + label))
                throw Error(in_quotes(name) + " is set for one experiment, but is estimated for all at once");
            study_.unknowns[*unknown].value = value;
        }
    }

    /// Years, and a spreadsheet's numbers for dates, are counted from long before the model is meant to start.
    void check_start() {
        constexpr double far = 4;  // In spans of the data.
        double first = infinity;
        double last = -infinity;
        for (const Course& course : study_.courses) {
            for (const Point& point : course.points) {
                first = std::min({first, point.time, course.doses.empty() ? infinity : course.doses.front().time});
                if (point.time < infinity) last = std::max(last, point.time);
            }
        }
        const double from = study_.model.graph.value_of(study_.model.start).value_or(first);
        if (options_.from || last <= first || first - from <= far * (last - first)) return;
        study_.warnings.push_back(fmt::format(
            "the data run from t = {} to {}, but the model starts long before, at {}; to start with the data give {}, "
            "and if it is meant give {}",
            first, last, from, option_setting(Option::From, fmt::format("{}", first)),
            option_setting(Option::From, fmt::format("{}", from))));
    }

    void check_draws() {
        compiler::CheckedModel& model = study_.model;
        std::map<const compiler::NodeId*, std::size_t> replaced;  // Definitions, by how many courses set them aside.
        for (const Course& course : study_.courses) {
            for (const Binding& binding : course.condition.bindings)
                ++replaced[&model.parameters[binding.parameter].value];
        }
        compiler::Nodes formulas;
        for (const compiler::NodeId* place : model.formulas()) {
            if (!replaced.contains(place) || replaced[place] < study_.courses.size()) formulas.push_back(*place);
        }
        const auto is_draw = [&](compiler::NodeId id) { return model.graph.calls(id, compiler::Native::Role::Draw); };
        if (std::ranges::any_of(model.graph.subgraph(formulas).nodes, is_draw)) {
            study_.warnings.emplace_back(
                "the model holds a random draw, which the fit takes at one fixed value, so the "
                "estimates change with the seed; set what is drawn to a number");
        }
    }

    const Model& model_;
    const detail::Program& program_;
    const Records& data_;
    Options options_;
    std::map<std::string, double> for_experiments_;  // Settings such as x(0)@label.
    Study study_;
    std::optional<Observer> observer_;
};

}  // namespace

Study study_of(const Model& model, const Records& data, const std::vector<Estimate>& estimates,
               const Options& options) {
    if (estimates.size() > max_unknowns) throw Error(fmt::format("at most {} values can be estimated", max_unknowns));
    return Builder(model, data, options).build(estimates);
}

}  // namespace odec::fit

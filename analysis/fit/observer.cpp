#include "analysis/fit/observer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "analysis/sweep/inputs.hpp"
#include "compiler/model/formula.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

using compiler::in_quotes;

/// What is wrong with a count, if anything.
std::string fault_of_count(const Observation& count) {
    if (count.sd || count.weight != 1) return "is a count, which takes no standard deviation and no weight but 0 or 1";
    if (count.censoring == Censoring::None) {
        const bool is_whole = count.value >= 0 && count.value == std::floor(count.value);
        return is_whole ? "" : fmt::format("is {}, but a count is a whole number from 0 up", count.value);
    }
    const bool says_something = count.censoring == Censoring::Below ? count.value > 0 : count.value >= 0;
    if (says_something && count.value <= max_count_limit) return "";
    return fmt::format("is a censored count, whose limit must part the counts from 0 to {}", max_count_limit);
}

}  // namespace

std::size_t column_of(const Model& model, const std::string& name) {
    const auto column = model.column_index(name);
    if (!column || *column == 0) {
        const std::vector<std::string_view> known(model.columns().begin() + 1, model.columns().end());
        throw Error("the model has no state or output " + in_quotes(name) + compiler::suggest(name, known));
    }
    return *column;
}

Observer::Observer(Study& study, const Model& model, const Records& data, std::map<std::string, double>& settings)
    : study_(study), model_(model), data_(data), settings_(settings) {
    compiler::CheckedModel& checked = study.model;
    const std::size_t n = checked.states.size();
    for (std::size_t i = 0; i + 1 < model.columns().size(); ++i)
        study.columns.push_back(
            {model.columns()[i + 1], i < n ? checked.graph.state(i) : checked.outputs[i - n].value});
    study.placeholders.push_back(study.add_parameter("(sd)", compiler::Graph::one));
}

/// A parameter of the error model alone. It takes any setting of that name for its value.
std::size_t Observer::add_own(const std::string& name, double value) {
    if (own_.contains(name)) return own_.at(name).parameter;
    if (const auto setting = settings_.extract(name)) {
        value = setting.mapped();
        if (!std::isfinite(value)) throw Error(in_quotes(name) + " must be set to a finite number");
    }
    const std::size_t parameter =
        study_.add_parameter(name, study_.model.graph.constant(std::isnan(value) ? 1 : value));
    own_[name] = {parameter, value};
    return parameter;
}

compiler::NodeId Observer::meaning_in_formula(const std::string& name, const std::vector<Estimate>& estimates,
                                              const FindParameter& parameter_for) {
    compiler::Graph& graph = study_.model.graph;
    if (const std::size_t column = model_.column_index(name).value_or(0); column > 0)
        return study_.columns[column - 1].value;
    if (own_.contains(name) || detail::find_input(model_, name)) return graph.parameter(parameter_for(name));
    if (name == "t" || name == "pi" || name == "π") return compiler::no_node;
    if (settings_.contains(name) || std::ranges::count(estimates, name, &Estimate::name) > 0)
        return graph.parameter(add_own(name, 1));
    throw Error(in_quotes(name) + " is no parameter or column of the model, and is neither estimated nor set");
}

void Observer::read_deviations(const std::vector<Estimate>& estimates, const FindParameter& parameter_for) {
    if (is_of_counts(data_.errors) && (!data_.sd.empty() || data_.is_logarithmic))
        throw Error(
            "the scatter of counts follows from their mean, so they take no standard deviation and no logarithm");
    for (const auto& [name, text] : data_.sd) {
        Deviation& deviation = deviations_[name.empty() ? 0 : column_of(model_, name)];
        if (text == "estimate") continue;
        double number = 0;
        if (const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
            error == std::errc() && end == text.data() + text.size()) {
            deviation.number = number;
            continue;
        }
        try {
            deviation.formula = compiler::parse_formula(text, study_.model.graph, [&](const std::string& word) {
                return meaning_in_formula(word, estimates, parameter_for);
            });
        } catch (const Error& error) {
            throw Error(fmt::format("in the standard deviation {}, {}", in_quotes(text), error.what()));
        }
        deviation.number = study_.model.graph.value_of(deviation.formula);
    }
    // Only for plain least squares can the scatter be left until the search is over.
    bool needs_scatter = data_.errors == ErrorModel::Laplace;
    std::string first_name;
    for (const Record& experiment : data_.experiments) {
        for (const Observation& each : experiment.observations) {
            if (each.weight == 0) continue;
            if (each.sd) return;
            needs_scatter = needs_scatter || each.censoring != Censoring::None;
            if (first_name.empty()) first_name = each.name;
            has_several_names_ = has_several_names_ || each.name != first_name;
        }
    }
    if (!needs_scatter || !deviations_.empty() || is_of_counts(data_.errors)) return;
    deviations_[0] = {};
    if (data_.errors == ErrorModel::Normal)
        study_.warnings.emplace_back("censored values need a standard deviation, so that of each column is estimated");
}

/// `deviation` is null unless a formula or an estimate is to multiply the number that each point brings.
std::size_t Observer::observable_for(std::size_t column, const Deviation* deviation) {
    // At this the counts are Poisson's.
    constexpr double least_dispersion = 1e-9;
    constexpr double first_dispersion = 0.1;
    const auto [entry, is_new] = observables_.emplace(std::pair(column, deviation), study_.observables.size());
    if (!is_new) return entry->second;
    compiler::Graph& graph = study_.model.graph;
    Observable observable = study_.columns[column - 1];
    observable.scale = data_.is_logarithmic ? Scale::Log : Scale::Linear;
    observable.errors = data_.errors;
    compiler::NodeId factor = deviation != nullptr ? deviation->formula : compiler::Graph::one;
    if (data_.errors == ErrorModel::NegativeBinomial) {
        const bool is_plain = !has_several_names_ && !detail::find_input(model_, "dispersion");
        const std::string name = is_plain ? "dispersion" : "dispersion(" + observable.name + ")";
        factor = graph.parameter(add_own(name, first_dispersion));
        spreads_[column] = {name, least_dispersion, infinity, true};
    } else if (factor == compiler::no_node) {
        const std::string name = "sd(" + observable.name + ")";
        observable.scatter = add_own(name, not_a_number);
        factor = graph.parameter(*observable.scatter);
        spreads_[column] = {.name = name, .is_logarithmic = true};
    }
    observable.sigma = graph.make(compiler::Op::Mul, graph.parameter(study_.placeholders.front()), factor);
    study_.observables.push_back(std::move(observable));
    return entry->second;
}

void Observer::check(const Observation& measurement, bool has_sd, const std::string& experiment) {
    const auto refuse = [&](const std::string& cause) {
        const std::string where = experiment.empty() ? "" : " in " + in_quotes(experiment);
        throw Error(fmt::format("the measurement of {} at t = {}{} {}", in_quotes(measurement.name), measurement.time,
                                where, cause));
    };
    if (!(measurement.time > -infinity) || !std::isfinite(measurement.value)) refuse("is not a finite number");
    if (measurement.weight < 0 || !std::isfinite(measurement.weight)) refuse("needs a weight of 0 or more");
    if (measurement.weight == 0) return;
    if (is_of_counts(data_.errors)) {
        if (const std::string fault = fault_of_count(measurement); !fault.empty()) refuse(fault);
        return;
    }
    if (const double sd = measurement.sd.value_or(1); sd <= 0 || !std::isfinite(sd))
        refuse(fmt::format("needs a positive standard deviation, not {}", sd));
    if (data_.is_logarithmic && measurement.value <= 0)
        refuse(fmt::format("is {}, which has no logarithm", measurement.value));
    if (!first_) {
        first_ = measurement;
        study_.is_sigma_relative = !has_sd;
    }
    if (has_sd != study_.is_sigma_relative) return;
    refuse(fmt::format("has {} standard deviation, unlike that of {} at t = {}; give one for all or for none",
                       has_sd ? "a" : "no", in_quotes(first_->name), first_->time));
}

std::optional<Point> Observer::point_of(Observation measurement, const std::string& experiment) {
    const std::size_t column = column_of(model_, measurement.name);
    const auto given = deviations_.find(deviations_.contains(column) ? column : 0);
    Deviation* deviation = !measurement.sd && given != deviations_.end() ? &given->second : nullptr;
    if (deviation != nullptr) {
        deviation->is_used = true;
        measurement.sd = deviation->number;
    }
    check(measurement, measurement.sd || deviation != nullptr, experiment);
    if (measurement.weight == 0) return std::nullopt;
    const double sigma = measurement.sd.value_or(1) / std::sqrt(measurement.weight);
    return Point{observable_for(column, measurement.sd ? nullptr : deviation),
                 measurement.time,
                 measurement.value,
                 {{sigma}},
                 measurement.censoring,
                 measurement.later_doses};
}

void Observer::warn_of_unused() {
    for (const auto& [name, text] : data_.sd) {
        const Deviation& deviation = deviations_.at(name.empty() ? 0 : column_of(model_, name));
        if (!deviation.is_used && !deviation.number)
            study_.warnings.push_back("no measurement takes the standard deviation " + in_quotes(text));
    }
}

std::optional<Observer::Own> Observer::own(const std::string& name) const {
    return own_.contains(name) ? std::optional(own_.at(name)) : std::nullopt;
}

}  // namespace odec::fit

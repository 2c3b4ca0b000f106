#include "analysis/fit/compiled_study.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "analysis/fit/likelihood.hpp"
#include "analysis/fit/simulator.hpp"
#include "analysis/sweep/inputs.hpp"
#include "api/access.hpp"
#include "api/resolve.hpp"
#include "compiler/model/singularities.hpp"
#include "compiler/variational/variational.hpp"

namespace odec::fit {
namespace {

using namespace compiler;
using detail::Access;

std::vector<NodeId*> formulas_of(std::vector<Observable>& observables) {
    std::vector<NodeId*> places;
    for (Observable& observable : observables) places.insert(places.end(), {&observable.value, &observable.sigma});
    return places;
}

/// Only a run knows the past, so it reports those values as outputs, which follow the states in a row.
Nodes read_past_from_outputs(CheckedModel& model, const Nodes& roots) {
    Graph& graph = model.graph;
    const auto is_past = [&](NodeId id) {
        return graph.calls(id, Native::Role::Past) || graph.calls(id, Native::Role::Slope);
    };
    return graph.rewrite(graph.subgraph(roots), [&](NodeId id, const std::array<NodeId, 3>&) {
        if (!is_past(id)) return no_node;
        model.outputs.push_back({fmt::format("(past {})", model.outputs.size()), id});
        return graph.state(model.states.size() + model.outputs.size() - 1);
    });
}

std::set<std::size_t> parameters_read(Graph& graph, const Nodes& roots) {
    std::set<std::size_t> parameters;
    for (const NodeId id : graph.subgraph(roots).nodes) {
        if (graph[id].op == Op::Variable && graph[id].space == Space::Parameter) parameters.insert(graph[id].index);
    }
    return parameters;
}

std::set<std::size_t> estimated_parameters(const Study& study) {
    std::set<std::size_t> parameters;
    for (const Course& course : study.courses) {
        for (const Binding& binding : course.condition.bindings) {
            if (binding.term.unknown) parameters.insert(binding.parameter);
        }
    }
    return parameters;
}

/// Errs on the side of yes.
bool has_estimated_sigma(Study& study) {
    std::set<std::size_t> moving = estimated_parameters(study);
    for (const Course& course : study.courses) {
        for (const Point& point : course.points) {
            for (std::size_t i = 0; i < point.arguments.size(); ++i) {
                if (point.arguments[i].unknown) moving.insert(study.placeholders[i]);
            }
        }
    }
    Graph& graph = study.model.graph;
    return std::ranges::any_of(study.observables, [&](const Observable& observable) {
        return graph.depends_on(observable.sigma, Space::State) ||
               std::ranges::any_of(parameters_read(graph, {observable.sigma}), [&](std::size_t parameter) {
                   return moving.contains(parameter) || !graph.value_of(study.model.parameters[parameter].value);
               });
    });
}

/// The model has lost its outputs, among which a sigma may have been.
std::size_t count_spread_unknowns(Study& study) {
    Graph& graph = study.model.graph;
    Nodes sigmas;
    Nodes others;
    for (const NodeId* place : study.model.formulas()) others.push_back(*place);
    for (const Observable& observable : study.observables) {
        sigmas.push_back(observable.sigma);
        others.push_back(observable.value);
    }
    std::set<std::size_t> parameters = parameters_read(graph, sigmas);
    for (const std::size_t parameter : parameters_read(graph, others)) parameters.erase(parameter);
    std::set<std::size_t> unknowns;
    for (const Course& course : study.courses) {
        for (const auto& [parameter, term] : course.condition.bindings) {
            if (term.unknown && parameters.contains(parameter)) unknowns.insert(*term.unknown);
        }
        for (const Point& point : course.points) {
            const std::size_t first = study.observables[point.observable].value_arguments;
            for (const Term& term : std::span(point.arguments).subspan(first)) {
                if (term.unknown) unknowns.insert(*term.unknown);
            }
        }
    }
    return unknowns.size();
}

Variant plain_variant(Study& study, Options options, bool use_cache) {
    CheckedModel& model = study.model;
    if (!model.noises.empty())
        throw Error("a model with noise cannot be fitted by least squares, since no two of its runs agree");
    model.outputs.clear();
    model.aliases.clear();
    model.usual_columns.clear();
    model.end = model.start;
    rewrite_formulas(formulas_of(study.observables), [&](const Nodes& roots) {
        return model.channels.empty() ? resolve_removable(model, roots) : read_past_from_outputs(model, roots);
    });
    std::vector<Reading> readings;
    readings.reserve(study.observables.size());
    for (const Observable& observable : study.observables)
        readings.push_back({Tape(model.graph, std::array{observable.value, observable.sigma})});

    const Model compiled = Access::compile(model, use_cache);
    options.set.clear();
    options.to = options.from;
    options.rows = Rows::final();
    options.progress = nullptr;
    options = detail::with_defaults(Access::program(compiled), std::move(options));
    detail::plan_of(Access::program(compiled), options);
    return {compiled, std::move(options), std::move(readings)};
}

std::vector<Reading> readings_with_slopes(CheckedModel& wider, const Study& study,
                                          const std::vector<std::size_t>& parameters) {
    std::vector<Direction> directions = wider.directions;
    for (std::size_t k = directions.size(); k < parameters.size(); ++k) {
        Nodes& seeds = directions.emplace_back().parameters;
        seeds.assign(parameters[k] + 1, Graph::zero);
        seeds.back() = Graph::one;
    }
    std::vector<Reading> readings;
    for (const Observable& observable : study.observables) {
        Nodes roots{observable.value, observable.sigma};
        SymbolicMatrix slopes =
            tangent_matrix(wider.graph, roots, directions, study.model.states.size(), Overflow::Spreads);
        roots.insert(roots.end(), slopes.entries.begin(), slopes.entries.end());
        readings.push_back({Tape(wider.graph, roots), std::move(slopes.row_starts), std::move(slopes.columns)});
    }
    return readings;
}

Variant sensitive_variant(const Study& study, const Variant& plain) {
    CheckedModel model = study.model;
    Nodes formulas;
    for (const NodeId* place : model.formulas()) formulas.push_back(*place);
    for (const Compartment& compartment : study.compartments)
        formulas.push_back(study.observables[compartment.size].value);
    std::set<std::size_t> dynamic = parameters_read(model.graph, formulas);
    for (const Event* event : model.all_events()) {
        for (const Assignment& set : event->assignments) {
            if (set.target == Space::Parameter) dynamic.insert(set.index);
        }
    }
    // A parameter that only observables read needs no tangents.
    const std::set<std::size_t> estimated = estimated_parameters(study);
    std::vector<std::size_t> parameters(estimated.begin(), estimated.end());
    const auto others = std::ranges::partition(parameters, [&](std::size_t i) { return dynamic.contains(i); });
    std::vector<Input> inputs;
    for (auto each = parameters.begin(); each != others.begin(); ++each) inputs.push_back({Space::Parameter, *each});
    parameters.insert(parameters.end(), study.placeholders.begin(), study.placeholders.end());
    if (inputs.empty() && model.channels.empty())
        return {plain.model, plain.options, readings_with_slopes(model, study, parameters), parameters};

    auto [wider, zeroed_names] = with_sensitivities(std::move(model), inputs);
    std::vector<Reading> readings = readings_with_slopes(wider, study, parameters);
    std::vector<std::size_t> units;
    for (std::size_t k = 0; k < inputs.size(); ++k) {
        units.push_back(wider.parameters.size());
        wider.parameters.push_back({fmt::format("(unit {})", k), Graph::one});
    }
    std::map<std::string, std::size_t> indices;
    for (std::size_t i = 0; i < wider.parameters.size(); ++i) indices.emplace(wider.parameters[i].name, i);
    std::multimap<std::size_t, std::size_t> zeroed_with;
    for (const auto& [given, zeroed] : zeroed_names) {
        if (indices.contains(given) && indices.contains(zeroed)) zeroed_with.emplace(indices[given], indices[zeroed]);
    }
    const Model compiled = detail::compile_variant(plain.model, std::move(wider));
    Options options = plain.options;
    options.cd_order = detail::repeat_cd_order(plain.model, compiled.states(), options.cd_order);
    return {compiled, options, std::move(readings), parameters, inputs.size(), units, std::move(zeroed_with)};
}

}  // namespace

CompiledStudy::CompiledStudy(Study study, Options options, bool use_cache)
    : study_(std::move(study)),
      given_options_(std::move(options)),
      estimates_sigma_(has_estimated_sigma(study_)),
      plain_(plain_variant(study_, given_options_, use_cache)) {
    given_options_.progress = nullptr;
    for (const Unknown& unknown : study_.unknowns) {
        names_.push_back(unknown.name);
        values_.push_back(unknown.value);
    }
    for (const Course& course : study_.courses) points_ += course.points.size();
    if (names_.size() > max_unknowns || points_ * names_.size() > max_slopes) {
        throw Error(
            fmt::format("{} estimates from {} measurements are too many; the limits are {}, and {} for their "
                        "product",
                        names_.size(), points_, max_unknowns, max_slopes));
    }
    spread_unknowns_ = count_spread_unknowns(study_);
    find_scatters();
    lend_simulator()->plain().runner().check_times(values_);
}

/// One that is given no value takes the size of its residuals at the given values.
void CompiledStudy::find_scatters() {
    const auto has_scatter = [](const Observable& observable) { return observable.scatter.has_value(); };
    if (std::ranges::none_of(study_.observables, has_scatter)) return;
    for (std::size_t j = 0; j < values_.size(); ++j) {
        if (std::isnan(values_[j])) values_[j] = std::clamp(1.0, study_.unknowns[j].lower, study_.unknowns[j].upper);
    }
    Vector fitting;
    try {
        const Loan simulator = lend_simulator();
        simulator->plain().runner().check_times(values_);
        simulator->plain().predict(values_, simulator->scratch());
        fitting = with_fitting_scatters(study_, values_, simulator->scratch());
    } catch (const Failure&) {
        fitting = values_;  // A search or an evaluation will say why.
    }
    for (std::size_t j = 0; j < values_.size(); ++j) {
        if (std::isnan(study_.unknowns[j].value)) study_.unknowns[j].value = values_[j] = fitting[j];
    }
}

std::unique_ptr<CompiledStudy> CompiledStudy::observing_columns() const {
    Study study = study_;
    study.model = given_model_;
    study.observables = given_observables_;
    study.observables.insert(study.observables.end(), study.columns.begin(), study.columns.end());
    for (Observable& observable : study.observables) {
        observable.sigma = Graph::one;
        observable.scatter.reset();
    }
    return std::make_unique<CompiledStudy>(std::move(study), given_options_, Access::uses_cache(plain_.model));
}

CompiledStudy::~CompiledStudy() = default;

double CompiledStudy::accuracy() const {
    // At a fixed step the error is a smooth function of the parameters, so only rounding hides a change.
    constexpr double rounding = 1e-13;
    const Options& options = plain_.options;
    const double rtol = options.rtol.value_or(0);
    return options.step ? rounding : std::max(rounding, rtol > 0 ? rtol : options.atol.value_or(0));
}

const Variant* CompiledStudy::sensitive() const {
    std::call_once(has_tried_tangents_, [&] {
        if (!obstacle_to_tangents(study_.model).empty()) return;
        try {
            sensitive_ = sensitive_variant(study_, plain_);
        } catch (const Error&) {
            sensitive_.reset();  // Differences stand in.
        }
    });
    return sensitive_ ? &*sensitive_ : nullptr;
}

CompiledStudy::Loan CompiledStudy::lend_simulator() const {
    const auto take_back = [this](Simulator* simulator) {
        const std::scoped_lock lock(mutex_);
        idle_.emplace_back(simulator);
    };
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) idle_.push_back(std::make_unique<Simulator>(*this));
    Loan loan(idle_.back().release(), take_back);
    idle_.pop_back();
    return loan;
}

}  // namespace odec::fit

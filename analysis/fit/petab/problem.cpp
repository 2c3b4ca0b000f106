// From a PEtab problem's files to a study.
#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "analysis/fit/compiled_study.hpp"
#include "analysis/fit/petab/conditions.hpp"
#include "compiler/csv/sheet.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/fit.hpp"

namespace odec {
namespace fit::petab {
namespace {

using compiler::in_quotes;

constexpr std::size_t max_placeholders = 1000;
// Each formula has placeholders of its own kind, such as noiseParameter2_ID, and a column that fills them.
constexpr std::array<const char*, 2> kinds{"observable", "noise"};

struct Definition {
    std::size_t index = 0;
    std::array<std::size_t, 2> arguments{};  // Of each kind.
    std::array<std::string, 2> rules;
    std::set<std::string> needs;  // What it reads that only a condition can give a value.
};

class Reader {
public:
    Reader(const Manifest& files, const Options& options)
        : model_(files.model),
          parameter_rows_(read_rows(files.parameters, "parameterId")),
          condition_rows_(read_rows(files.conditions, "conditionId")),
          measurement_rows_(read_rows(files.measurements, "observableId")),
          parameters_(parameter_rows_, options.set),
          conditions_(condition_rows_, parameters_, model_) {
        if (measurement_rows_.empty()) throw Error(files.measurements.front().string() + ": there is no measurement");
        for (const Row& row : parameter_rows_) {
            if (model_.find(row["parameterId"]) != nullptr) take_parameter(row["parameterId"], row);
        }
        for (const Row& row : read_rows(files.observables, "observableId")) add_observable(row);
    }

    Study read() && {
        std::map<Conditions::Pair, std::vector<Point>> points;
        std::set<Conditions::Pair> used;
        for (const Row& row : measurement_rows_) {
            static_cast<void>(row.required("simulationConditionId"));
            const Conditions::Pair pair{conditions_.id_under(row, "preequilibrationConditionId"),
                                        conditions_.id_under(row, "simulationConditionId")};
            points[pair].push_back(point_of(row, pair.second));
            used.insert(pair);
        }
        conditions_.extend(model_, used);
        if (std::ranges::any_of(used, [](const Conditions::Pair& pair) { return !pair.first.empty(); }))
            prepare_for_preequilibration();
        translate();
        for (auto& [pair, of_pair] : points) add_course(pair, std::move(of_pair));
        study_.unknowns = parameters_.unknowns;
        return std::move(study_);
    }

private:
    void take_parameter(const std::string& id, const Row& row) {
        if (const Quantity* own = model_.find(id)) {
            if (own->kind != Quantity::Kind::Parameter && own->kind != Quantity::Kind::Compartment)
                row.refuse(in_quotes(id) + " is no parameter, but a species or a reaction of the model");
            model_.require_settable(id, row);
        }
        const Term& term = parameters_.terms.at(id);
        model_.set_parameter(id, std::isnan(term.number) ? 1 : term.number);
        if (term.unknown) estimated_[id] = term;
    }

    std::string placeholder(std::size_t index) {
        while (placeholders_.size() <= index) {
            placeholders_.push_back(model_.fresh_id(fmt::format("placeholder{}", placeholders_.size())));
            model_.set_parameter(placeholders_.back(), 1);
        }
        return placeholders_[index];
    }

    /// From 1, or 0 for another name.
    static std::size_t placeholder_number(std::string_view name, std::size_t kind, const std::string& observable) {
        const std::string prefix = std::string(kinds[kind]) + "Parameter";
        if (!name.starts_with(prefix)) return 0;
        name.remove_prefix(prefix.size());
        std::size_t value = 0;
        const char* end = std::from_chars(name.data(), name.data() + name.size(), value).ptr;
        return std::string_view(end, name.data() + name.size()) == "_" + observable && value <= max_placeholders ? value
                                                                                                                 : 0;
    }

    Formula meaning_of(const std::string& name, const Row& row, Definition& definition, std::size_t formula) {
        const std::string& observable = row["observableId"];
        for (std::size_t kind = 0; kind <= formula; ++kind) {
            const std::size_t count = placeholder_number(name, kind, observable);
            if (count == 0 || (kind < formula && count > definition.arguments[kind])) continue;
            definition.arguments[kind] = std::max(definition.arguments[kind], count);
            return id(placeholder((kind == 0 ? 0 : definition.arguments[0]) + count - 1));
        }
        if (model_.find(name) == nullptr && parameters_.terms.contains(name)) take_parameter(name, row);
        if (model_.find(name) == nullptr && conditions_.sets(name)) {
            model_.set_parameter(name, std::numeric_limits<double>::quiet_NaN());
            only_in_conditions_.insert(name);
        }
        if (only_in_conditions_.contains(name)) definition.needs.insert(name);
        if (model_.find(name) != nullptr) return id(name);
        if (const auto other = definitions_.find(name);
            other != definitions_.end() && !other->second.rules[0].empty()) {
            if (name != observable) definition.needs.insert(other->second.needs.begin(), other->second.needs.end());
            if (name == observable || other->second.arguments[0] == 0) return id(other->second.rules[0]);
        }
        const std::string word = csv::lower_case(name);
        if (word == "time" || name == "t") return {Formula::Kind::Time};
        if (word == "true" || word == "false") return number(word == "true" ? 1 : 0);
        if (word == "inf") return number(infinity);
        if (name == "pi") return number(std::numbers::pi);
        throw Error("neither the model nor a table has " + in_quotes(name) + model_.hint_for(name));
    }

    void add_observable(const Row& row) {
        const std::string& name = row.required("observableId");
        const auto [entry, is_new] = definitions_.emplace(name, Definition{study_.observables.size()});
        if (!is_new) row.refuse(in_quotes(name) + " is listed twice");
        Definition& definition = entry->second;
        for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
            const std::string column = std::string(kinds[kind]) + "Formula";
            const std::string owner = fmt::format("the {} of {}", column, in_quotes(name));
            const std::string& text = row.required(column);
            Formula formula;
            try {
                formula = parse_formula(
                    text, [&](const std::string& word) { return meaning_of(word, row, definition, kind); });
            } catch (const Error& error) {
                row.refuse("in " + owner + ", " + error.what());
            }
            definition.rules[kind] =
                model_.add_rule(fmt::format("{}_formula{}", kinds[kind], definition.index), std::move(formula), owner);
        }
        study_.observables.push_back(
            {.name = name,
             .scale = scale_under(row, "observableTransformation"),
             .errors = static_cast<ErrorModel>(row.choice("noiseDistribution", {"normal", "laplace"})),
             .value_arguments = definition.arguments[0]});
    }

    [[nodiscard]] Point point_of(const Row& row, const std::string& condition) const {
        const std::string& name = row.required("observableId");
        const auto found = definitions_.find(name);
        if (found == definitions_.end()) row.refuse("there is no observable " + in_quotes(name));
        const Definition& definition = found->second;
        for (const std::string& needed : definition.needs) {
            if (!conditions_.sets(needed, condition))
                row.refuse(fmt::format("{} has no value in the condition {}", in_quotes(needed), in_quotes(condition)));
        }
        Point point{definition.index, row.number("time").value_or(-1), row.number("measurement").value_or(infinity)};
        if (point.time < 0) row.refuse("the time must be 0 or more, or inf");
        if (!std::isfinite(point.value)) row.refuse("the measurement must be a finite number");
        if (study_.observables[point.observable].scale != Scale::Linear && point.value <= 0)
            row.refuse(fmt::format("{} is compared by its logarithm, and {} has none", in_quotes(name), point.value));
        for (std::size_t kind = 0; kind < kinds.size(); ++kind) {
            const std::string column = std::string(kinds[kind]) + "Parameters";
            const std::vector<std::string> cells = row.list(column);
            if (cells.size() != definition.arguments[kind]) {
                row.refuse(fmt::format("{} takes {} {}, but the row gives {}", in_quotes(name),
                                       definition.arguments[kind], column, cells.size()));
            }
            for (const std::string& cell : cells)
                point.arguments.push_back(conditions_.override_of(cell, row, condition, model_));
        }
        return point;
    }

    void prepare_for_preequilibration() {
        model_.prepare_for_preequilibration();
        for (const Quantity& species : model_.quantities()) {
            if (species.kind != Quantity::Kind::Species || species.has_only_substance) continue;
            const Quantity* compartment = model_.find(species.compartment);
            if (compartment != nullptr && !compartment->is_point && model_.varies(compartment->id))
                diluted_[compartment->id].push_back(species.id);
        }
    }

    /// Of the species whose concentration changes with the size, those that the model holds as amounts.
    void add_compartment(const std::string& id, compiler::NodeId size, const std::vector<std::string>& species) {
        Compartment compartment{study_.observables.size()};
        for (const std::string& name : species) {
            const auto found = variables_.find(name);
            if (found != variables_.end() && found->second.is_state) compartment.amounts.push_back(found->second.index);
        }
        compiler::Graph& graph = study_.model.graph;
        if (std::ranges::any_of(graph.subgraph(std::array{size}).nodes,
                                [&](compiler::NodeId node) { return graph[node].op == compiler::Op::Native; }))
            throw Error("odec cannot pre-equilibrate a model in which the size of " + in_quotes(id) + " reads a delay");
        study_.observables.push_back({.name = id, .value = size});
        study_.compartments.push_back(std::move(compartment));
    }

    void translate() {
        std::map<std::string, std::string> sizes;
        for (const auto& [name, species] : diluted_)
            sizes[name] = model_.add_rule(name + "_size", id(name), "the size of " + in_quotes(name));
        compiler::CheckedModel& model = study_.model = model_.translate();
        for (const Diagnostic& warning : model.warnings) {
            study_.warnings.push_back(warning.file + (warning.line > 0 ? fmt::format(":{}", warning.line) : "") + ": " +
                                      warning.message);
        }
        for (std::size_t i = 0; i < model.parameters.size(); ++i)
            variables_.emplace(model.parameters[i].name, Variable{false, i});
        for (std::size_t i = 0; i < model.states.size(); ++i) {
            variables_.emplace(model.states[i].name, Variable{true, i});
            study_.columns.push_back({model.states[i].name, model.graph.state(i)});
        }
        std::unordered_map<std::string, compiler::NodeId> outputs;
        for (const compiler::Output& output : model.outputs) outputs.emplace(output.name, output.value);
        for (const auto& [name, definition] : definitions_) {
            study_.observables[definition.index].value = outputs.at(definition.rules[0]);
            study_.observables[definition.index].sigma = outputs.at(definition.rules[1]);
        }
        for (const auto& [name, species] : diluted_) add_compartment(name, outputs.at(sizes[name]), species);
        for (const std::string& id : placeholders_) study_.placeholders.push_back(variable_of(id).index);
    }

    struct Variable {
        bool is_state = false;
        std::size_t index = 0;
    };

    /// A species may be kept as its concentration, and the language keeps `t` for the time.
    [[nodiscard]] Variable variable_of(const std::string& id) const {
        for (const std::string& name : {id, "[" + id + "]", model_.fresh_id(id)}) {
            if (const auto found = variables_.find(name); found != variables_.end()) return found->second;
        }
        throw Error("the model's rules fix " + in_quotes(id) + ", so no table can set it");
    }

    Condition condition_of(const Conditions::Pair& pair, std::string label) {
        Settings settings = conditions_.settings_of(pair);
        settings.insert(estimated_.begin(), estimated_.end());
        Condition condition{std::move(label)};
        for (const auto& [id, term] : settings) {
            const auto [is_state, index] = variable_of(id);
            condition.bindings.push_back({is_state ? study_.initial_value_of(index) : index, term});
        }
        return condition;
    }

    void add_course(const Conditions::Pair& pair, std::vector<Point> points) {
        const auto& [before, during] = pair;
        std::ranges::sort(points, {}, &Point::time);
        Course course{.condition = condition_of(pair, before.empty() ? during : during + " after " + before),
                      .points = std::move(points)};
        if (!before.empty()) {
            const auto [entry, is_new] = preequilibrations_.emplace(before, study_.preequilibrations.size());
            if (is_new) study_.preequilibrations.push_back(condition_of({"", before}, before));
            course.preequilibration = entry->second;
            for (const std::string& target : conditions_.targets_of(during)) {
                if (const auto [is_state, index] = variable_of(target); is_state)
                    course.restarted_states.push_back(index);
            }
            std::ranges::sort(course.restarted_states);
        }
        study_.courses.push_back(std::move(course));
    }

    ExtendedModel model_;
    std::vector<Row> parameter_rows_, condition_rows_, measurement_rows_;
    Parameters parameters_;
    Conditions conditions_;
    Settings estimated_;  // Those that the model reads by their own ids.
    std::set<std::string> only_in_conditions_;
    std::map<std::string, std::vector<std::string>> diluted_;  // The species of each compartment that may change.
    std::vector<std::string> placeholders_;
    std::map<std::string, Definition> definitions_;
    std::unordered_map<std::string, Variable> variables_;
    std::map<std::string, std::size_t> preequilibrations_;
    Study study_;
};

}  // namespace
}  // namespace fit::petab

Fit Fit::from_petab(const std::filesystem::path& path, const Options& options, bool cache) {
    if (options.from.value_or(0) != 0) throw Error("the runs of a PEtab problem start at 0");
    fit::Study study = fit::petab::Reader(fit::petab::read_manifest(path), options).read();
    return Fit(std::make_shared<fit::CompiledStudy>(std::move(study), options, cache));
}

}  // namespace odec

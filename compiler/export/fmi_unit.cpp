#include "compiler/export/fmi_unit.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "compiler/export/c_texts.hpp"
#include "compiler/export/solver_source.hpp"
#include "compiler/print/c_tables.hpp"

namespace odec::compiler {
namespace {

/// When a host may set a variable, in the order of the unit's own list.
enum class Access : std::uint8_t { Calculated, Initial, Tunable, Input };

/// Its value reference is its place in the list, and its index in the model's structure is one more.
struct FmiVariable {
    std::string name;
    std::string_view causality, variability;
    Access access = Access::Calculated;
    double start = 0;
    std::string more;  ///< Attributes of its type.
};

std::string xml_text(std::string_view text) {
    std::string escaped;
    for (const char& letter : text) {
        escaped += letter == '&'   ? "&amp;"
                   : letter == '<' ? "&lt;"
                   : letter == '"' ? "&quot;"
                                   : std::string_view(&letter, 1);
    }
    return escaped;
}

std::string xml_number(double value) {
    return std::isnan(value) ? "NaN" : std::isinf(value) ? (value > 0 ? "INF" : "-INF") : fmt::format("{}", value);
}

class UnitBuilder {
public:
    UnitBuilder(ExportedModel& exported, const FmiDefaults& defaults)
        : exported_(exported),
          model_(exported.model),
          graph_(model_.graph),
          defaults_(defaults),
          states_(model_.states.size()),
          first_parameter_(2 * states_ + model_.outputs.size()) {
        // A host scales its absolute tolerance by this, which would otherwise swamp a model of tiny states.
        for (const double value : defaults.states) nominal_ = std::max(nominal_, std::abs(value));
        if (nominal_ == 0 || !(nominal_ < 1)) nominal_ = 1;
        list_states();
        list_parameters();
    }

    [[nodiscard]] std::string source(const std::optional<ExportedMethod>& method, const std::string& name) {
        SolverSource file(exported_, method, {c_double, name});
        file.add_routine("directional", changes());
        std::vector<std::string> access;
        access.reserve(variables_.size() + 1);
        for (const FmiVariable& variable : variables_)
            access.push_back(std::to_string(static_cast<int>(variable.access)));
        access.emplace_back("0");
        const double span = std::abs(defaults_.to - defaults_.from);
        file.add(fmt::format(R"(
static const char $_access_list[] = {{{}}};
static const double $_start_time = {:.17e}, $_span = {:e}, $_nominal = {:.17e};
enum {{ $_indicators = {} }};
)",
                             c_list(access), defaults_.from, span > 0 ? span : 1, nominal_, count_indicators()));
        // It tells this unit, and the states that it has saved, from any other.
        guid_ = fmt::format("odec-{:016x}", std::hash<std::string>()(file.text() + variables()));
        file.add(fmt::format("static const char $_guid[] = \"{}\";\n", guid_));
        file.add(c_text::fmi_common);
        file.add(c_text::fmi_model_exchange);
        if (method) file.add(c_text::fmi_co_simulation);
        return file.text();
    }

    [[nodiscard]] std::string description(const std::optional<ExportedMethod>& method, const std::string& name) {
        const auto kind = [&](std::string_view element, std::string_view abilities) {
            return fmt::format(R"(  <{0} modelIdentifier="{1}" canGetAndSetFMUstate="true" canSerializeFMUstate="true"
      providesDirectionalDerivative="true"{2}>
    <SourceFiles><File name="{1}.c"/></SourceFiles>
  </{0}>
)",
                               element, name, abilities);
        };
        std::string text = fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="{}" guid="{}" generationTool="odec"
    variableNamingConvention="flat" numberOfEventIndicators="{}">
)",
                                       name, guid_, count_indicators());
        text += kind("ModelExchange", "");
        if (method) text += kind("CoSimulation", R"( canHandleVariableCommunicationStepSize="true")");
        text +=
            R"(  <LogCategories><Category name="logStatusError"/><Category name="logStatusDiscard"/></LogCategories>)";
        text += fmt::format("\n  <DefaultExperiment startTime=\"{}\"", defaults_.from);
        if (defaults_.to > defaults_.from) text += fmt::format(" stopTime=\"{}\"", defaults_.to);
        if (defaults_.rtol > 0) text += fmt::format(" tolerance=\"{}\"", defaults_.rtol);
        if (method) text += fmt::format(" stepSize=\"{}\"", *method->plan.step);
        return text + "/>\n  <ModelVariables>\n" + variables() + "  </ModelVariables>\n  <ModelStructure>\n" +
               structure() + "  </ModelStructure>\n</fmiModelDescription>\n";
    }

private:
    void list_states() {
        for (std::size_t i = 0; i < states_; ++i) {
            const State& state = model_.states[i];
            variables_.push_back({state.name, "output", "continuous",
                                  graph_.value_of(state.initial) ? Access::Initial : Access::Calculated,
                                  defaults_.states[i], nominal_ == 1 ? "" : fmt::format(" nominal=\"{}\"", nominal_)});
        }
        for (std::size_t i = 0; i < states_; ++i) {
            variables_.push_back({"der(" + model_.states[i].name + ")", "local", "continuous", Access::Calculated, 0,
                                  fmt::format(" derivative=\"{}\"", i + 1)});
        }
        std::set<std::string_view> taken;
        for (const State& state : model_.states) taken.insert(state.name);
        for (const Parameter& parameter : model_.parameters) taken.insert(parameter.name);
        for (const Output& output : model_.outputs)
            variables_.push_back(
                {taken.contains(output.name) ? "output(" + output.name + ")" : output.name, "output", "continuous"});
    }

    /// To FMI, what an event changes is no parameter.
    void list_parameters() {
        const std::vector<bool> changes = model_.changing_parameters();
        for (std::size_t i = 0; i < model_.parameters.size(); ++i) {
            const bool follows = graph_.depends_on(model_.parameters[i].value, Space::Parameter);
            FmiVariable& variable = variables_.emplace_back(FmiVariable{
                model_.parameters[i].name, "parameter", "tunable", Access::Tunable, defaults_.parameters[i]});
            if (exported_.is_driven[i]) {
                variable.causality = exported_.is_input[i] ? "input" : "local";
                variable.variability = "continuous";
                variable.access = exported_.is_input[i] ? Access::Input : Access::Calculated;
            } else if (changes[i]) {
                variable.causality = "local";
                variable.variability = "discrete";
                variable.access = follows ? Access::Calculated : Access::Initial;
            } else if (follows) {
                variable.causality = "calculatedParameter";
                variable.access = Access::Calculated;
            }
        }
    }

    [[nodiscard]] std::size_t count_indicators() {
        const Switched& switched = exported_.switched;
        std::size_t count = 0;
        for (std::size_t i = 0; i < switched.switches.size(); ++i)
            count += !switched.switches[i].is_timed || exported_.reads_input(switched.functions[i]) ? 1 : 0;
        return count;
    }

    /// Of every variable, from those in Extra. The element after them says whether the run has yet to start.
    [[nodiscard]] Nodes changes() {
        Nodes all(variables_.size());
        for (std::size_t i = 0; i < all.size(); ++i) all[i] = graph_.variable(Space::Extra, i);
        const auto along = [&](std::span<const NodeId> roots) {
            return directional_derivative(graph_, roots, [&](Space space, std::size_t i) {
                return space == Space::State       ? all[i]
                       : space == Space::Parameter ? all[first_parameter_ + i]
                                                   : Graph::zero;
            });
        };
        for (const std::size_t i : exported_.followers)
            all[first_parameter_ + i] = along({&model_.parameters[i].value, 1})[0];
        Nodes starts;
        for (const State& state : model_.states) starts.push_back(state.initial);
        starts = along(starts);
        for (std::size_t i = 0; i < states_; ++i) {
            if (variables_[i].access == Access::Calculated)
                all[i] = graph_.make(Op::Select, graph_.variable(Space::Extra, all.size()), starts[i], all[i]);
        }
        // A term that does not move must add nothing, even where its slope is infinite, so the run's own derivatives
        // leave out the parameters that are no inputs.
        Nodes roots = exported_.switched.rates;
        roots.insert(roots.end(), exported_.outputs.begin(), exported_.outputs.end());
        const Nodes at_start = along(roots);
        const Nodes with_parameters = all;
        for (std::size_t i = 0; i < model_.parameters.size(); ++i) {
            if (!exported_.is_driven[i]) all[first_parameter_ + i] = Graph::zero;
        }
        const Nodes later = along(roots);
        all = with_parameters;
        for (std::size_t k = 0; k < roots.size(); ++k)
            all[states_ + k] =
                graph_.make(Op::Select, graph_.variable(Space::Extra, all.size()), at_start[k], later[k]);
        return all;
    }

    [[nodiscard]] std::string variables() const {
        std::string text;
        for (std::size_t i = 0; i < variables_.size(); ++i) {
            const auto& [name, causality, variability, access, start, more] = variables_[i];
            const bool is_calculated = access == Access::Calculated;
            text +=
                fmt::format(R"(    <ScalarVariable name="{}" valueReference="{}" causality="{}" variability="{}"{}>)"
                            "<Real{}{}/></ScalarVariable>\n",
                            xml_text(name), i, causality, variability,
                            access == Access::Input ? ""
                            : is_calculated         ? R"( initial="calculated")"
                                                    : R"( initial="exact")",
                            is_calculated ? "" : " start=\"" + xml_number(start) + '"', more);
        }
        return text;
    }

    /// The indices of the states and the inputs that a formula reads, so that a host sees no algebraic loop that is not
    /// there.
    void add_knowns(NodeId formula, std::set<std::size_t>& knowns) {
        std::set<std::size_t> seen;
        for (Nodes pending{formula}; !pending.empty();) {
            for (const NodeId id : graph_.subgraph(std::exchange(pending, {})).nodes) {
                const Node node = graph_[id];
                if (node.op != Op::Variable) continue;
                if (node.space == Space::State) knowns.insert(node.index + 1);
                if (node.space != Space::Parameter || !exported_.is_driven[node.index]) continue;
                if (exported_.is_input[node.index]) knowns.insert(first_parameter_ + node.index + 1);
                if (seen.insert(node.index).second) pending.push_back(model_.parameters[node.index].value);
            }
        }
    }

    [[nodiscard]] std::string structure() {
        std::string outputs;
        std::string derivatives;
        std::string initial;
        for (std::size_t i = 0; i < variables_.size(); ++i) {
            if (variables_[i].access == Access::Calculated &&
                (i < first_parameter_ || variables_[i].causality == "calculatedParameter"))
                initial += fmt::format("      <Unknown index=\"{}\"/>\n", i + 1);
            if (i >= first_parameter_) continue;
            const bool is_rate = i >= states_ && i < 2 * states_;
            std::set<std::size_t> knowns;
            add_knowns(i < states_ ? graph_.state(i)
                       : is_rate   ? model_.states[i - states_].rate
                                   : exported_.outputs[i - 2 * states_],
                       knowns);
            (is_rate ? derivatives : outputs) +=
                fmt::format("      <Unknown index=\"{}\" dependencies=\"{}\"/>\n", i + 1, fmt::join(knowns, " "));
        }
        const auto section = [](std::string_view element, const std::string& rows) {
            return rows.empty() ? rows : fmt::format("    <{0}>\n{1}    </{0}>\n", element, rows);
        };
        return section("Outputs", outputs) + section("Derivatives", derivatives) + section("InitialUnknowns", initial);
    }

    ExportedModel& exported_;
    CheckedModel& model_;
    Graph& graph_;
    const FmiDefaults& defaults_;
    std::size_t states_, first_parameter_;
    double nominal_ = 0;
    std::vector<FmiVariable> variables_;
    std::string guid_;
};

}  // namespace

FmiUnit fmi_unit(ExportedModel& exported, const std::optional<ExportedMethod>& method, const std::string& name,
                 const FmiDefaults& defaults) {
    UnitBuilder builder(exported, defaults);
    std::string source = builder.source(method, name);
    return {builder.description(method, name), std::move(source)};
}

}  // namespace odec::compiler

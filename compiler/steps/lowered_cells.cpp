#include "compiler/steps/lowered_cells.hpp"

#include <algorithm>
#include <set>

#include "compiler/model/start.hpp"
#include "compiler/steps/cell_builder.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/removable.hpp"
#include "compiler/symbolic/scales.hpp"
#include "compiler/symbolic/taylor.hpp"

namespace odec::compiler {
namespace {

// Past this many operations in all the groups, LLVM takes longer than writing the cells out would.
constexpr std::size_t max_group_operations = 20'000;
// Of states and invariants, by all the cells. It bounds the arrays of the kernels.
constexpr std::size_t max_cell_reads = 100'000'000;

std::size_t operations_of(Graph& graph, const Nodes& values) {
    Routine routine;
    routine.store(Space::Result, 0, values);
    return count_operations(graph, routine);
}

class CellLowering {
public:
    CellLowering(CheckedModel& outline, const std::shared_ptr<const CellModel>& model)
        : graph_(outline.graph),
          model_(*model),
          usual_(outline.usual_parameters.empty() ? default_parameters(outline) : outline.usual_parameters),
          lowered_{model} {}

    std::optional<LoweredCells> run() && {
        lowered_.written_rates = system_of(graph_, model_.rate_groups, model_.sums);
        lowered_.outputs = system_of(graph_, model_.output_groups, model_.sums);
        if (is_too_large()) return std::nullopt;
        for (CellSystem* system : {&lowered_.written_rates, &lowered_.outputs}) {
            for (CellGroup* group : system->all_groups()) resolve_singularities(*group);
        }
        for (CellGroup group : model_.initial_groups) {
            resolve_singularities(group);
            lowered_.initial.add(graph_, model_, group, stores_at_target(group, Space::Result));
        }
        if (!list_coincidences() || !expose()) return std::nullopt;
        lowered_.arguments = CellArguments(graph_, lowered_.model, lowered_.switched_rates);
        if (lowered_.arguments.phases + lowered_.arguments.distances > max_operations) return std::nullopt;
        return std::move(lowered_);
    }

private:
    [[nodiscard]] bool is_too_large() {
        std::size_t reads = 0;
        std::set<Nodes> shapes;
        for (const CellSystem* system : {&lowered_.written_rates, &lowered_.outputs}) {
            for (const CellGroup* group : system->all_groups()) {
                const auto is_invariant = [&](NodeId id) { return graph_.is_invariant(id); };
                const auto is_kept = [&](NodeId id) {
                    return is_invariant(id) && model_.differs_among_cells(graph_, *group, id);
                };
                const auto invariants =
                    std::ranges::count_if(graph_.subgraph(group->values, is_invariant).nodes, is_kept);
                reads += group->cells() * (group->states.size() + static_cast<std::size_t>(invariants));
                shapes.insert(group->values);
            }
        }
        std::size_t operations = 0;
        for (const Nodes& values : shapes) operations += operations_of(graph_, values);
        return operations > max_group_operations || reads > max_cell_reads;
    }

    void resolve_singularities(CellGroup& group) {
        // The first cell stands for all. That suits an array whose elements are alike, and is safe for any other.
        const auto usual = [&](const Node& variable) {
            if (variable.space != Space::Parameter) return std::nan("");
            const Address address = model_.address_of(group, variable);
            return (address.space == Space::Extra ? model_.constants : usual_)[address.at(group.places->run(0).first)];
        };
        Nodes found;
        // A difference of parameters under a fraction bar may be 0 in other cells.
        for (const NodeId id : graph_.subgraph(group.values).nodes) {
            const NodeId divisor = graph_[id].operand[1];
            if (graph_[id].op == Op::Div && graph_.is_invariant(divisor) && graph_[divisor].op != Op::Variable &&
                model_.differs_among_cells(graph_, group, divisor))
                found.push_back(divisor);
        }
        group.values = resolve_removable(graph_, group.values, usual, &found);
        for (const NodeId value : found) {
            const bool differs = model_.differs_among_cells(graph_, group, value);
            const auto places = differs ? group.places : first_cell_of(*group.places);
            (differs ? of_cells_ : of_all_).push_back({places, {}, group.inputs, {value}});
        }
    }

    /// False if one that differs among the cells is 0 in any, since the search has not tried their values.
    bool list_coincidences() {
        std::size_t of_single_cells = 0;
        for (const CellGroup& group : of_cells_) of_single_cells += group.cells();
        const std::size_t count = lowered_.coincidence_count = of_single_cells + of_all_.size();
        if (count > max_operations) return false;
        std::size_t place = 0;
        for (const std::vector<CellGroup>* groups : {&of_cells_, &of_all_}) {
            for (const CellGroup& group : *groups) {
                const CellStore value{address_in(Space::Result, cell_stream, place), group.values[0]};
                const CellStore size{address_in(Space::Result, cell_stream, count + place),
                                     magnitudes(graph_, group.values)[0]};
                lowered_.coincidences.add(graph_, model_, group, std::array{value, size});
                place += group.cells();
            }
        }
        std::vector<double> values(2 * count);
        std::vector<double> scratch;
        lowered_.coincidences.evaluate(model_, usual_.data(), 0, values.data(), scratch);
        for (std::size_t k = 0; k < of_single_cells; ++k) {
            if (vanishes(values[k], values[count + k])) return false;
        }
        return true;
    }

    [[nodiscard]] bool has_many_kinks(const CellGroup& group) {
        const auto differs = [&](NodeId id) {
            const Node node = graph_[id];
            return node.op == Op::Variable && node.space == Space::State && !is_sum_variable(node) &&
                   !group.states[node.index].is_common();
        };
        const auto is_own_kink = [&](NodeId id) {
            const Op op = graph_[id].op;
            return (op == Op::Abs || op == Op::Min || op == Op::Max) &&
                   std::ranges::any_of(graph_.subgraph({&id, 1}).nodes, differs);
        };
        return group.cells() > max_watched_kinks &&
               std::ranges::any_of(graph_.subgraph(group.values).nodes, is_own_kink);
    }

    [[nodiscard]] bool is_input(NodeId id) const {
        const Node node = graph_[id];
        return node.op == Op::Variable && node.space == Space::Parameter && node.index >= model_.first_input;
    }

    /// The formulas of all the groups are taken as the rates of one small model. False if a switch is not common to
    /// all.
    bool expose() {
        lowered_.switched_rates = lowered_.written_rates;
        const std::vector<CellGroup*> groups = lowered_.switched_rates.all_groups();
        Nodes rates;
        std::vector<std::size_t> states;  // One whose equation each rate is, or else the first.
        for (std::size_t g = 0; g < groups.size(); ++g) {
            const bool is_equation = g + model_.rate_groups.size() >= groups.size();
            for (std::size_t k = 0; k < groups[g]->values.size(); ++k) {
                rates.push_back(groups[g]->values[k]);
                states.push_back(is_equation ? groups[g]->places->run(0).first[target_stream] + k : 0);
            }
        }
        rates.resize(std::max(rates.size(), first_sum_variable + max_shared_sums), Graph::one);
        states.resize(rates.size());
        const bool has_kinks = std::ranges::any_of(groups, [&](const CellGroup* one) { return has_many_kinks(*one); });
        CheckedModel small{.graph = std::move(graph_), .states = std::vector<State>(rates.size())};
        Switched& switched = lowered_.switches.switched = expose_switches(small, rates, has_kinks);
        graph_ = std::move(small.graph);

        const auto is_of_a_cell = [&](NodeId id) { return graph_.depends_on(id, Space::State) || is_input(id); };
        if (!switched.edge_arguments.empty() ||
            std::ranges::any_of(graph_.subgraph(switched.functions).nodes, is_of_a_cell))
            return false;
        // A branch is continued past its switch, which that pass cannot follow into a sum.
        if (!switched.switches.empty() && switched.has_branch_points && groups.size() > model_.rate_groups.size())
            return false;
        for (auto next = switched.rates.begin(); CellGroup * group : groups) {
            for (NodeId& value : group->values) value = *next++;
        }
        for (runtime::Switch& about : switched.switches) about.state = states[about.state];
        // Each input needs a state of its own, or a choice between two would lose its condition.
        std::size_t variables = rates.size();
        switched.rates = graph_.rewrite(graph_.subgraph(switched.rates), [&](NodeId id, const auto&) {
            return is_input(id) ? graph_.state(variables++) : no_node;
        });
        switched.is_constant.assign(variables, false);
        return true;
    }

    Graph& graph_;
    const CellModel& model_;
    std::vector<double> usual_;
    LoweredCells lowered_;
    std::vector<CellGroup> of_cells_, of_all_;  // Each has one coincidence.
};

}  // namespace

void CellTape::add(Graph& graph, const CellModel& model, const CellGroup& group, std::span<const CellStore> stores) {
    loops_.emplace_back(graph, plain_loop(graph, model, group, stores), CellInterpreter::Rounding::AsTape);
}

void CellTape::evaluate(const CellModel& model, const double* parameters, double t, double* out,
                        std::vector<double>& scratch) const {
    for (const CellInterpreter& loop : loops_) {
        scratch.resize(std::max(scratch.size(), loop.scratch_size()));
        loop.run({parameters, &t, nullptr, nullptr, model.constants.data()}, out, scratch.data());
    }
}

std::optional<LoweredCells> lower_cells(CheckedModel& outline, const std::shared_ptr<const CellModel>& model) {
    return CellLowering(outline, model).run();
}

runtime::ModelInfo describe_cells(CheckedModel& outline, const LoweredCells& lowered) {
    const Switched& switched = lowered.switches.switched;
    runtime::ModelInfo info{.columns = lowered.model->columns(),
                            .states = lowered.model->states,
                            .parameters = outline.parameters.size(),
                            .switches = switched.switches,
                            .rate_cost = lowered.model->states,
                            .phases = lowered.arguments.phases,
                            .distances = lowered.arguments.distances,
                            .has_unsampled_operations = !lowered.arguments.are_complete,
                            .has_branch_points = switched.has_branch_points,
                            .has_taylor_series = true};
    for (const CellSum& sum : lowered.switched_rates.sums) info.rate_cost += sum.ends.empty() ? 0 : sum.ends.back();
    for (const CellGroup* group : lowered.switched_rates.all_groups()) {
        info.rate_cost += group->cells() * operations_of(outline.graph, group->values);
        info.has_taylor_series = info.has_taylor_series && TaylorRules::exist_for(outline.graph, group->values);
    }
    return info;
}

}  // namespace odec::compiler

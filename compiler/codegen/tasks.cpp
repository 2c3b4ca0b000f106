#include "compiler/codegen/tasks.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <unordered_map>
#include <utility>

#include "runtime/support/interrupt.hpp"

namespace odec::compiler {
namespace {

// Each shape becomes a function, which takes LLVM about a millisecond.
constexpr std::size_t max_shapes = 200;
constexpr std::uint32_t nodes_between_polls = 1U << 16U;

struct TaskPlace {
    Space space = Space::Local;
    std::uint32_t index = no_node;
};

class Scheduler {
public:
    Scheduler(const Graph& graph, const Routine& routine, const Subgraph& part, std::uint32_t task_size)
        : graph_(graph),
          routine_(routine),
          part_(part),
          task_size_(task_size),
          owner_(part.nodes.size(), no_node),
          home_(part.nodes.size()),
          level_(part.nodes.size()),
          step_of_(part.nodes.size(), no_node) {}

    std::optional<TaskPlan> run() && {
        std::vector<std::size_t> copies;
        for (std::size_t i = 0; i < part_.roots.size(); ++i) {
            const std::uint32_t at = part_.roots[i];
            if (is_leaf(at) || owner_[at] == at) {
                copies.push_back(i);
            } else {
                owner_[at] = at;
                home_[at] = {routine_.stores[i].space, routine_.stores[i].index};
            }
        }
        cut_large_trees();
        assign_owners();
        for (std::uint32_t at = 0; at < owner_.size(); ++at) {
            if (owner_[at] == at) level_[at] = add_task(at, at, home_[at]);
            if (at % nodes_between_polls == nodes_between_polls - 1) poll_interrupt();
            if (schedule_.shapes.size() > max_shapes && task_size_ > 1) return std::nullopt;
        }
        for (const std::size_t i : copies) {
            add_task(part_.roots[i], no_node, {routine_.stores[i].space, routine_.stores[i].index});
        }
        place_temporaries();
        return std::move(schedule_);
    }

private:
    [[nodiscard]] bool is_leaf(std::uint32_t at) const { return part_.operands[at][0] == no_node; }

    template <class Visit>
    void for_inner_operands(std::uint32_t at, Visit visit) const {
        for (const std::uint32_t operand : part_.operands[at]) {
            if (operand != no_node && !is_leaf(operand)) visit(operand);
        }
    }

    /// From the leaves up, so that a long sum is cut at regular places.
    void cut_large_trees() {
        std::vector<std::uint32_t> users(owner_.size());
        std::vector<std::uint32_t> size(owner_.size(), 1);
        for (std::uint32_t at = 0; at < owner_.size(); ++at)
            for_inner_operands(at, [&](auto operand) { ++users[operand]; });
        for (std::uint32_t at = 0; at < owner_.size(); ++at) {
            if (is_leaf(at)) continue;
            for_inner_operands(at, [&](std::uint32_t operand) {
                if (users[operand] == 1 && owner_[operand] != operand) size[at] += size[operand];
            });
            if (size[at] >= task_size_) owner_[at] = at;
        }
    }

    /// A node belongs to the task of its users, or is a task itself if they have several.
    void assign_owners() {
        std::vector<std::uint32_t> size(owner_.size());
        for (auto at = static_cast<std::uint32_t>(owner_.size()); at-- > 0;) {
            if (is_leaf(at)) continue;
            if (++size[owner_[at]] > 3 * task_size_) owner_[at] = at;
            for_inner_operands(at, [&](std::uint32_t operand) {
                owner_[operand] = owner_[operand] == no_node || owner_[operand] == owner_[at] ? owner_[at] : operand;
            });
        }
    }

    /// The recursion is no deeper than a task is large.
    std::uint32_t add_step(std::uint32_t at, std::uint32_t task) {
        const NodeId id = part_.nodes[at];
        // Equal constants are a coincidence that would split shapes.
        if (step_of_[at] != no_node && !graph_.is_invariant(id)) return step_of_[at];
        Node step = graph_[id];
        step.reads = 0;
        if (is_leaf(at) || owner_[at] != task) {
            TaskPlace place = is_leaf(at) ? TaskPlace{step.space, step.index} : home_[at];
            if (graph_.is_invariant(id)) place = {Space::Parameter, id};
            places_.push_back(place.index == no_node ? at : place.index);
            task_level_ = std::max(task_level_, level_[at] + 1);
            step = {.op = Op::Variable, .space = place.space};
        } else {
            for (std::size_t i = 0; i < step.arity; ++i) {
                if (step.op == Op::Pow && i == 1 && is_small_multiple_of_half(step.operand[i])) {
                    steps_.push_back({.op = Op::Constant, .index = step.operand[i]});
                    step.operand[i] = static_cast<std::uint32_t>(steps_.size() - 1);
                } else {
                    step.operand[i] = add_step(part_.operands[at][i], task);
                }
            }
            // Each table and each delayed state has natives of its own, which would give every task its own shape.
            if (step.op == Op::Native) {
                places_.push_back(std::exchange(step.index, static_cast<std::uint32_t>(steps_.size())));
                steps_.push_back({.op = Op::Variable, .space = Space::Counter});
            }
        }
        steps_.push_back(step);
        visited_.push_back(at);
        return step_of_[at] = static_cast<std::uint32_t>(steps_.size() - 1);
    }

    [[nodiscard]] bool is_small_multiple_of_half(NodeId id) const {
        const double twice = 2 * graph_.value_of(id).value_or(0.25);
        return twice > -16 && twice < 16 && twice == static_cast<int>(twice);
    }

    std::uint32_t add_task(std::uint32_t root, std::uint32_t task, TaskPlace result) {
        steps_.clear();
        places_.clear();
        task_level_ = 0;
        add_step(root, task);
        for (const std::uint32_t at : visited_) step_of_[at] = no_node;
        visited_.clear();

        key_.assign(reinterpret_cast<const char*>(steps_.data()), steps_.size() * sizeof(Node));
        key_.push_back(static_cast<char>(result.space));
        const auto [known, is_new] = shape_ids_.try_emplace(key_, schedule_.shapes.size());
        const auto last = static_cast<std::uint32_t>(steps_.size() - 1);
        if (is_new) schedule_.shapes.push_back({steps_, result.space, places_.size(), {last}});
        Batch& batch = batches_[{task_level_, known->second}];
        batch.shape = known->second;
        batch.level = task_level_;
        ++batch.tasks;
        batch.places.insert(batch.places.end(), places_.begin(), places_.end());
        batch.places.push_back(result.index == no_node ? root : result.index);
        return task_level_;
    }

    /// Temporaries were named by position. Numbering them in the order of their batches makes them contiguous.
    void place_temporaries() {
        for (auto& [key, batch] : batches_) {
            const Shape& shape = schedule_.shapes[batch.shape];
            for (auto place = batch.places.begin(); place != batch.places.end(); ++place) {
                for (const Node& step : shape.steps) {
                    if (step.op != Op::Variable) continue;
                    if (step.space == Space::Local) *place = home_[*place].index;
                    ++place;
                }
                if (shape.target != Space::Local) continue;
                home_[*place].index = static_cast<std::uint32_t>(schedule_.temporaries++);
                *place = home_[*place].index;
            }
            schedule_.batches.push_back(std::move(batch));
        }
    }

    const Graph& graph_;
    const Routine& routine_;
    const Subgraph& part_;
    std::uint32_t task_size_;
    std::vector<std::uint32_t> owner_;
    std::vector<TaskPlace> home_;
    std::vector<std::uint32_t> level_;
    std::unordered_map<std::string, std::size_t> shape_ids_;
    std::map<std::pair<std::uint32_t, std::size_t>, Batch> batches_;
    TaskPlan schedule_;

    // The task being read.
    std::vector<std::uint32_t> step_of_;
    std::vector<std::uint32_t> visited_;
    std::vector<Node> steps_;
    std::vector<std::uint32_t> places_;
    std::uint32_t task_level_ = 0;
    std::string key_;
};

}  // namespace

TaskPlan schedule_tasks(const Graph& graph, const Routine& routine, const Subgraph& part) {
    for (std::uint32_t task_size = 27;; task_size /= 3) {
        if (auto schedule = Scheduler(graph, routine, part, task_size).run()) return std::move(*schedule);
    }
}

}  // namespace odec::compiler

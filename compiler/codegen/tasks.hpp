// Finds the repetition in a large routine. It is cut into small tasks, and tasks of one shape that do not depend on
// each other form a batch, which can run as one loop. Indexed statements and machine-written files fare alike.
#pragma once

#include <cstdint>
#include <vector>

#include "compiler/codegen/routine.hpp"

namespace odec::compiler {

/// What a task does, apart from where its inputs and its result lie.
struct Shape {
    /// Operands are positions in this list. An input is a Variable that names its space (Parameter for any invariant).
    /// A Constant stays one only where it decides the code, as an exponent does; its `index` is then its node.
    /// Which Native is called is an input too, of Space::Counter, and the call's `index` is the position of that.
    std::vector<Node> steps;
    Space target = Space::Local;
    std::size_t inputs = 0;
    std::vector<std::uint32_t> results;  ///< The steps that it stores. A task of a batch has one.

    [[nodiscard]] std::size_t columns() const { return inputs + results.size(); }
    bool operator==(const Shape&) const = default;
};

struct Batch {
    std::size_t shape = 0;
    std::size_t tasks = 0;
    std::size_t level = 0;  ///< It reads only what batches of lower levels give.
    /// For each task: the index of each input (the node, for an invariant; the number, for a Native), then that of the
    /// result.
    std::vector<std::uint32_t> places;
};

struct TaskPlan {
    std::vector<Shape> shapes;
    std::vector<Batch> batches;  ///< In the order they must run.
    std::size_t temporaries = 0;
};

/// `part` is the routine's varying part. Tasks are made smaller until there are few enough shapes to compile quickly.
TaskPlan schedule_tasks(const Graph& graph, const Routine& routine, const Subgraph& part);

}  // namespace odec::compiler

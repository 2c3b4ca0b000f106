// Evaluates expressions that are needed once a run (parameters, initial values), where compiling would not pay.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {

/// Where each space's variables are read from.
struct Inputs {
    // NOLINTNEXTLINE(google-explicit-constructor): callers list the arrays in braces.
    Inputs(const double* parameters = nullptr, const double* clock = nullptr, const double* state = nullptr,
           const double* modes = nullptr, const double* extra = nullptr)
        : arrays{parameters, clock, state, modes, extra} {}

    [[nodiscard]] Inputs with(const runtime::Past* context) const {
        Inputs result = *this;
        result.past = context;
        return result;
    }

    std::array<const double*, static_cast<std::size_t>(Space::Count)> arrays;
    const runtime::Past* past = nullptr;
};

/// It keeps no reference to the graph, so threads may share it.
class Tape {
public:
    Tape() = default;
    Tape(Graph& graph, std::span<const NodeId> roots);

    [[nodiscard]] std::size_t results() const { return roots_.size(); }
    /// Writes root i to out[i * stride]. `scratch` is grown as needed.
    void evaluate(const Inputs& inputs, double* out, std::vector<double>& scratch, std::size_t stride = 1) const;

    /// In parts: prepare(), and then each result. Roots that all read the counter are tabulated instead.
    void prepare(const Inputs& inputs, std::vector<double>& scratch) const;
    [[nodiscard]] double result(std::size_t root, const std::vector<double>& scratch) const {
        return scratch[roots_[root]];
    }
    void tabulate(std::size_t root, Bounds bounds, double* out, std::vector<double>& scratch, std::size_t stride) const;

private:
    using Positions = std::vector<std::uint32_t>;

    [[nodiscard]] double operate(const Node& step, const double* values, const runtime::Past* past) const;
    void run_loop(const Positions& loop, int counter, double* values, const runtime::Past* past) const;

    std::vector<Node> steps_;  // Operands are positions in this list.
    Positions roots_;
    std::vector<Native> natives_;
    // By Node::index: the steps of a Total's term, and the entries for a Lookup. The roots' own loops come first.
    std::vector<Positions> lists_;
};

}  // namespace odec::compiler

// Which states the initial values read. A checked model has lost that, since a state there stands for its own `init`.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

class InitialReads {
public:
    struct Read {
        std::size_t reader;
        std::size_t state;
    };

    InitialReads() = default;
    /// Of the initial values as they are written.
    InitialReads(Graph& graph, const Nodes& initials);

    [[nodiscard]] bool empty() const { return readers_.empty(); }
    /// An initial value that is not set itself, and reads a state that is.
    [[nodiscard]] std::optional<Read> left_behind(const Graph& graph, const std::vector<bool>& is_set) const;

private:
    std::vector<std::size_t> readers_;
    Subgraph formulas_;  // Its roots are those of the readers.
};

}  // namespace odec::compiler

// Which states the initial values read. A checked model has lost that, since a state there stands for its own `init`.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// The place of a state or a parameter.
struct Home {
    Space space;
    std::size_t index;
};
using HomeOf = std::function<Home(Space space, std::size_t index)>;

class InitialReads {
public:
    struct Read {
        Home reader;
        Home state;
    };

    InitialReads() = default;
    /// Of the initial values as they are written.
    InitialReads(Graph& graph, const Nodes& initials);

    [[nodiscard]] bool empty() const { return readers_.empty(); }
    /// An initial value that is not set itself, and reads a state that is.
    [[nodiscard]] std::optional<Read> left_behind(const Graph& graph, const std::function<bool(Home)>& is_set) const;
    void renumber(const HomeOf& home_of);

private:
    std::vector<Home> homes_;  // Of the states as they were written. One that is frozen has become a parameter.
    std::vector<std::size_t> readers_;
    Subgraph formulas_;  // Its roots are those of the readers.
};

}  // namespace odec::compiler

// The loop that works out like sums side by side, one in each lane of a vector. Each lane adds its terms in order, so a
// sum rounds as it would if it were written out, whatever the machine.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

/// Two registers, so that one addition need not wait for the last.
inline constexpr std::size_t sum_lanes = 8;

/// The terms of some sums with one counter, apart from the values that they read.
struct SumShape {
    /// Operands are positions in this list. A Constant is an exponent, and its `index` is its node. A Lookup has only
    /// its position for an operand; its `index` is where its table starts, and operand 1 the length. With no
    /// operand it reads at the counter, shifted by the integer in the place of operand 0. A Variable is the
    /// counter, or column `index` of the inputs (Extra) or of the tabulated values (Parameter).
    std::vector<Node> steps;
    std::vector<std::uint32_t> terms;
    std::size_t inputs = 0;  ///< The bounds come before these.
    std::size_t tabulated = 0;
};

/// What a call's table holds. All places are in the Result array, where each value has one element for each lane.
enum SumField : std::uint8_t { InputsPlace, TabulatedPlace, TotalsPlace, FirstCounter, SumFields };
inline constexpr std::size_t bound_columns = 2;

/// `is_common` says which inputs are the same in all lanes; the bounds come first there too.
std::string sum_loop(const Graph& graph, const SumShape& shape, const std::vector<bool>& is_common,
                     std::set<std::string>& declarations);

}  // namespace odec::compiler

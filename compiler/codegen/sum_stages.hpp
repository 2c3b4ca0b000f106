// Takes the sums that are loops out of a routine. It then runs in stages, which hand values on in one array, the
// exchange. That opens with a copy of the modes, and stands in for them.
#pragma once

#include "compiler/codegen/routine.hpp"
#include "compiler/symbolic/sums.hpp"

namespace odec::compiler {

struct SumStage {
    Routine inputs;  ///< Its Result is the exchange.
    Code loops;      ///< The same. They write the totals there.
};

/// Values of a term that read only the counter and the parameters, and are better kept than worked out each time.
struct Tabulation {
    NodeId value;
    Bounds bounds;
    std::size_t place;
    std::size_t stride;
};

struct StagedRoutine {
    std::size_t modes = 0;
    std::size_t exchange_size = 0;
    std::vector<Store> invariants;  ///< Into the exchange.
    std::vector<Tabulation> tabulations;
    std::vector<SumStage> stages;  ///< None if the routine has no such sums.
    Routine rest;
};

StagedRoutine stage_sums(Graph& graph, Routine routine);

}  // namespace odec::compiler

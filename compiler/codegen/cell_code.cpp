#include "compiler/codegen/cell_code.hpp"

#include <algorithm>
#include <bit>

#include "compiler/codegen/call_table.hpp"

namespace odec::compiler {
namespace {

void add_up(const CellStage& stage, double* local, double* result) {
    for (const CellStage::Sum& sum : stage.sums) local[sum.total] = add_in_blocks(local + sum.first_term, sum.ends);
    for (const CellStage::Scatter& scatter : stage.scatters) {
        double* const out = result + scatter.first_result;
        std::fill_n(out, scatter.results, 0.0);
        for (std::size_t k = 0; k < scatter.targets.size(); ++k) {
            if (scatter.targets[k] >= 0) out[scatter.targets[k]] += local[scatter.first_term + k];
        }
    }
}

}  // namespace

CellCode::CellCode(const Graph& graph, std::shared_ptr<const CellRoutine> routine, const Load& load)
    : routine_(std::move(routine)) {
    code = &enter;
    local_size = routine_->local_size;
    is_native = load != nullptr;
    for (const CellLoop& loop : routine_->setup) setup_.emplace_back(graph, loop, CellInterpreter::Rounding::AsTape);
    if (is_native) {
        Code generated = generate_cell_loops(graph, *routine_);
        tables_ = std::move(generated.tables);
        levels_ = std::move(generated.levels);
        module_ = load(generated.ir, tables_.data());
        return;
    }
    for (const CellStage& stage : routine_->stages) {
        std::vector<CellInterpreter>& loops = stages_.emplace_back();
        for (const CellLoop& loop : stage.loops) {
            loops.emplace_back(graph, loop, CellInterpreter::Rounding::AsGenerated);
            local_size = std::max(local_size, routine_->local_size + loops.back().scratch_size());
        }
    }
}

void CellCode::bind(const double* parameters, const runtime::Past*, double* local, std::vector<double>& scratch) const {
    local[0] = std::bit_cast<double>(this);
    for (const CellInterpreter& loop : setup_) {
        scratch.resize(std::max(scratch.size(), loop.scratch_size()));
        loop.run({parameters, nullptr, nullptr, nullptr, routine_->constants->data()}, local, scratch.data());
    }
}

double CellCode::nanoseconds() const {
    double sum = 1;
    for (const std::vector<CellInterpreter>& loops : stages_) {
        for (const CellInterpreter& loop : loops) sum += loop.nanoseconds();
    }
    return sum;
}

void CellCode::enter(double* local, const double* modes, const double* clock, const double* state, const double*,
                     double* result, const runtime::Past* past, std::int64_t) {
    const CellCode& self = *std::bit_cast<const CellCode*>(local[0]);
    const CellRoutine& routine = *self.routine_;
    const double* const constants = routine.constants->data();
    const auto call = [&](std::size_t first, std::size_t end) {
        if (first < end) self.module_(local, modes, clock, state, constants, result, past, calls_between(first, end));
    };
    for (std::size_t k = 0; k < routine.stages.size(); ++k) {
        const CellStage& stage = routine.stages[k];
        if (self.is_native) share_level(self.levels_[k], call);
        for (std::size_t i = 0; !self.is_native && i < stage.loops.size(); ++i) {
            self.stages_[k][i].run({nullptr, clock, state, modes, constants, result, local},
                                   stage.loops[i].shape.target == Space::Local ? local : result,
                                   local + routine.local_size);
        }
        add_up(stage, local, result);
    }
}

}  // namespace odec::compiler

// Runs a routine of loops over cells, by interpreters or as native code. Both give the same bits.
#pragma once

#include "compiler/codegen/cell_interpreter.hpp"
#include "runtime/contract/kernel.hpp"

namespace odec::compiler {

class CellCode final : public runtime::Executable {
public:
    /// Compiles a module whose symbol `tables` is to point there.
    using Load = std::function<runtime::KernelCode(const std::string& ir, const void* tables)>;

    /// Without `load`, the loops are interpreted. Threads share only native ones.
    CellCode(const Graph& graph, std::shared_ptr<const CellRoutine> routine, const Load& load = {});

    void bind(const double* parameters, const runtime::Past* past, double* local,
              std::vector<double>& scratch) const override;
    /// Roughly how long an interpreted call takes.
    [[nodiscard]] double nanoseconds() const;

private:
    static void enter(double* local, const double* modes, const double* clock, const double* state, const double* extra,
                      double* result, const runtime::Past* past, std::int64_t count);

    std::shared_ptr<const CellRoutine> routine_;
    std::vector<CellInterpreter> setup_;
    std::vector<std::vector<CellInterpreter>> stages_;
    std::vector<std::int32_t> tables_;
    std::vector<Level> levels_;
    runtime::KernelCode module_ = nullptr;
};

}  // namespace odec::compiler

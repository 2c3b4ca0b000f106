// A kernel that is interpreted until its calls have repaid compiling it.
#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>

#include "compiler/codegen/interpreter.hpp"
#include "compiler/jit/jit.hpp"
#include "compiler/steps/dynamics.hpp"

namespace odec::detail {

/// What a model's kernels share.
struct Backend {
    bool uses_cache = false;
    std::atomic<bool> compiles_at_once = false;
    std::atomic<double> seconds = 0;
    std::mutex mutex;
    std::optional<compiler::Jit> jit;

    /// Does the work under the lock, and counts its time. If it is long, it can be interrupted.
    void run(bool is_long, const std::function<void()>& work);
};

class TieredKernel final : public runtime::CompiledKernel {
public:
    /// Only within Backend::run().
    TieredKernel(Backend& backend, compiler::Graph graph, compiler::Blueprint blueprint, std::size_t parameter_count);

    [[nodiscard]] const runtime::Executable& quickest() const override;
    [[nodiscard]] const runtime::Executable& native() const override;
    double count_calls(std::int64_t calls) const override;
    void bound_effects(const double* values, const runtime::Box& box, double* out,
                       std::vector<double>& scratch) const override;

private:
    struct Source {
        compiler::Graph graph;
        compiler::Routine routine;
        std::shared_ptr<const compiler::CellRoutine> cells;
    };

    void compile() const;

    Backend& backend_;
    compiler::Enclosure enclosure_;
    std::unique_ptr<runtime::Executable> interpreter_;
    double calls_to_repay_ = 1;
    mutable std::atomic<std::int64_t> calls_ = 0;
    mutable std::optional<Source> source_;  // Until it is compiled.
    mutable std::unique_ptr<runtime::Executable> native_;
    mutable std::atomic<bool> has_native_ = false;
};

}  // namespace odec::detail

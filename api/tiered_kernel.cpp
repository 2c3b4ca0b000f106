#include "api/tiered_kernel.hpp"

#include <chrono>

#include "api/native_code.hpp"
#include "compiler/codegen/cell_code.hpp"
#include "compiler/codegen/generate.hpp"
#include "runtime/support/fork_guard.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::detail {
namespace {

// Past this a few hundred calls repay compiling, and keeping the graph until then would cost much memory.
constexpr std::size_t max_interpreted_nodes = 200'000;

/// LLVM's time, roughly. A large routine becomes a bounded number of loops.
double nanoseconds_to_compile(std::size_t operations, bool becomes_loops) {
    constexpr double for_any_module = 3e6;
    constexpr double for_each_operation = 2e4;
    constexpr double for_the_loops = 3e7;
    constexpr double for_each_looped_operation = 300;
    const auto count = static_cast<double>(operations);
    return becomes_loops ? for_the_loops + for_each_looped_operation * count
                         : for_any_module + for_each_operation * count;
}

/// Each shape becomes a function.
double nanoseconds_to_compile(const compiler::CellRoutine& routine) {
    constexpr std::size_t operations_of_a_loop = 50;
    std::vector<const compiler::Shape*> shapes;
    std::size_t operations = 0;
    for (const compiler::CellStage& stage : routine.stages) {
        for (const compiler::CellLoop& loop : stage.loops) {
            if (std::ranges::any_of(shapes, [&](const compiler::Shape* known) { return *known == loop.shape; }))
                continue;
            shapes.push_back(&loop.shape);
            operations += operations_of_a_loop + loop.shape.steps.size();
        }
    }
    return nanoseconds_to_compile(0, true) + nanoseconds_to_compile(operations, false);
}

}  // namespace

void Backend::run(bool is_long, const std::function<void()>& work) {
    const auto locked = [&] {
        const ForkGuard guard;
        const std::scoped_lock lock(mutex);
        const auto began = std::chrono::steady_clock::now();
        work();
        seconds = seconds + std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
    };
    if (is_long) return run_interruptibly(locked);
    const InterruptScope none({});
    locked();
}

TieredKernel::TieredKernel(Backend& backend, compiler::Graph graph, compiler::Blueprint blueprint,
                           std::size_t parameter_count)
    : backend_(backend),
      enclosure_(std::move(blueprint.enclosure)),
      source_(Source{std::move(graph), std::move(blueprint.routine), std::move(blueprint.cells)}) {
    parameters = parameter_count;
    patterns = std::move(blueprint.patterns);
    products = blueprint.products;
    saved = blueprint.saved;
    phases = blueprint.phases;
    distances = blueprint.distances;
    has_looped_phase = blueprint.has_looped_phase;
    auto& [nodes, routine, cells] = *source_;
    if (backend.compiles_at_once || routine.width > 1 || nodes.size() > max_interpreted_nodes ||
        !compiler::totals_in(nodes, routine.values()).empty()) {
        compile();
        return;
    }
    if (cells) {
        auto loops = std::make_unique<compiler::CellCode>(nodes, cells);
        calls_to_repay_ = nanoseconds_to_compile(*cells) / loops->nanoseconds();
        interpreter_ = std::move(loops);
        return;
    }
    const compiler::Subgraph part = compiler::varying_part(nodes, routine);
    auto interpreter = std::make_unique<compiler::Interpreter>(nodes, routine, part);
    const bool becomes_loops = compiler::becomes_loops(nodes, routine, part);
    calls_to_repay_ = nanoseconds_to_compile(part.nodes.size(), becomes_loops) / interpreter->nanoseconds();
    interpreter_ = std::move(interpreter);
}

void TieredKernel::compile() const {
    if (has_native_) return;
    if (!backend_.jit) backend_.jit.emplace(backend_.uses_cache);
    const auto load = [this](const std::string& ir, const void* tables) {
        return reinterpret_cast<runtime::KernelCode>(backend_.jit->load(ir, {{"tables", tables}}));
    };
    native_ = source_->cells ? std::make_unique<compiler::CellCode>(source_->graph, source_->cells, load)
                             : compile_routine(source_->graph, source_->routine, *backend_.jit);
    source_.reset();
    has_native_ = true;
}

const runtime::Executable& TieredKernel::native() const {
    if (!has_native_) backend_.run(false, [this] { compile(); });
    return *native_;
}

const runtime::Executable& TieredKernel::quickest() const {
    return has_native_ || backend_.compiles_at_once ? native() : *interpreter_;
}

double TieredKernel::count_calls(std::int64_t calls) const {
    const std::int64_t all = calls_.fetch_add(calls, std::memory_order_relaxed) + calls;
    return has_native_ ? 1 : static_cast<double>(all) / calls_to_repay_;
}

void TieredKernel::bound_effects(const double* values, const runtime::Box& box, double* out,
                                 std::vector<double>& scratch) const {
    enclosure_.bound_effects(values, box, out, scratch);
}

}  // namespace odec::detail

#include "api/native_code.hpp"

#include <bit>
#include <utility>

#include "compiler/codegen/call_table.hpp"
#include "compiler/codegen/generate.hpp"
#include "compiler/codegen/interpreter.hpp"
#include "compiler/codegen/sum_stages.hpp"
#include "runtime/support/threads.hpp"

namespace odec::detail {
namespace {

using compiler::Graph;
using compiler::Inputs;
using compiler::Tape;
using runtime::Executable;

// Local memory opens with the address of the object that runs, and stays aligned after it.
constexpr std::size_t header = 2;

template <class Self>
const Self& owner_of(const double* local) {
    return *std::bit_cast<const Self*>(local[0]);
}

/// One module.
class NativeCode final : public Executable {
public:
    NativeCode(Graph& graph, compiler::Code generated, int width, compiler::Jit& jit)
        : natives_(graph.natives()),
          tables_(std::move(generated.tables)),
          levels_(std::move(generated.levels)),
          invariants_(graph, generated.invariants),
          width_(static_cast<std::size_t>(width)),
          first_invariant_((levels_.empty() ? 0 : header) + generated.temporaries * width_),
          module_(reinterpret_cast<runtime::KernelCode>(
              jit.load(generated.ir, {{"tables", tables_.data()}, {"natives", natives_.data()}}))),
          calls_host_(generated.calls_host) {
        code = levels_.empty() ? module_ : &run_levels;
        local_size = first_invariant_ + generated.invariants.size() * width_;
    }

    void bind(const double* parameters, const runtime::Past* past, double* local,
              std::vector<double>& scratch) const override {
        if (!levels_.empty()) local[0] = std::bit_cast<double>(this);
        invariants_.evaluate(Inputs(parameters).with(past), local + first_invariant_, scratch, width_);
    }

private:
    static void run_levels(double* local, const double* modes, const double* clock, const double* state,
                           const double* extra, double* result, const runtime::Past* past, std::int64_t) {
        const auto& self = owner_of<NativeCode>(local);
        const auto call = [&](std::size_t first, std::size_t end) {
            if (first < end)
                self.module_(local + header, modes, clock, state, extra, result, past,
                             compiler::calls_between(first, end));
        };
        // Levels that are not worth sharing run in one go. A host's function sees only the thread that solves.
        std::size_t done = 0;
        for (const compiler::Level& level : self.levels_) {
            if (self.calls_host_ || !is_worth_sharing(level.ends.back())) continue;
            call(std::exchange(done, level.first + level.ends.size()), level.first);
            compiler::share_level(level, call);
        }
        call(done, self.levels_.back().first + self.levels_.back().ends.size());
    }

    std::vector<compiler::Native> natives_;
    std::vector<std::int32_t> tables_;
    std::vector<compiler::Level> levels_;
    Tape invariants_;
    std::size_t width_;
    std::size_t first_invariant_;
    runtime::KernelCode module_;
    bool calls_host_;
};

/// A routine with sums that are loops.
class StagedCode final : public Executable {
public:
    StagedCode(Graph& graph, compiler::StagedRoutine staged, compiler::Jit& jit)
        : modes_(staged.modes), invariants_(std::move(staged.invariants)), tabulations_(std::move(staged.tabulations)) {
        code = &run_stages;
        local_size = header + staged.exchange_size;
        double looping = 0;
        for (const compiler::SumStage& stage : staged.stages) looping += stage.loops.levels[0].ends.back();
        const auto add_routine = [&](const compiler::Routine& routine) {
            // Beside the loops, the rest often takes too little time to be worth compiling.
            constexpr double negligible_share = 0.1;
            auto interpreter = std::make_unique<compiler::Interpreter>(graph, routine, varying_part(graph, routine));
            if (interpreter->nanoseconds() < negligible_share * looping) return add(std::move(interpreter));
            add(std::make_unique<NativeCode>(graph, compiler::generate(graph, routine), 1, jit));
        };
        for (compiler::SumStage& stage : staged.stages) {
            add_routine(stage.inputs);
            add(std::make_unique<NativeCode>(graph, std::move(stage.loops), 1, jit));
        }
        add_routine(staged.rest);

        compiler::Nodes values;
        for (const compiler::Store& store : invariants_) values.push_back(store.value);
        invariant_values_ = Tape(graph, values);
        values.clear();
        for (const compiler::Tabulation& tabulation : tabulations_) values.push_back(tabulation.value);
        tabulated_values_ = Tape(graph, values);
    }

    void bind(const double* parameters, const runtime::Past* past, double* local,
              std::vector<double>& scratch) const override {
        local[0] = std::bit_cast<double>(this);
        double* const exchange = local + header;
        invariant_values_.prepare(Inputs(parameters).with(past), scratch);
        for (std::size_t i = 0; i < invariants_.size(); ++i)
            exchange[invariants_[i].index] = invariant_values_.result(i, scratch);
        tabulated_values_.prepare(Inputs(parameters).with(past), scratch);
        for (std::size_t i = 0; i < tabulations_.size(); ++i) {
            const compiler::Tabulation& wanted = tabulations_[i];
            tabulated_values_.tabulate(i, wanted.bounds, exchange + wanted.place, scratch, wanted.stride);
        }
        for (const Part& part : parts_) part.executable->bind(parameters, past, local + part.place, scratch);
    }

private:
    struct Part {
        std::unique_ptr<Executable> executable;
        std::size_t place;  // Of its own memory.
    };

    void add(std::unique_ptr<Executable> executable) {
        const std::size_t place = std::exchange(local_size, local_size + executable->local_size);
        parts_.push_back({std::move(executable), place});
    }

    static void run_stages(double* local, const double* modes, const double* clock, const double* state,
                           const double* extra, double* result, const runtime::Past* past, std::int64_t) {
        const auto& self = owner_of<StagedCode>(local);
        double* const exchange = local + header;
        std::copy_n(modes, self.modes_, exchange);
        for (const Part& part : self.parts_) {
            double* const out = &part == &self.parts_.back() ? result : exchange;
            part.executable->code(local + part.place, exchange, clock, state, extra, out, past, 1);
        }
    }

    std::size_t modes_;
    std::vector<compiler::Store> invariants_;
    std::vector<compiler::Tabulation> tabulations_;
    Tape invariant_values_, tabulated_values_;
    std::vector<Part> parts_;
};

}  // namespace

std::unique_ptr<Executable> compile_routine(Graph& graph, const compiler::Routine& routine, compiler::Jit& jit) {
    compiler::StagedRoutine staged = compiler::stage_sums(graph, routine);
    if (!staged.stages.empty()) return std::make_unique<StagedCode>(graph, std::move(staged), jit);
    return std::make_unique<NativeCode>(graph, compiler::generate(graph, staged.rest), routine.width, jit);
}

}  // namespace odec::detail

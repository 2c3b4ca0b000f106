// Runs a routine without compiling it. This is ready a few hundred times sooner than native code, runs several times
// slower, and gives the same bits, so that when a run moves from one to the other never shows in its results.
#pragma once

#include <memory>

#include "compiler/codegen/routine.hpp"
#include "compiler/symbolic/tape.hpp"
#include "runtime/contract/kernel.hpp"

namespace odec::compiler {

/// LLVM fuses a multiply-add wherever the machine can.
bool machine_fuses();

/// These two give the bits of generated code, which takes its own ways to them.
double generated_half_integer_power(double base, double exponent);
double generated_rough_power(double base, double exponent);

/// Operations of one kind that do not depend on each other run as one loop, so few of them pay for a dispatch.
class Interpreter final : public runtime::Executable {
public:
    /// `part` is the varying part of a routine of width 1.
    Interpreter(Graph& graph, const Routine& routine, const Subgraph& part);

    void bind(const double* parameters, const runtime::Past* past, double* local,
              std::vector<double>& scratch) const override;
    /// Roughly how long one call takes, or one pass of a loop.
    [[nodiscard]] double nanoseconds() const { return nanoseconds_; }

private:
    /// Results go to the next free slots, and each has `arity` entries in operands_.
    struct Run {
        Op op = Op::Variable;
        bool is_half_integer_power = false;
        std::uint8_t arity = 0;
        Space space = Space::Local;  // Of a Variable.
        std::uint32_t native = 0;
        std::uint32_t count = 0;

        auto operator<=>(const Run&) const = default;
    };

    using Arrays = std::array<const double*, static_cast<std::size_t>(Space::Count)>;

    void add_blocks(Graph& graph, const Routine& routine);
    void add_stores(const Routine& routine, const Subgraph& part, const std::vector<std::uint32_t>& slots);
    template <bool Fuses>
    void execute(double* slots, const Arrays& arrays, const runtime::Past* past) const;
    void execute_fused(double* slots, const Arrays& arrays, const runtime::Past* past) const;
    static void enter(double* local, const double* modes, const double* clock, const double* state, const double* extra,
                      double* result, const runtime::Past* past, std::int64_t count);

    static void enter_blocks(double* local, const double* modes, const double* clock, const double* state,
                             const double* extra, double* result, const runtime::Past* past, std::int64_t count);

    // Local memory holds this object's address, a zero, a block's flag, the invariants, and the results of the runs.
    static constexpr std::uint32_t zero_slot = 1;
    static constexpr std::uint32_t flag_slot = 2;
    static constexpr std::uint32_t first_invariant = 3;

    /// For a routine of blocks: the condition and the body of each in turn. A condition that always holds has none.
    struct Part {
        std::unique_ptr<Interpreter> interpreter;
        std::size_t place;  // Of its own local memory.
        bool is_required;
    };
    std::vector<Part> parts_;

    Tape invariants_;
    std::vector<Native> natives_;
    std::vector<Run> runs_;
    std::vector<std::uint32_t> operands_;
    std::vector<Store> stores_;  // Their values are slots.
    bool iterates_, halts_;
    std::size_t extra_stride_;
    bool fuses_;
    double nanoseconds_ = 0;
};

}  // namespace odec::compiler

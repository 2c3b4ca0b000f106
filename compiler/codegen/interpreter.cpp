#include "compiler/codegen/interpreter.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "compiler/codegen/symbols.hpp"
#include "compiler/codegen/writer.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "runtime/formulas/rough_pow.hpp"

#if defined(__x86_64__)
#define ODEC_WITH_FMA [[gnu::target("fma")]]
#else
#define ODEC_WITH_FMA
#endif

namespace odec::compiler {
namespace {

constexpr double nanoseconds_per_call = 10;
constexpr double nanoseconds_per_run = 3;
constexpr double nanoseconds_per_operation = 0.7;

template <bool Fuses>
[[gnu::always_inline]] inline double multiply_add(double a, double b, double c) {
    if constexpr (Fuses) return __builtin_fma(a, b, c);
    const double product = a * b;
    return product + c;
}

/// It rounds as its namesake in Writer does.
template <bool Fuses>
[[gnu::always_inline]] inline double rough_power(double base, double exponent) {
    // Volatile, so that it is not fused with the difference.
    const volatile double scaled_bias = runtime::rough_log_bias * exponent;
    const auto high = static_cast<std::int32_t>(std::bit_cast<std::uint64_t>(std::abs(base)) >> 32U);
    const double scaled = multiply_add<Fuses>(high, exponent, runtime::rough_log_bias - scaled_bias);
    return std::bit_cast<double>(static_cast<std::uint64_t>(static_cast<std::int64_t>(scaled)) << 32U);
}

}  // namespace

bool machine_fuses() {
#if defined(__x86_64__)
    return __builtin_cpu_supports("fma") != 0;
#else
    return true;
#endif
}

double generated_half_integer_power(double base, double exponent) {
    double whole = 1;
    for (int i = 0; i < static_cast<int>(std::abs(exponent)); ++i) whole *= base;
    const double power = whole * std::sqrt(base);
    return exponent < 0 ? 1 / power : power;
}

double generated_rough_power(double base, double exponent) {
    return machine_fuses() ? rough_power<true>(base, exponent) : rough_power<false>(base, exponent);
}

Interpreter::Interpreter(Graph& graph, const Routine& routine, const Subgraph& part)
    : natives_(graph.natives()),
      iterates_(routine.iterates),
      halts_(routine.halts),
      extra_stride_(routine.extra_stride),
      fuses_(machine_fuses()) {
    is_native = false;
    if (!routine.blocks.empty()) {
        add_blocks(graph, routine);
        return;
    }
    std::vector<std::uint32_t> slots(part.nodes.size());
    std::vector<std::uint32_t> levels(part.nodes.size());
    // For each level, the operations of each kind.
    std::vector<std::map<Run, std::vector<std::uint32_t>>> work;
    Nodes invariants;
    for (std::uint32_t at = 0; at < part.nodes.size(); ++at) {
        const Node node = graph[part.nodes[at]];
        if (graph.is_invariant(part.nodes[at])) {
            slots[at] = first_invariant + static_cast<std::uint32_t>(invariants.size());
            invariants.push_back(part.nodes[at]);
            continue;
        }
        for (std::size_t i = 0; i < node.arity; ++i)
            levels[at] = std::max(levels[at], levels[part.operands[at][i]] + 1);
        const bool is_half_integer = half_integer_exponent(graph, node) != 0;
        if (levels[at] >= work.size()) work.resize(levels[at] + 1);
        work[levels[at]][{node.op, is_half_integer, node.arity, node.space, node.op == Op::Native ? node.index : 0}]
            .push_back(at);
    }

    auto next_slot = static_cast<std::uint32_t>(first_invariant + invariants.size());
    std::optional<Run> last_kind;
    for (const auto& level : work) {
        for (const auto& [kind, members] : level) {
            if (std::exchange(last_kind, kind) != kind) runs_.push_back(kind);
            runs_.back().count += static_cast<std::uint32_t>(members.size());
            for (const std::uint32_t at : members) {
                if (kind.op == Op::Variable) operands_.push_back(graph[part.nodes[at]].index);
                for (std::size_t i = 0; i < kind.arity; ++i) operands_.push_back(slots[part.operands[at][i]]);
                slots[at] = next_slot++;
            }
        }
    }
    add_stores(routine, part, slots);
    invariants_ = Tape(graph, invariants);
    nanoseconds_ =
        nanoseconds_per_call + nanoseconds_per_run * static_cast<double>(runs_.size()) +
        nanoseconds_per_operation * static_cast<double>(part.nodes.size() - invariants.size() + stores_.size());
    code = &enter;
    local_size = next_slot;
}

void Interpreter::add_blocks(Graph& graph, const Routine& routine) {
    code = &enter_blocks;
    local_size = first_invariant;
    for (const Block& block : routine.blocks) {
        bool is_needed = block.condition != Graph::one;
        for (const Routine& piece : routines_of(block)) {
            Part& added = parts_.emplace_back(Part{nullptr, local_size, block.is_required});
            if (!std::exchange(is_needed, true)) continue;
            added.interpreter = std::make_unique<Interpreter>(graph, piece, varying_part(graph, piece));
            local_size += added.interpreter->local_size;
            nanoseconds_ += added.interpreter->nanoseconds_;
        }
    }
}

void Interpreter::add_stores(const Routine& routine, const Subgraph& part, const std::vector<std::uint32_t>& slots) {
    // Native code fills up its quads with zeros, before which come the stores proper.
    std::set<std::pair<Space, std::uint32_t>> quads;
    for (const Store& store : routine.stores) {
        if (routine.stores_quads) quads.emplace(store.space, store.index / vector_width);
    }
    for (const auto& [space, quad] : quads) {
        for (std::uint32_t lane = 0; lane < vector_width; ++lane)
            stores_.push_back({space, static_cast<std::uint32_t>(quad * vector_width + lane), zero_slot});
    }
    for (std::size_t i = 0; i < routine.stores.size(); ++i) {
        const Store& store = routine.stores[i];
        stores_.push_back({store.space, store.space == Space::Local ? flag_slot : store.index, slots[part.roots[i]]});
    }
}

void Interpreter::bind(const double* parameters, const runtime::Past* past, double* local,
                       std::vector<double>& scratch) const {
    local[0] = std::bit_cast<double>(this);
    local[zero_slot] = 0;
    if (parts_.empty()) invariants_.evaluate(Inputs(parameters).with(past), local + first_invariant, scratch);
    for (const Part& part : parts_) {
        if (part.interpreter) part.interpreter->bind(parameters, past, local + part.place, scratch);
    }
}

template <bool Fuses>
[[gnu::always_inline]] inline void Interpreter::execute(double* slots, const Arrays& arrays,
                                                        const runtime::Past* past) const {
    double* out = slots + first_invariant + invariants_.results();
    const std::uint32_t* places = operands_.data();
    for (const Run& run : runs_) {
        const double* const end = out + run.count;
        const auto operand = [&](std::size_t i) __attribute__((always_inline)) { return slots[places[i]]; };
        const auto each = [&](std::size_t arity, auto value) __attribute__((always_inline)) {
#pragma clang loop unroll(disable) vectorize(disable)
            do {
                *out = value();
                places += arity;
            } while (++out != end);
        };
        switch (run.op) {
            case Op::Variable: {
                const double* array = arrays[static_cast<std::size_t>(run.space)];
                each(1, [&] { return array[*places]; });
                continue;
            }
            case Op::Add: each(2, [&] { return operand(0) + operand(1); }); continue;
            case Op::Sub: each(2, [&] { return operand(0) - operand(1); }); continue;
            case Op::Mul: each(2, [&] { return operand(0) * operand(1); }); continue;
            case Op::Div: each(2, [&] { return operand(0) / operand(1); }); continue;
            case Op::Neg: each(1, [&] { return -operand(0); }); continue;
            case Op::Abs: each(1, [&] { return std::abs(operand(0)); }); continue;
            case Op::Max: each(2, [&] { return std::max(operand(0), operand(1)); }); continue;
            case Op::MulAdd: each(3, [&] { return multiply_add<Fuses>(operand(0), operand(1), operand(2)); }); continue;
            case Op::RoughPow: each(2, [&] { return rough_power<Fuses>(operand(0), operand(1)); }); continue;
            default: break;
        }
        const std::size_t last = run.arity - 1;
        const std::size_t second = std::min<std::size_t>(1, last);
        if (run.is_half_integer_power) {
            each(2, [&] { return generated_half_integer_power(operand(0), operand(1)); });
        } else if (run.op == Op::Native) {
            each(run.arity, [&] { return natives_[run.native](past, operand(0), operand(second), operand(last)); });
        } else {
            each(run.arity,
                 [&, value = builtin(run.op).value] { return value(operand(0), operand(second), operand(last)); });
        }
    }
    // A routine stores only where its caller has allowed that.
    const bool has_halted = halts_ && slots[stores_.back().value] != 0;
    for (const Store& store : std::span(stores_).last(has_halted ? 1 : stores_.size()))
        const_cast<double*>(arrays[static_cast<std::size_t>(store.space)])[store.index] = slots[store.value];
}

ODEC_WITH_FMA void Interpreter::execute_fused(double* slots, const Arrays& arrays, const runtime::Past* past) const {
    execute<true>(slots, arrays, past);
}

void Interpreter::enter(double* local, const double* modes, const double* clock, const double* state,
                        const double* extra, double* result, const runtime::Past* past, std::int64_t count) {
    const Interpreter& self = *std::bit_cast<const Interpreter*>(local[0]);
    Arrays arrays{nullptr, clock, state, modes, extra, result, local};
    do {
        self.fuses_ ? self.execute_fused(local, arrays, past) : self.execute<false>(local, arrays, past);
        arrays[static_cast<std::size_t>(Space::Extra)] += self.extra_stride_;
    } while (self.iterates_ && --count > 0 && (!self.halts_ || *result == 0));
}

void Interpreter::enter_blocks(double* local, const double* modes, const double* clock, const double* state,
                               const double* extra, double* result, const runtime::Past* past, std::int64_t) {
    const std::vector<Part>& parts = std::bit_cast<const Interpreter*>(local[0])->parts_;
    const auto run = [&](const Part& part) { enter(local + part.place, modes, clock, state, extra, result, past, 1); };
    for (;;) {
        for (std::size_t k = 0; k < parts.size(); k += 2) {
            const Part& test = parts[k];
            if (test.interpreter) run(test);
            if (!test.interpreter || local[test.place + flag_slot] != 0) {
                run(parts[k + 1]);
            } else if (test.is_required) {
                return;
            }
        }
    }
}

}  // namespace odec::compiler

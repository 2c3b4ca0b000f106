#include "compiler/codegen/cell_interpreter.hpp"

#include <algorithm>

#include "compiler/codegen/interpreter.hpp"
#include "compiler/codegen/writer.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/symbolic/elementary.hpp"

namespace odec::compiler {

CellInterpreter::CellInterpreter(const Graph& graph, const CellLoop& loop, Rounding rounding) : places_(loop.places) {
    auto address = loop.addresses.begin();
    for (const Node& node : loop.shape.steps) {
        Step step{.node = node, .value = builtin(node.op).value};
        if (node.op == Op::Constant) step.number = graph.value_of(node.index).value_or(0);
        if (node.op == Op::Variable) step.address = *address++;
        step.is_common = step.address.is_common() &&
                         std::ranges::all_of(node.operands(), [&](NodeId at) { return steps_[at].is_common; });
        if (rounding == Rounding::AsGenerated && node.arity == 2) {
            const Node second = steps_[node.operand[1]].node;
            const NodeId exponent = second.op == Op::Constant ? second.index : Graph::zero;
            if (half_integer_exponent(graph, {.op = node.op, .operand = {Graph::zero, exponent}}) != 0)
                step.value = [](double a, double b, double) { return generated_half_integer_power(a, b); };
            if (node.op == Op::RoughPow)
                step.value = [](double a, double b, double) { return generated_rough_power(a, b); };
        }
        steps_.push_back(step);
    }
    for (const std::uint32_t result : loop.shape.results) stores_.push_back({*address++, result});
}

double CellInterpreter::nanoseconds() const {
    constexpr double for_a_batch = 5;
    constexpr double for_arithmetic = 0.5;
    constexpr double for_a_call = 2;
    constexpr double for_a_function = 4;
    const auto cells = static_cast<double>(places_->cells());
    double sum = 0;
    for (const Step& step : steps_) {
        const double each = has_trait(step.node.op, Trait::Rational)     ? for_arithmetic
                            : has_trait(step.node.op, Trait::Elementary) ? for_a_function
                                                                         : for_a_call;
        sum += for_a_batch * (1 + cells / batch) + (step.is_common ? 0 : each * cells);
    }
    return sum;
}

void CellInterpreter::run_batch(std::span<const Stretch> stretches, std::size_t cells, const Arrays& arrays,
                                double* target, double* scratch) const {
    const auto for_places = [&](const Address& address, auto visit) {
        for (std::size_t i = 0; const auto& [run, first, count] : stretches) {
            const std::ptrdiff_t stride = address.stride_in(run);
            std::ptrdiff_t place = address.at(run.first) + stride * static_cast<std::ptrdiff_t>(first);
            for (const std::size_t end = i + count; i < end; ++i, place += stride) visit(i, place);
        }
    };
    for (std::size_t at = 0; at < steps_.size(); ++at) {
        const Step& step = steps_[at];
        double* const out = scratch + at * batch;
        const auto operand = [&](std::size_t k) {
            return k < step.node.arity ? scratch + step.node.operand[k] * batch : out;
        };
        const double* const a = operand(0);
        const double* const b = operand(1);
        const double* const c = operand(2);
        std::size_t done = 0;
        const auto each = [&](auto value) {
            if (step.is_common) return static_cast<void>(std::fill_n(out, cells, value(0)));
            for (std::size_t i = done; i < cells; ++i) out[i] = value(i);
        };
        switch (step.node.op) {
            case Op::Constant: std::fill_n(out, cells, step.number); break;
            case Op::Variable: {
                const double* const array = arrays[static_cast<std::size_t>(step.address.space)];
                for_places(step.address, [&](std::size_t i, std::ptrdiff_t place) { out[i] = array[place]; });
                break;
            }
            case Op::Add: each([&](std::size_t i) { return a[i] + b[i]; }); break;
            case Op::Sub: each([&](std::size_t i) { return a[i] - b[i]; }); break;
            case Op::Mul: each([&](std::size_t i) { return a[i] * b[i]; }); break;
            case Op::Div: each([&](std::size_t i) { return a[i] / b[i]; }); break;
            case Op::Neg: each([&](std::size_t i) { return -a[i]; }); break;
            case Op::Abs: each([&](std::size_t i) { return std::abs(a[i]); }); break;
            default: {
                const bool is_builtin = !step.is_common && step.value == builtin(step.node.op).value;
                if (is_builtin) done = apply_in_vectors(step.node.op, a, step.node.arity > 1 ? b : nullptr, out, cells);
                each([&](std::size_t i) { return step.value(a[i], b[i], c[i]); });
            }
        }
    }
    for (const CellStore& store : stores_) {
        const double* const values = scratch + store.value * batch;
        for_places(store.address, [&](std::size_t i, std::ptrdiff_t place) { target[place] = values[i]; });
    }
}

void CellInterpreter::run(const Arrays& arrays, double* target, double* scratch) const {
    std::array<Stretch, batch> stretches;
    std::size_t count = 0;
    std::size_t cells = 0;
    const auto flush = [&] {
        run_batch(std::span(stretches).first(count), cells, arrays, target, scratch);
        count = cells = 0;
    };
    for (std::size_t number = 0; number < places_->runs(); ++number) {
        const Places::Run run = places_->run(number);
        for (std::size_t first = 0; first < run.cells;) {
            const std::size_t taken = std::min(run.cells - first, batch - cells);
            stretches[count++] = {run, first, taken};
            first += taken;
            cells += taken;
            if (cells == batch) flush();
        }
    }
    if (cells > 0) flush();
}

}  // namespace odec::compiler

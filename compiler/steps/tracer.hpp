// Turns the runtime's own formulas into generated code, by running them on numbers that record what is done to them.
#pragma once

#include <functional>

#include "compiler/codegen/routine.hpp"
#include "compiler/symbolic/expr.hpp"
#include "runtime/formulas/real.hpp"

namespace odec::compiler {

/// A constant, or a node of a graph. A product that is added to something is fused with the sum, as a C++ compiler does
/// it. That never reaches into the model's own terms, since it holds only for products that were made here.
class Traced {
public:
    Traced() = default;
    Traced(double constant) : constant_(constant) {}  // NOLINT(google-explicit-constructor): it stands for a double.
    explicit Traced(Expr node) : node_(node) {}

    [[nodiscard]] Expr in(Graph& graph) const { return node_.graph ? node_ : Expr(graph, graph.constant(constant_)); }

    friend Traced operator+(Traced a, Traced b);
    friend Traced operator*(Traced a, Traced b);
    friend Traced operator-(Traced a);
    friend Traced operator-(Traced a, Traced b) { return a + -b; }
    friend Traced operator/(Traced a, Traced b) { return make(Op::Div, a, b); }
    friend Traced operator<(Traced a, Traced b) { return make(Op::Less, a, b); }
    friend Traced operator<=(Traced a, Traced b) { return make(Op::LessEqual, a, b); }
    friend Traced operator>(Traced a, Traced b) { return b < a; }
    friend Traced operator>=(Traced a, Traced b) { return b <= a; }
    friend Traced operator==(Traced a, Traced b) { return make(Op::Equal, a, b); }
    friend Traced operator!=(Traced a, Traced b) { return !(a == b); }
    friend Traced operator&&(Traced a, Traced b) { return make(Op::And, a, b); }
    friend Traced operator||(Traced a, Traced b) { return make(Op::Or, a, b); }
    friend Traced operator!(Traced a) { return make(Op::Not, a); }
    friend Traced magnitude(Traced a) { return make(Op::Abs, a); }
    friend Traced square_root(Traced a) { return make(Op::Sqrt, a); }
    friend Traced lesser(Traced a, Traced b) { return make(Op::Min, a, b); }
    friend Traced greater(Traced a, Traced b) { return make(Op::Max, a, b); }
    friend Traced choose(Traced condition, Traced a, Traced b) { return make(Op::Select, condition, a, b); }
    friend Traced rough_pow(Traced base, double exponent) { return make(Op::RoughPow, base, exponent); }
    Traced& operator+=(Traced other) { return *this = *this + other; }
    Traced& operator-=(Traced other) { return *this = *this - other; }
    Traced& operator*=(Traced other) { return *this = *this * other; }
    Traced& operator/=(Traced other) { return *this = *this / other; }

private:
    static Traced make(Op op, Traced a, Traced b = 0, Traced c = 0);

    Expr node_;
    double constant_ = 0;
    std::array<NodeId, 2> factors_{no_node, no_node};  // They are set if it is a product that may be fused.
};

using TracedVector = std::vector<Traced>;

/// The counterpart of a register that holds several doubles.
template <std::size_t Count>
struct TracedPack : std::array<Traced, Count> {
    friend TracedPack operator+(TracedPack a, const TracedPack& b) { return a += b; }
    friend TracedPack operator*(TracedPack a, const TracedPack& b) {
        for (std::size_t i = 0; i < Count; ++i) a[i] *= b[i];
        return a;
    }
    friend TracedPack operator*(Traced factor, TracedPack a) {
        for (Traced& element : a) element *= factor;
        return a;
    }
    TracedPack& operator+=(const TracedPack& other) {
        for (std::size_t i = 0; i < Count; ++i) (*this)[i] += other[i];
        return *this;
    }
};

/// Records a loop as a list of blocks. Each block's stores are the changes that its code makes to the variables.
class Tracer {
public:
    explicit Tracer(Graph& graph) : graph_(graph) {}

    /// Makes `variable` stand for an element of one of the kernel's arrays. It must outlive the tracer.
    void attach(Traced& variable, Space space, std::size_t index);
    /// The same for a whole array, which the runtime sees as this struct with doubles in it.
    template <template <class> class Struct>
    void attach(Struct<Traced>& object, Space space) {
        constexpr std::size_t count = sizeof(Struct<double>) / sizeof(double);
        static_assert(sizeof object == count * sizeof(Traced), "the struct may hold nothing but Reals");
        for (std::size_t i = 0; i < count; ++i) attach(reinterpret_cast<Traced*>(&object)[i], space, i);
    }
    /// The variables that have been set since they were attached hold those values throughout, and are never stored.
    void fix_constants();

    void always(const std::function<void()>& code) { when(1, code); }
    void when(Traced condition, const std::function<void()>& code);
    /// Within a block, and with no branch: what this code sets keeps its value unless the condition holds.
    void only_if(Traced condition, const std::function<void()>& code);
    /// The loop ends here unless the condition holds.
    void require(Traced condition, const std::function<void()>& code) {
        when(condition, code);
        blocks_.back().is_required = true;
    }

    [[nodiscard]] Routine routine() const { return {.keep_straight = true, .blocks = blocks_}; }

private:
    struct Variable {
        Traced* value;
        Store place;  // Its value is the node that reads it.
    };

    Graph& graph_;
    std::vector<Variable> variables_;
    std::vector<Block> blocks_;
};

}  // namespace odec::compiler

template <std::size_t Count>
struct odec::runtime::PackOf<odec::compiler::Traced, Count> {
    using Type = compiler::TracedPack<Count>;
};

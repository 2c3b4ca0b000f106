// Arithmetic notation for building graphs.
#pragma once

#include "compiler/symbolic/graph.hpp"

namespace odec::compiler {

struct Expr {
    Graph* graph = nullptr;
    NodeId id = no_node;

    Expr() = default;
    Expr(Graph& owner, NodeId node) : graph(&owner), id(node) {}
    [[nodiscard]] Expr number(DoubleDouble value) const { return {*graph, graph->constant(value)}; }
};

inline Expr apply(Op op, Expr a) { return {*a.graph, a.graph->make(op, a.id)}; }
inline Expr apply(Op op, Expr a, Expr b) { return {*a.graph, a.graph->make(op, a.id, b.id)}; }
inline Expr size_of(Expr a) { return apply(Op::Abs, a); }
inline Expr select(Expr c, Expr a, Expr b) { return {*c.graph, c.graph->make(Op::Select, c.id, a.id, b.id)}; }
/// a·b + c in one rounding, for a method's own sums.
inline Expr mul_add(Expr a, Expr b, Expr c) { return {*a.graph, a.graph->make(Op::MulAdd, a.id, b.id, c.id)}; }

inline Expr operator-(Expr a) { return apply(Op::Neg, a); }
inline Expr operator+(Expr a, Expr b) { return apply(Op::Add, a, b); }
inline Expr operator-(Expr a, Expr b) { return apply(Op::Sub, a, b); }
inline Expr operator*(Expr a, Expr b) { return apply(Op::Mul, a, b); }
inline Expr operator/(Expr a, Expr b) { return apply(Op::Div, a, b); }
inline Expr operator<(Expr a, Expr b) { return apply(Op::Less, a, b); }
inline Expr operator<=(Expr a, Expr b) { return apply(Op::LessEqual, a, b); }
inline Expr operator+(Expr a, double b) { return a + a.number(b); }
inline Expr operator-(Expr a, double b) { return a - a.number(b); }
inline Expr operator*(Expr a, double b) { return a * a.number(b); }
inline Expr operator/(Expr a, double b) { return a / a.number(b); }
inline Expr operator<(Expr a, double b) { return a < a.number(b); }
inline Expr operator<=(Expr a, double b) { return a <= a.number(b); }
inline Expr operator+(double a, Expr b) { return b.number(a) + b; }
inline Expr operator-(double a, Expr b) { return b.number(a) - b; }
inline Expr operator*(DoubleDouble a, Expr b) { return b.number(a) * b; }
inline Expr operator/(DoubleDouble a, Expr b) { return b.number(a) / b; }
inline Expr operator<(double a, Expr b) { return b.number(a) < b; }

}  // namespace odec::compiler

// The second and third derivatives of the equations of rest, from the graph.
#pragma once

#include "analysis/steady/system.hpp"

namespace odec::equilibria {

/// With J the Jacobian at u, these are of J·v for a fixed direction v.
class HigherDerivatives {
public:
    /// The system must outlive it.
    explicit HigherDerivatives(System& system);

    /// The matrix of y ↦ B(v, y), where B is the second derivative.
    Sparse second(const Vector& u, const Vector& v);
    /// The matrix of y ↦ C(v, v, y), where C is the third.
    Sparse third(const Vector& u, const Vector& v);
    Vector drift(Axis axis, const Vector& u, const Vector& v) { return system_.drift(drifts_, axis, u, v); }
    /// The error to expect in J·v, but for the rows of totals.
    Vector rounding(const Vector& u, const Vector& v) { return epsilon * system_.evaluate(roundings_, u, v.data()); }

private:
    struct Compiled {
        compiler::SymbolicMatrix pattern;
        compiler::Tape entries;
    };

    Compiled compile(const compiler::Nodes& formulas);
    Sparse evaluate(const Compiled& matrix, const Vector& u, const Vector& v);

    System& system_;
    compiler::Direction direction_;
    compiler::Nodes products_;
    Compiled second_;
    std::optional<Compiled> third_;
    compiler::Tape drifts_, roundings_;
};

}  // namespace odec::equilibria

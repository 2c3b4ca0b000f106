// The elementary functions that have a vector form. They are SLEEF's, in the variants that give the same bits at every
// width, so no result depends on whether a term is folded, interpreted, compiled, or shares a vector with others.
#pragma once

#include <cstddef>

#include "compiler/symbolic/op.hpp"

namespace odec::compiler {

/// The function that takes and gives `width` doubles in one register. Null if there is none on this machine.
const void* elementary_code(Op op, std::size_t width);

/// Applies the function to the first of so many arguments, a vector at a time, and says how many that has served. `b`
/// is null for a function of one argument.
std::size_t apply_in_vectors(Op op, const double* a, const double* b, double* out, std::size_t count);

/// For Builtin::value.
template <Op Function>
double elementary(double a, double b, double /*unused*/) {
    static void* const code = const_cast<void*>(elementary_code(Function, 1));
    if constexpr (Function == Op::Pow || Function == Op::Atan2)
        return reinterpret_cast<double (*)(double, double)>(code)(a, b);
    return reinterpret_cast<double (*)(double)>(code)(a);
}

}  // namespace odec::compiler

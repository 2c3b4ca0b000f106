// All there is to know about each operation: its name, its value and its derivative.
#pragma once

#include <span>
#include <string_view>

#include "compiler/symbolic/expr.hpp"

namespace odec::compiler {

/// A node u = op(a, b), for derivative rules.
struct Call {
    Expr u, a, b;
};

struct Builtin {
    Op op;
    std::string_view name;  ///< In the model language; empty for operators.
    int arity;
    double (*value)(double a, double b, double c);
    /// ∂u/∂a and ∂u/∂b. Null for one that is zero, and for the operators that derivatives.cpp handles itself.
    Expr (*by_first)(const Call&) = nullptr;
    Expr (*by_second)(const Call&) = nullptr;
    std::string_view c_name = {};  ///< The function of the C library, if there is one.
    bool limited_domain = false;   ///< Whether finite arguments can give NaN.
};

const Builtin& builtin(Op op);
std::span<const Builtin> builtins();
/// The function of that name in the model language, or null.
const Builtin* find_function(std::string_view name);

}  // namespace odec::compiler

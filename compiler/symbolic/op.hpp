// The operations of the expression graph.
#pragma once

#include <cstdint>

namespace odec::compiler {

/// Comparisons and logic give 1 or 0, and any value but 0 counts as true. builtins.cpp describes each operation.
enum class Op : std::uint8_t {
    Constant,
    Variable,
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    MulAdd,  ///< a·b + c, fused where the machine can. A checked model has none, and nothing else is fused.
    Less,
    LessEqual,
    Equal,
    And,
    Or,
    Not,
    Select,
    NearZero,  ///< |a| < b. It picks the series at a removable singularity, and is no switch.
    Native,    ///< A function of the host; Node::index says which.
    RoughPow,  ///< a to the power b within a few percent, for step control.
    // A long sum stays a loop, in these three: see sums.hpp.
    Join,    ///< A table: the first c entries are those of a, and the rest those of b. Any other node fills its part.
    Lookup,  ///< Entry b of the table a, which has c entries.
    Total,   ///< The sum of a, as the counter goes from b to c.
    Pow,
    Sqrt,
    Cbrt,
    Exp,
    Expm1,
    Log,
    Log1p,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
    Hypot,
    Lgamma,
    Factorial,
    Polygamma,
    BesselJ,
    BesselY,
    BesselI,
    Abs,
    Sign,
    Min,
    Max,
    Floor,
    Ceil,
    Mod,
    Heav,
    Count,
};

/// The arrays that a Variable can read. A checked model uses only the first three.
enum class Space : std::uint8_t {
    Parameter,
    Clock,  ///< Element 0 is t.
    State,
    Mode,   ///< The side of each switch.
    Extra,  ///< A kernel's further arguments.
    Result,
    Local,    ///< A kernel's own memory.
    Counter,  ///< The index of the Total around it.
    Count,
};

}  // namespace odec::compiler

// The operations' values in double-double, and such numbers as decimals.
//
// They go through the C library's functions for IEEE's quadruple precision. Those have seven bits to spare, answer a
// bad argument with NaN or an infinity, and need no further library.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "compiler/symbolic/op.hpp"
#include "odec/double_double.hpp"

namespace odec::compiler {

inline constexpr DoubleDouble precise_pi{3.141592653589793, 1.2246467991473532e-16};

bool has_precise_value(Op op);
/// NaN for an operation that has none.
DoubleDouble precise_value(Op op, DoubleDouble a, DoubleDouble b = {}, DoubleDouble c = {});

/// The value of the unsigned numeral that the text starts with, if any, in every locale.
std::optional<DoubleDouble> read_decimal(std::string_view text);
/// The shortest decimal that rounds to this double, so that 0.1 is a tenth.
DoubleDouble as_decimal(double value);
/// To 32 digits, less the zeros at the end.
std::string write_decimal(DoubleDouble value);

}  // namespace odec::compiler

// Built-in functions that the C library lacks. Orders are truncated to integers; none of these throws.
#pragma once

namespace odec::compiler {

/// The remainder with the divisor's sign.
double floored_remainder(double a, double b);
double log_gamma(double x);
/// Γ(n + 1), which is exact for the whole numbers up to 22.
double factorial(double n);
double polygamma(double order, double x);
double bessel_j(double order, double x);
double bessel_y(double order, double x);
double bessel_i(double order, double x);

}  // namespace odec::compiler

#include "compiler/symbolic/special_functions.hpp"

#include <boost/math/special_functions/polygamma.hpp>
#include <cmath>
#include <exception>
#include <limits>

namespace odec::compiler {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
// The recurrences cost time in proportion to the order.
constexpr double max_bessel_order = 1e4;

template <class Function>
double of_integer_order(double order, Function function) {
    if (!(std::abs(order) <= max_bessel_order)) return not_a_number;
    try {
        return function(static_cast<int>(order));
    } catch (const std::exception&) {
        return not_a_number;
    }
}

}  // namespace

double floored_remainder(double a, double b) {
    const double remainder = std::fmod(a, b);
    if (remainder == 0) return 0;
    return (remainder < 0) != (b < 0) ? remainder + b : remainder;
}

double log_gamma(double x) {
    int sign = 0;  // Plain lgamma would write it to a global.
    return ::lgamma_r(x, &sign);
}

double factorial(double n) {
    constexpr int last_finite = 170;
    if (n != std::floor(n) || n < 0 || n > last_finite) return std::tgamma(n + 1);
    // glibc's tgamma is already inexact at 12!, which floor() or == would show.
    double product = 1;
    for (int k = 2; k <= n; ++k) product *= k;
    return product;
}

double polygamma(double order, double x) {
    if (!std::isfinite(x)) return not_a_number;
    return of_integer_order(order, [x](int n) { return boost::math::polygamma(n, x); });
}

double bessel_j(double order, double x) {
    return of_integer_order(order, [x](int n) { return ::jn(n, x); });
}

double bessel_y(double order, double x) {
    return of_integer_order(order, [x](int n) { return ::yn(n, x); });
}

double bessel_i(double order, double x) {
    return of_integer_order(order, [x](int n) {
        const double value = std::cyl_bessel_i(static_cast<double>(std::abs(n)), std::abs(x));
        return x < 0 && n % 2 != 0 ? -value : value;
    });
}

}  // namespace odec::compiler

#include "compiler/print/c_helpers.hpp"

#include <array>

namespace odec::compiler {
namespace {

struct Helper {
    std::string_view name, definition;
};

constexpr std::array helpers{
    Helper{"sign", "static double odec_sign(double a) { return (a > 0) - (a < 0); }"},
    Helper{"heav", "static double odec_heav(double a) { return a >= 0; }"},
    Helper{"min", "static double odec_min(double a, double b) { return b < a ? b : a; }"},
    Helper{"max", "static double odec_max(double a, double b) { return a < b ? b : a; }"},
    Helper{"mod", R"(static double odec_mod(double a, double b) {
    const double rest = fmod(a, b);
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
})"},
    Helper{"lgamma", "static double odec_lgamma(double x) { return lgamma(x); }"},
    Helper{"factorial", R"(/* tgamma is not exact at whole numbers. */
static double odec_factorial(double n) {
    double product = 1;
    if (n != floor(n) || n < 0 || n > 170) return tgamma(n + 1);
    for (double k = 2; k <= n; ++k) product *= k;
    return product;
})"},
    Helper{"besselj", R"(double jn(int, double); /* POSIX */
static double odec_besselj(double n, double x) { return fabs(n) <= 1e4 ? jn((int)n, x) : NAN; })"},
    Helper{"bessely", R"(double yn(int, double); /* POSIX */
static double odec_bessely(double n, double x) { return fabs(n) <= 1e4 ? yn((int)n, x) : NAN; })"},
    Helper{"besseli", R"(/* By its power series, whose terms all have one sign. */
static double odec_besseli(double order, double x) {
    const double n = fabs(trunc(order));
    double term = 1, sum = 0;
    if (!(n <= 1e4)) return NAN;
    for (double k = 1; k <= n; ++k) term *= x / (2 * k);
    for (double k = 1; sum + term != sum && isfinite(sum); ++k) {
        sum += term;
        term *= x * x / (4 * k * (k + n));
    }
    return sum;
})"},
    Helper{"polygamma", R"(/* By its recurrence up to where the asymptotic series is exact to rounding. */
static double odec_polygamma(double order, double x) {
    static const double bernoulli[] = {1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730, 7. / 6};
    const double n = trunc(order);
    double sum = 0, factor;
    if (!(n >= 0 && n <= 170 && x > -1e6)) return NAN;
    for (; x < 20 + 2 * n; ++x) sum += pow(x, -n - 1);
    sum += (n == 0 ? -log(x) : pow(x, -n) / n) + pow(x, -n - 1) / 2;
    factor = (n + 1) / 2 * pow(x, -n - 2);
    for (int k = 1; k <= 7; ++k) {
        sum += bernoulli[k - 1] * factor;
        factor *= (n + 2 * k) * (n + 2 * k + 1) / ((2 * k + 1) * (2 * k + 2) * x * x);
    }
    return (fmod(n, 2) == 0 ? -1 : 1) * tgamma(n + 1) * sum;
})"},
};

}  // namespace

std::string c_helpers(std::string_view code) {
    std::string text;
    for (const auto& [name, definition] : helpers) {
        if (code.find("odec_" + std::string(name) + "(") == std::string_view::npos) continue;
        // The guard lets one source file include several models.
        const std::string guard = "ODEC_HAS_" + std::string(name);
        text += "\n#ifndef " + guard + "\n#define " + guard + "\n" + std::string(definition) + "\n#endif\n";
    }
    return text;
}

}  // namespace odec::compiler

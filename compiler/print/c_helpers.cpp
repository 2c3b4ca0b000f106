#include "compiler/print/c_helpers.hpp"

#include <fmt/format.h>

#include <array>
#include <boost/algorithm/string/replace.hpp>

namespace odec::compiler {
namespace {

/// A series is summed in doubles for every type, and has `arguments`. The others are written for any type.
struct Helper {
    std::string_view name, definition;
    int arguments = 0;
};

constexpr std::array helpers{
    Helper{"sign", "static ` odec_sign@(` a) { return (a > 0) - (a < 0); }"},
    Helper{"heav", "static ` odec_heav@(` a) { return a >= 0; }"},
    Helper{"min", "static ` odec_min@(` a, ` b) { return b < a ? b : a; }"},
    Helper{"max", "static ` odec_max@(` a, ` b) { return a < b ? b : a; }"},
    Helper{"mod", R"(static ` odec_mod@(` a, ` b) {
    const ` rest = fmod@(a, b);
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
})"},
    Helper{"lgamma", "static ` odec_lgamma@(` x) { return lgamma@(x); }"},
    Helper{"factorial", R"(/* tgamma is not exact at whole numbers. */
static double odec_factorial(double n) {
    double product = 1;
    if (n != floor(n) || n < 0 || n > 170) return tgamma(n + 1);
    for (double k = 2; k <= n; ++k) product *= k;
    return product;
})",
           1},
    Helper{"besselj", R"(double jn(int, double); /* POSIX */
static double odec_besselj(double n, double x) { return fabs(n) <= 1e4 ? jn((int)n, x) : NAN; })",
           2},
    Helper{"bessely", R"(double yn(int, double); /* POSIX */
static double odec_bessely(double n, double x) { return fabs(n) <= 1e4 ? yn((int)n, x) : NAN; })",
           2},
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
})",
           2},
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
})",
           2},
};

/// The guard lets one source file include several models.
std::string guarded(std::string_view name, std::string_view definition) {
    return fmt::format("\n#ifndef ODEC_HAS_{0}\n#define ODEC_HAS_{0}\n{1}\n#endif\n", name, definition);
}

}  // namespace

std::string c_helpers(std::string_view code, const NumberType& type) {
    std::string text;
    for (const auto& [name, definition, arguments] : helpers) {
        const std::string typed_name = fmt::format("{}{}", name, type.suffix);
        if (code.find("odec_" + typed_name + "(") == std::string_view::npos) continue;
        if (arguments == 0 || type.suffix.empty()) {
            text += guarded(typed_name, in_dialect(definition, {type}));
            continue;
        }
        const std::string narrowed =
            arguments == 1
                ? fmt::format("static ` odec_{0}@(` a) {{ return (`)odec_{0}((double)a); }}", name)
                : fmt::format("static ` odec_{0}@(` a, ` b) {{ return (`)odec_{0}((double)a, (double)b); }}", name);
        // C's NAN is a float, whose silent promotion a compiler for a small processor warns of.
        const std::string wide = boost::replace_all_copy(std::string(definition), "NAN", "(double)NAN");
        text += guarded(name, wide) + guarded(typed_name, in_dialect(narrowed, {type}));
    }
    return text;
}

std::string in_dialect(std::string_view text, const CDialect& dialect) {
    std::string result;
    for (const char& letter : text) {
        result += letter == '$'   ? dialect.prefix
                  : letter == '@' ? dialect.number.suffix
                  : letter == '`' ? dialect.number.name
                                  : std::string_view(&letter, 1);
    }
    return result;
}

}  // namespace odec::compiler

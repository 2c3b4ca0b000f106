#include "analysis/lab/exact/fraction.hpp"

#include <algorithm>
#include <boost/multiprecision/cpp_int.hpp>
#include <charconv>
#include <cmath>
#include <optional>

#include "odec/errors.hpp"

namespace odec::lab {
namespace {

namespace mp = boost::multiprecision;
using Integer = mp::number<mp::cpp_int_backend<>, mp::et_off>;
using Rational = mp::number<mp::cpp_rational_backend, mp::et_off>;

constexpr std::size_t max_characters = 100;
constexpr int max_exponent = 40;

bool take(std::string_view& text, std::string_view prefix) {
    if (!text.starts_with(prefix)) return false;
    text.remove_prefix(prefix.size());
    return true;
}

int take_sign(std::string_view& text) {
    if (take(text, "-") || take(text, "−")) return -1;
    take(text, "+");
    return 1;
}

std::optional<Rational> decimal(std::string_view text) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(' ')));
    text = text.substr(0, text.find_last_not_of(' ') + 1);
    const int sign = take_sign(text);
    Integer digits = 0;
    int count = 0;
    const auto take_digits = [&] {
        int taken = 0;
        for (; !text.empty() && text[0] >= '0' && text[0] <= '9'; text.remove_prefix(1), ++taken, ++count) {
            digits = digits * 10 + (text[0] - '0');
        }
        return taken;
    };
    take_digits();
    int exponent = take(text, ".") ? -take_digits() : 0;
    if (take(text, "e") || take(text, "E")) {
        const int exponent_sign = take_sign(text);
        unsigned size = 0;
        const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), size);
        if (error != std::errc()) return std::nullopt;
        if (size > max_exponent) throw Error("an exponent may be at most " + std::to_string(max_exponent));
        exponent += exponent_sign * static_cast<int>(size);
        text.remove_prefix(static_cast<std::size_t>(end - text.data()));
    }
    if (count == 0 || !text.empty()) return std::nullopt;
    Rational value(digits * sign);
    for (int i = 0; i < std::abs(exponent); ++i) value = exponent > 0 ? value * 10 : value / 10;
    return value;
}

}  // namespace

struct Fraction::Value {
    Rational number;
};

Fraction::Fraction(Value value) : value_(std::make_shared<const Value>(std::move(value))) {}

Fraction::Fraction(int value) {
    if (value != 0) value_ = std::make_shared<const Value>(Value{value});
}

const Fraction::Value& Fraction::value() const {
    static const Value zero;
    return value_ ? *value_ : zero;
}

Fraction Fraction::exactly(double value) {
    constexpr int bits = 53;
    int exponent = 0;
    const Rational digits(static_cast<long long>(std::ldexp(std::frexp(value, &exponent), bits)));
    const Rational scale(Integer(1) << std::abs(exponent - bits));
    return Fraction(Value{exponent < bits ? digits / scale : digits * scale});
}

Fraction Fraction::parse(std::string_view text) {
    if (text.size() > max_characters) {
        throw Error("a coefficient may have at most " + std::to_string(max_characters) + " characters");
    }
    const std::size_t slash = text.find('/');
    const auto above = decimal(text.substr(0, slash));
    const auto below = slash == std::string_view::npos ? Rational(1) : decimal(text.substr(slash + 1));
    const std::string quoted = "'" + std::string(text) + "'";
    if (!above || !below) throw Error(quoted + " is not a coefficient such as 3, -5/12 or 0.25");
    if (below->is_zero()) throw Error(quoted + " divides by zero");
    return Fraction(Value{*above / *below});
}

Fraction operator+(const Fraction& a, const Fraction& b) {
    return Fraction(Fraction::Value{a.value().number + b.value().number});
}

Fraction operator-(const Fraction& a, const Fraction& b) {
    return Fraction(Fraction::Value{a.value().number - b.value().number});
}

Fraction operator*(const Fraction& a, const Fraction& b) {
    return Fraction(Fraction::Value{a.value().number * b.value().number});
}

Fraction operator/(const Fraction& a, const Fraction& b) {
    return Fraction(Fraction::Value{a.value().number / b.value().number});
}

std::strong_ordering operator<=>(const Fraction& a, const Fraction& b) {
    const Rational& x = a.value().number;
    const Rational& y = b.value().number;
    return (numerator(x) * denominator(y)).compare(numerator(y) * denominator(x)) <=> 0;
}

long double Fraction::precise() const { return value().number.convert_to<long double>(); }

double Fraction::rounded() const { return static_cast<double>(precise()); }

std::string Fraction::text() const { return value().number.str(); }

}  // namespace odec::lab

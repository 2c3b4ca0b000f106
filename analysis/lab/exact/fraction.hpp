// Exact rational numbers. Only fraction.cpp includes Boost.Multiprecision, which is slow to compile.
#pragma once

#include <compare>
#include <memory>
#include <string>
#include <string_view>

namespace odec::lab {

class Fraction {
public:
    Fraction() = default;
    Fraction(int value);

    /// The value of a finite double, to the last bit.
    static Fraction exactly(double value);
    /// `3`, `-5/12`, `0.25` or `1e-3`, each at its exact value. Throws odec::Error.
    static Fraction parse(std::string_view text);

    friend Fraction operator+(const Fraction& a, const Fraction& b);
    friend Fraction operator-(const Fraction& a, const Fraction& b);
    friend Fraction operator*(const Fraction& a, const Fraction& b);
    friend Fraction operator/(const Fraction& a, const Fraction& b);
    friend std::strong_ordering operator<=>(const Fraction& a, const Fraction& b);
    friend bool operator==(const Fraction& a, const Fraction& b) { return (a <=> b) == 0; }

    Fraction operator-() const { return Fraction() - *this; }
    Fraction& operator+=(const Fraction& other) { return *this = *this + other; }
    Fraction& operator-=(const Fraction& other) { return *this = *this - other; }
    Fraction& operator*=(const Fraction& other) { return *this = *this * other; }
    Fraction& operator/=(const Fraction& other) { return *this = *this / other; }

    [[nodiscard]] Fraction abs() const { return *this < 0 ? -*this : *this; }
    [[nodiscard]] long double precise() const;
    [[nodiscard]] double rounded() const;
    [[nodiscard]] std::string text() const;

private:
    struct Value;
    explicit Fraction(Value value);
    [[nodiscard]] const Value& value() const;

    std::shared_ptr<const Value> value_;  // Null is zero.
};

}  // namespace odec::lab

// What the generators write their models with.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tests/trust/model.hpp"

namespace trust {

/// A term of a model, or a number that is yet to become one.
struct Value {
    Value(double constant) : number(constant) {}  // NOLINT(google-explicit-constructor)
    Value(Model& owner, Term term) : model(&owner), at(owner.terms.size()) { owner.terms.push_back(std::move(term)); }

    [[nodiscard]] std::size_t in(Model& owner) const {
        return model != nullptr ? at : Value(owner, {.number = number}).at;
    }

    Model* model = nullptr;
    std::size_t at = 0;
    double number = 0;
};

inline Value join(Term::Kind kind, std::initializer_list<Value> operands, const Function* called = nullptr) {
    Model& model = *std::ranges::find_if(operands, [](const Value& v) { return v.model != nullptr; })->model;
    Term term{.kind = kind, .function = called};
    for (const Value& operand : operands) term.operands.push_back(operand.in(model));
    return {model, std::move(term)};
}

inline Value operator+(Value a, Value b) { return join(Term::Kind::Add, {a, b}); }
inline Value operator-(Value a, Value b) { return join(Term::Kind::Subtract, {a, b}); }
inline Value operator*(Value a, Value b) { return join(Term::Kind::Multiply, {a, b}); }
inline Value operator/(Value a, Value b) { return join(Term::Kind::Divide, {a, b}); }
inline Value operator<(Value a, Value b) { return join(Term::Kind::Less, {a, b}); }
inline Value operator-(Value a) { return 0 - a; }
inline Value choose(Value condition, Value a, Value b) { return join(Term::Kind::If, {condition, a, b}); }
inline Value call(const char* name, Value a) { return join(Term::Kind::Call, {a}, &function(name)); }
inline Value call(const char* name, Value a, Value b) { return join(Term::Kind::Call, {a, b}, &function(name)); }

class Builder {
protected:
    explicit Builder(std::uint64_t seed) : dice_(seed), t_(model_, {.kind = Term::Kind::Time}) {}

    /// With few digits, so that a model that fails is easy to read.
    static double rounded(double value) { return std::stod(fmt::format("{:.3g}", value)); }
    double between(double low, double high) { return rounded(dice_.uniform(low, high)); }
    double spread(double low, double high) { return rounded(std::exp(dice_.uniform(std::log(low), std::log(high)))); }
    double either_sign(double value) { return dice_.chance(0.5) ? value : -value; }
    double moment() { return between(0.1 * model_.span, 0.9 * model_.span); }

    Value state(double initial, bool is_population = false) {
        model_.equations.push_back({initial, 0, is_population});
        states_.emplace_back(model_, Term{.kind = Term::Kind::State, .number = static_cast<double>(states_.size())});
        return states_.back();
    }
    void set_rate(Value x, Value rate) {
        const std::size_t at = rate.in(model_);
        model_.equations[static_cast<std::size_t>(model_.terms[x.at].number)].rate = at;
    }
    Value any_state() { return states_[dice_.pick(states_.size())]; }

    Dice dice_;
    Model model_;
    Value t_;
    std::vector<Value> states_;
};

}  // namespace trust

// Gives a generated model delays, tables, repeated doses and a constraint.
#include <algorithm>
#include <cmath>

#include "tests/trust/model.hpp"

namespace trust {
namespace {

using Kind = Term::Kind;

class Extender {
public:
    Extender(Model& model, std::uint64_t seed) : model_(model), dice_(~seed), t_(add({.kind = Kind::Time})) {}

    void run() {
        model_.is_extended = true;
        if (dice_.chance(0.6)) add_delay();
        if (dice_.chance(0.2)) add_delay();
        if (dice_.chance(0.5)) add_table();
        if (dice_.chance(0.3)) add_doses();
        if (dice_.chance(0.4)) model_.constrained = any_state();
    }

private:
    std::size_t add(Term term) {
        model_.terms.push_back(std::move(term));
        return model_.terms.size() - 1;
    }
    std::size_t number(double value) { return add({.number = value}); }
    std::size_t state(std::size_t i) { return add({.kind = Kind::State, .number = static_cast<double>(i)}); }
    std::size_t call(const char* name, std::size_t a) { return add({Kind::Call, {a}, 0, &function(name)}); }
    std::size_t scaled(double factor, std::size_t a) { return add({Kind::Multiply, {number(factor), a}}); }
    std::size_t any_state() { return dice_.pick(model_.equations.size()); }

    /// In proportion to the state that it drives, so that one which must stay positive does.
    void drive(std::size_t input) {
        const std::size_t i = any_state();
        const std::size_t push =
            add({Kind::Multiply, {scaled(dice_.uniform(-2, 2) / model_.span, input), call("tanh", state(i))}});
        model_.equations[i].rate = add({Kind::Add, {model_.equations[i].rate, push}});
    }

    void add_delay() {
        const double length = model_.span * std::exp(dice_.uniform(-5, -1));
        std::size_t lag = number(length);
        if (dice_.chance(0.5)) {
            const std::size_t swing =
                dice_.chance(0.5) ? call("sin", scaled(20 / model_.span, t_)) : call("tanh", state(any_state()));
            lag = add({Kind::Add, {lag, scaled(0.6 * length, swing)}});
        }
        drive(call("tanh", add({Kind::Earlier, {add({Kind::Subtract, {t_, lag}})}, static_cast<double>(any_state())})));
    }

    void add_table() {
        const bool is_of_time = dice_.chance(0.7);
        Table table{is_of_time && dice_.chance(0.5)};
        double place = is_of_time ? 0 : -2;
        for (std::size_t samples = 2 + dice_.pick(20); samples > 0; --samples) {
            table.places.push_back(place += dice_.uniform(0.01, 0.15) * (is_of_time ? model_.span : 4));
            table.values.push_back(dice_.uniform(-3, 3));
        }
        model_.tables.push_back(std::move(table));
        drive(
            add({Kind::Table, {is_of_time ? t_ : state(any_state())}, static_cast<double>(model_.tables.size() - 1)}));
    }

    void add_doses() {
        const std::size_t i = any_state();
        const double period = model_.span * dice_.uniform(0.05, 0.4);
        const double factor = dice_.uniform(0.5, 1);
        for (int k = 0; k * period < model_.span; ++k) model_.jumps.push_back({k * period, i, factor, 0});
        std::ranges::sort(model_.jumps, {}, &Jump::time);
    }

    Model& model_;
    Dice dice_;
    std::size_t t_;
};

}  // namespace

void extend(Model& model, std::uint64_t seed) { Extender(model, seed).run(); }

}  // namespace trust

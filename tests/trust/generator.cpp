// Random small models, made of the idioms that modellers use: a few plain systems, driven through gates, bumps, roots,
// wrapped angles and saturating laws.
#include "tests/trust/builder.hpp"

namespace trust {
namespace {

class Generator : Builder {
public:
    explicit Generator(std::uint64_t seed) : Builder(seed) {}

    Model finish() && {
        model_.span = spread(5, 100);
        add_system();
        if (dice_.chance(0.6)) add_system();
        if (dice_.chance(0.1)) add_jump();
        return std::move(model_);
    }

private:
    double steepness() { return spread(2, dice_.chance(0.2) ? 3000 : 200); }

    Value feature(Value z) {
        model_.features.push_back(z.at);
        return z;
    }
    Value angle() {
        const Value turning = between(0.2, 3) * t_;
        return dice_.chance(0.7) ? turning + between(0, 6) : turning + any_state();
    }

    // Each of these passes zero now and then.
    Value time_signal() {
        if (dice_.chance(0.5)) return t_ - moment();
        const Value wave = call(dice_.chance(0.5) ? "sin" : "cos", between(0.2, 3) * t_);
        return wave - (dice_.chance(0.3) ? between(0.9, 0.999) : between(-0.9, 0.9));
    }
    Value signal() {
        if (dice_.chance(0.35)) return time_signal();
        const Value x = any_state();
        switch (dice_.pick(6)) {
            case 0: return call("cos", angle()) - x;
            case 1: return x - between(0.5, 2) * any_state() + between(-0.5, 0.5);
            case 2: return x * x - between(0.1, 2);
            case 3: return call("sin", between(0.5, 3) * x) - between(-0.9, 0.99);
            default: return x - between(-1, 1.5);
        }
    }

    /// From 0 to 1 as u passes 0.
    Value gate(Value u) {
        const Value z = feature(steepness() * u);
        switch (dice_.pick(11)) {
            case 0: return (1 + call("erf", z)) / 2;
            case 1: return 0.5 * call("erfc", -z);
            case 2: return 0.5 + call("atan", z) / 3.14;
            case 3: return 0.5 + 0.5 * z / call("sqrt", 1 + z * z);
            case 4: return call("min", 1, call("max", 0, z));
            case 5: return call("exp", -call("exp", call("min", -z, 50)));
            case 6:
            case 7: return 0.5 * (1 + call("tanh", z));
            default: return 1 / (1 + call("exp", -z));
        }
    }

    Value bump(Value u) {
        const Value z = feature(steepness() * u);
        switch (dice_.pick(9)) {
            case 0: return 1 / call("pow", call("cosh", z), 2);
            case 1: return 1 / (1 + z * z);
            case 2: return 1 / (1 + call("pow", z, 2 * static_cast<double>(2 + dice_.pick(5))));
            case 3: return call("exp", -call("abs", z));
            case 4: return call("pow", call("max", 0, 1 - z * z), dice_.chance(0.5) ? 2 : 1.5);
            case 5: return 0.5 * (call("tanh", z + 1) - call("tanh", z - 1));
            case 6: return 1 - call("pow", call("tanh", z), 2);
            default: return call("exp", -(z * z));
        }
    }

    Value pulse_train() {
        const Value phase = angle();
        const double sharpness = 2 * std::round(spread(3, 1000));
        feature(std::sqrt(sharpness) * call("cos", phase));
        switch (dice_.pick(4)) {
            case 0: return call("pow", call("sin", phase), sharpness);
            case 1: return call("pow", call("max", 0, call("sin", phase)), sharpness + 0.5);
            case 2: return call("pow", (1 + call("sin", phase)) / 2, sharpness);
            default: return call("exp", sharpness * (call("sin", phase) - 1));
        }
    }

    Value hill(Value s) {
        const double n = dice_.chance(0.5) ? std::round(spread(2, 40)) : spread(1.5, 40);
        const double half = between(0.2, 1.5);
        feature(n / half * (s - half));
        const Value power = call("pow", s, n);
        return dice_.chance(0.5) ? power / (rounded(std::pow(half, n)) + power) : 1 / (1 + call("pow", s / half, n));
    }

    Value root(Value u) {
        feature(100 * u);
        switch (dice_.pick(8)) {
            case 0: return call("sqrt", call("abs", u));
            case 1: return call("pow", call("max", 0, u), between(0.5, 2.5));
            case 2: return call("cbrt", u);
            case 3: return call("hypot", u, spread(1e-6, 0.1));
            case 4: return call("sqrt", u * u + spread(1e-12, 0.01));
            case 5: return choose(0 < u, call("pow", u, 1.5), 0);
            case 6: return call("sign", u) * call("pow", call("abs", u), between(0.5, 1.5));
            default: return call("sqrt", call("max", u, 0));
        }
    }

    Value wrapped(Value phase) {
        switch (dice_.pick(6)) {
            case 0: return call("mod", phase, between(1, 6));
            case 1: return call("asin", call("sin", phase));
            case 2: return call("acos", call("cos", phase));
            case 3: return call("atan", call("tan", phase));
            default: return call("atan2", call("sin", phase), call("cos", phase));
        }
    }

    Value soft_corner(Value u) {
        const double k = spread(2, 50);
        const Value z = feature(k * call("max", -10, call("min", u, 10)));
        switch (dice_.pick(6)) {
            case 0: return call("log", 1 + call("exp", z)) / k;
            case 1: return call("log1p", call("exp", z)) / k;
            case 2: return z / (1 - call("exp", -z)) / k;
            case 3: return call("sin", z) / z;
            case 4: return call("exp", z) / (1 + call("exp", z));
            default: return call("asinh", 30 * z) / 8;
        }
    }

    Value hard_switch() {
        const Value u = dice_.chance(0.7) ? time_signal() : signal();
        feature(300 * u);
        switch (dice_.pick(4)) {
            case 0: return call("heav", u);
            case 1: return call("sign", u);
            case 2: return call("floor", between(1, 3) * call("sin", angle()));
            default: return choose(u < 0, call("sin", angle()), between(-1, 1));
        }
    }

    /// Of about the size 1.
    Value idiom() {
        switch (dice_.pick(15)) {
            case 0:
            case 1:
            case 2: return gate(signal());
            case 3:
            case 4: return bump(signal());
            case 5: return spread(2, 50) * bump(signal());
            case 6: return pulse_train();
            case 7: return hill(call("abs", any_state()));
            case 8: return call("tanh", root(signal()));
            case 9: return 0.3 * root(call("sin", angle()) - between(-0.5, 0.9));
            case 10: return 0.3 * wrapped(angle());
            case 11: return 0.3 * soft_corner(signal());
            case 12: return hard_switch();
            case 13: {
                const Value u = signal();
                const double width = spread(1e-6, 0.3);
                feature(u / width);
                return u / (width + call("abs", u));
            }
            default: {
                const Value opening = gate(signal());
                return opening * (dice_.chance(0.5) ? gate(signal()) : pulse_train());
            }
        }
    }

    Value drive() {
        const double height = either_sign(spread(0.1, 2));
        const Value first = height * idiom();
        if (dice_.chance(0.7)) return first;
        const double other_height = dice_.chance(0.1) ? 0 : either_sign(spread(1e-3, 2));
        return first + other_height * idiom();
    }

    /// A rate of growth that is negative for a while, and makes up for about that much later.
    Value season() {
        const double depth = spread(3, 300);
        const double rate = rounded(3 * depth / model_.span);
        const Value since = t_ - between(0.3 * model_.span, 0.4 * model_.span);
        switch (dice_.pick(5)) {
            case 0: return rounded(2 * rate / model_.span * 3) * since;
            case 1: return choose(since < 0, -rate, rate);
            case 2: return rate * (2 * gate(since) - 1);
            case 3: {
                const double width = spread(0.002 * model_.span, 0.05 * model_.span);
                const Value z = feature((t_ - between(0.6 * model_.span, 0.7 * model_.span)) / width);
                return rounded(depth / width / 1.5) * call("exp", -(z * z)) - choose(since < 0, rate, 0);
            }
            default: return rate * (between(0, 0.1) - call("sin", between(8, 20) / model_.span * t_));
        }
    }

    void add_population() {
        const Value x = state(spread(1e-6, 1), true);
        switch (dice_.pick(5)) {
            case 0: {
                const Value exposed = state(0, true);
                const double recovery = spread(10 / model_.span, 200 / model_.span);
                const Value contact = recovery * (3 - 2.9 * gate(t_ - between(0.05, 0.1) * model_.span) *
                                                          gate(between(0.4, 0.6) * model_.span - t_));
                set_rate(exposed, contact * x / (1 + x) - 2 * recovery * exposed);
                return set_rate(x, 2 * recovery * exposed - recovery * x);
            }
            case 1: {
                const Value predator = state(spread(1, 30), true);
                set_rate(x, between(1, 3) * x * (1 - predator - 0.01 * x));
                return set_rate(predator, predator * (x - between(0.5, 2)));
            }
            case 2: {
                const Value y = state(0, true);
                const Value growth = season() - x * x - y * y;
                const double turning = spread(0.2, 3);
                set_rate(x, growth * x - turning * y);
                return set_rate(y, growth * y + turning * x);
            }
            case 3: {
                set_rate(x, x * (season() - 3 * x));
                const Value y = state(0);
                return set_rate(y,
                                dice_.chance(0.5) ? 0.01 * call("log", x) - y : call("pow", x, between(0.05, 0.5)) - y);
            }
            default: return set_rate(x, season() * x - spread(1, 30) * x * x);
        }
    }

    void add_substrate() {
        const Value s = state(between(0.5, 2));
        const double half = spread(1e-4, 0.1);
        feature(s / half);
        const Value uptake = spread(3 / model_.span, 10 / model_.span) * (s / (half + s));
        const Value product = state(0);
        set_rate(s, dice_.chance(0.5) ? -uptake : 0.3 * bump(time_signal()) - uptake);
        set_rate(product, uptake);
    }

    void add_oscillator() {
        const Value x = state(either_sign(spread(0.5, 10)));
        const Value v = state(dice_.chance(0.5) ? 0 : between(-1, 1));
        set_rate(x, v);
        const Value spring = dice_.chance(0.3) ? call("sin", x) : spread(0.05, 4) * x;
        const Value force = dice_.chance(0.3) ? spread(0.05, 0.7) * (2 * gate(v) - 1) : drive() + spread(0.01, 0.5) * v;
        set_rate(v, -spring - force);
    }

    /// A particle that comes from afar, through a drag or against a barrier.
    void add_flight() {
        const double speed = spread(0.3, 30);
        const Value x = state(rounded(-speed * moment()));
        const Value v = state(speed);
        set_rate(x, v);
        const Value z = feature(spread(0.3, 30) * x);
        const Value hill = dice_.chance(0.5) ? call("exp", -(z * z)) : 1 / (1 + call("pow", z, 8));
        set_rate(v, dice_.chance(0.5) ? spread(0.1, 30) * speed * z * hill : -spread(0.1, 3) * v * hill);
    }

    /// It may run dry, and fill again.
    void add_tank() {
        const Value level = state(between(0.2, 2));
        feature(100 * level);
        const Value outflow = spread(1 / model_.span, 6 / model_.span) * call("sqrt", call("max", level, 0));
        set_rate(level, dice_.chance(0.5) ? -outflow : spread(0.01, 0.3) * (0.1 + gate(time_signal())) - outflow);
    }

    /// A fast reversible reaction beside a slow one.
    void add_binding() {
        const Value loose = state(between(0.1, 2));
        const Value bound = state(0);
        const double speed = spread(3, 20000 / model_.span);
        const Value binding = speed * (loose * (1 - bound) - spread(0.01, 3) * bound);
        const Value dose = spread(0.1, 5) * (dice_.chance(0.5) ? bump(time_signal()) : pulse_train());
        set_rate(bound, binding);
        set_rate(loose, dose - binding - spread(0.01, 1) * loose);
    }

    /// An excitable cell, whose spikes a steep gate counts.
    void add_cell() {
        const Value v = state(between(-2, 2));
        const Value w = state(between(-1, 1));
        const Value synapse = state(0);
        set_rate(v, v - call("pow", v, 3) / 3 - w + between(0, 1) + 0.3 * idiom());
        set_rate(w, spread(0.03, 0.5) * (v + 0.7 - 0.8 * w));
        set_rate(synapse, spread(1, 20) * gate(v - between(0, 1.9)) * (1 - synapse) - spread(0.05, 1) * synapse);
    }

    void add_system() {
        switch (dice_.pick(16)) {
            case 5: return add_flight();
            case 6: return add_tank();
            case 7: return add_binding();
            case 8: return add_cell();
            case 0:
            case 1: return add_oscillator();
            case 2:
            case 3: return add_population();
            case 4: return add_substrate();
            default: break;
        }
        const Value x = state(dice_.chance(0.3) ? 0 : between(-3, 3));
        switch (dice_.pick(8)) {
            case 0: return set_rate(x, drive());
            case 1: return set_rate(x, either_sign(spread(0.05, 1)) + drive());
            case 2: return set_rate(x, between(3.5, 7) - wrapped(x));
            case 3: return set_rate(x, spread(10, 300) * (drive() - x));
            case 4: {
                const Value z = feature(spread(5, 60) * (call("sin", angle()) - x));
                return set_rate(x, spread(1e-4, 0.1) * (call("exp", call("min", z, 8)) - 1 - x));
            }
            case 5:
                return set_rate(
                    x, spread(0.05, 1) * (between(-3, 3) - x) / (1 + spread(3, 300) * bump(x - between(-1, 1))));
            default: return set_rate(x, drive() - spread(0.02, 2) * x);
        }
    }

    void add_jump() {
        const std::size_t i = dice_.pick(states_.size());
        const bool is_cull = model_.equations[i].is_population;
        model_.jumps.push_back({moment(), i, is_cull ? spread(1e-20, 0.1) : 1, is_cull ? 0 : between(0.1, 2)});
    }
};

}  // namespace

Model generate(std::uint64_t seed) { return Generator(seed).finish(); }

}  // namespace trust

// Random whole systems, as their fields write them. None of their amounts is ever negative.
#include "tests/trust/builder.hpp"

namespace trust {
namespace {

using Kind = Term::Kind;

Value power(Value base, double exponent) { return exponent == 1 ? base : join(Kind::Power, {base, exponent}); }
Value root(Value a) { return power(a, 0.5); }
Value clamp(Value a, double low, double high) { return call("min", call("max", a, low), high); }

class SystemGenerator : Builder {
public:
    explicit SystemGenerator(std::uint64_t seed) : Builder(seed) {}

    Model finish() && {
        model_.is_extended = true;
        model_.span = spread(10, 200);
        if (dice_.chance(0.1)) model_.origin = 1990;
        switch (dice_.pick(11) / 2) {
            case 0: add_loop(); break;
            case 1: add_network(); break;
            case 2: dice_.chance(0.6) ? add_cascade_of_tanks() : add_joined_tanks(); break;
            case 3: add_controller(); break;
            case 4: add_patient(); break;
            default: add_ramp();
        }
        std::ranges::sort(model_.jumps, {}, &Jump::time);
        std::ranges::sort(model_.breaks);
        return std::move(model_);
    }

private:
    template <class... Choices>
    double one_of(Choices... choices) {
        return std::array{static_cast<double>(choices)...}[dice_.pick(sizeof...(choices))];
    }
    double often_zero(double low, double high) { return dice_.chance(0.6) ? 0 : spread(low, high); }
    [[nodiscard]] std::size_t index_of(Value x) const { return static_cast<std::size_t>(model_.terms[x.at].number); }
    Value earlier(Value x, double lag) { return {model_, {Kind::Earlier, {(t_ - lag).at}, model_.terms[x.at].number}}; }
    double break_time() { return model_.breaks.emplace_back(moment()); }
    double lag() { return rounded(model_.span * dice_.uniform(0.01, 0.15)); }

    Value unknown(double guess, Value closed_form) {
        model_.unknowns.push_back({guess, 0});
        return {model_, {Kind::Unknown, {closed_form.at}, static_cast<double>(model_.unknowns.size() - 1)}};
    }
    void constrain(Value residual) { model_.unknowns.back().constraint = residual.at; }

    Value schedule(double low, double high) {
        Table table{dice_.chance(0.6)};
        double place = 0;
        for (std::size_t samples = 2 + dice_.pick(6); samples > 0; --samples) {
            table.places.push_back(place = rounded(place + dice_.uniform(0.03, 0.25) * model_.span));
            table.values.push_back(low == 0 && dice_.chance(0.4) ? 0 : between(low, high));
        }
        model_.breaks.insert(model_.breaks.end(), table.places.begin(), table.places.end());
        model_.tables.push_back(std::move(table));
        return {model_, {Kind::Table, {t_.at}, static_cast<double>(model_.tables.size() - 1)}};
    }

    Value hill(Value x, double half, bool represses) {
        const double n = dice_.chance(0.3) ? one_of(1, 2, 4) : between(dice_.chance(0.15) ? 0.5 : 1.1, 4.5);
        const Value raised = power(x, n);
        const double level = std::pow(half, n);
        if (represses) return dice_.chance(0.5) ? 1 / (1 + power(x / half, n)) : level / (level + raised);
        return raised / (level + raised);
    }

    /// Genes that switch each other on or off, in a ring.
    void add_loop() {
        const std::size_t n = 3 + dice_.pick(10);
        model_.is_stiff = dice_.chance(0.3);
        for (std::size_t i = 0; i < n; ++i) state(often_zero(0.01, 3));
        for (std::size_t i = 0; i < n; ++i) {
            const Value source = states_[(i + n - 1) % n];
            const Value input = !model_.is_stiff && dice_.chance(0.05) ? earlier(source, lag()) : source;
            const Value gate = hill(input, spread(0.1, 2), i == 0 || dice_.chance(0.3));
            const Value x = states_[i];
            const Value loss = dice_.chance(0.8) ? x : x / (spread(0.01, 1) + x) + 0.1 * x;
            set_rate(x, spread(0.1, model_.is_stiff ? 1e4 : 3) * (spread(0.5, 8) * gate - loss));
        }
    }

    /// Reactions that keep the mass, and a few that bring or take some.
    void add_network() {
        const std::size_t n = 3 + dice_.pick(8);
        model_.is_stiff = true;
        model_.span = spread(1, 1e4);
        for (std::size_t i = 0; i < n; ++i) state(i == 0 ? spread(0.1, 10) : often_zero(1e-4, 3));
        std::vector<Value> rates(n, 0.0);
        const auto change = [&](std::size_t i, bool gains, Value flux) {
            rates[i] = rates[i].model == nullptr ? (gains ? flux : -flux) : gains ? rates[i] + flux : rates[i] - flux;
        };
        for (std::size_t k = 0, count = n + dice_.pick(n); k < count; ++k) {
            const std::size_t from = k + 1 < n ? dice_.pick(k + 1) : dice_.pick(n);
            const std::size_t to = k + 1 < n ? k + 1 : dice_.pick(n);
            const Value x = states_[from];
            const std::size_t law = dice_.pick(10);
            Value flux = spread(1e-4, 1e6) * (law < 5   ? x
                                              : law < 8 ? power(x, one_of(0.5, 0.7, 1.3, 1.5, 1.5, 2, 2.5))
                                                        : hill(x, spread(1e-3, 1), false));
            if (const std::size_t other = dice_.pick(n); other != from && dice_.chance(0.25)) {
                flux = flux * states_[other];
                if (dice_.chance(0.5)) change(other, false, flux);
            }
            change(from, false, flux);
            if (to != from) change(to, true, flux);
        }
        if (dice_.chance(0.3))
            change(0, true, spread(1e-4, 1) * call("exp", t_ * -spread(0.1 / model_.span, 100 / model_.span)));
        for (std::size_t i = 0; i < n; ++i) set_rate(states_[i], rates[i]);
    }

    Value inflow() {
        const double most = spread(0.1, 2);
        switch (dice_.pick(5)) {
            case 0: return most * call("max", 0, call("sin", t_ / spread(0.5, 8)));
            case 1: return choose(t_ < break_time(), most, 0);
            case 2: return most * call("exp", -t_ / spread(1, 30));
            case 3: return schedule(0, most);
            default: return choose(break_time() < t_, most, 0);
        }
    }

    /// Each drains through a hole or over a weir into the next, and may overflow.
    void add_cascade_of_tanks() {
        model_.is_stiff = true;
        Value flow = inflow();
        for (std::size_t left = 1 + dice_.pick(5); left > 0; --left) {
            const Value h = state(often_zero(0.05, 3));
            const std::size_t outlet = dice_.pick(5);
            const Value out = spread(0.1, 1.5) * (outlet == 0   ? root(call("max", h, 0))
                                                  : outlet == 1 ? choose(0 < h, root(h), 0)
                                                  : outlet == 2 ? power(call("max", h - between(0.2, 2), 0), 1.5)
                                                                : root(h));
            const Value spill = dice_.chance(0.2) ? spread(5, 500) * call("max", h - between(0.5, 3), 0) : 0;
            set_rate(h, (spill.model != nullptr ? flow - out - spill : flow - out) / spread(0.5, 3));
            flow = out;
        }
    }

    /// Valves with a square law, whose flows start at 0, rest there and pass through it.
    void add_joined_tanks() {
        model_.is_stiff = true;
        const double level = between(0.5, 3);
        Value flow = dice_.chance(0.5) ? inflow() : spread(0.1, 1) * call("sin", t_ / spread(0.5, 8));
        Value h = state(dice_.chance(0.5) ? level : between(0.5, 3));
        for (std::size_t left = 1 + dice_.pick(3); left > 0; --left) {
            const Value next = state(dice_.chance(0.5) ? level : between(0.5, 3));
            const double k = spread(0.2, 5);
            const double laminar = dice_.chance(0.5) ? 0 : spread(1e-6, 0.1);
            const Value head = h - next;
            const Value size = (root(laminar * laminar + 4 * k * call("abs", head)) - laminar) / (2 * k);
            const Value q = unknown(one_of(0, 1), call("sign", head) * size);
            const std::size_t spelling = dice_.pick(4);
            const Value square = spelling == 0   ? call("sign", q) * (q * q)
                                 : spelling == 1 ? choose(q < 0, -(q * q), q * q)
                                                 : q * call("abs", q);
            constrain((laminar > 0 ? k * square + laminar * q : k * square) - head);
            set_rate(h, (flow - q) / spread(0.5, 3));
            flow = q;
            h = next;
        }
        set_rate(h, (dice_.chance(0.5) ? flow : flow - spread(0.05, 1) * h) / spread(0.5, 3));
    }

    /// A PI controller whose drive saturates, on a plant of a few lags.
    void add_controller() {
        const Value integral = state(0);
        const Value y = state(often_zero(0.1, 1));
        const Value wanted =
            dice_.chance(0.5) ? schedule(0, 1.5) : choose(t_ < moment(), between(0.5, 1.5), between(0, 1));
        const Value error = wanted - (dice_.chance(0.15) ? earlier(y, lag() / 4) : y);
        const Value raw = spread(0.5, 8) * error + integral;
        const double low = one_of(0, -1);
        const double high = between(0.8, 2);
        Value drive = clamp(raw, low, high);
        const Value gain = spread(0.05, 2) * error;
        switch (dice_.pick(5)) {
            case 0: set_rate(integral, choose(join(Kind::Equal, {drive, raw}), gain, 0)); break;
            case 1: set_rate(integral, choose(raw < high, choose(low < raw, gain, 0), 0)); break;
            case 2: set_rate(integral, gain + spread(0.5, 50) * (drive - raw)); break;
            case 3: set_rate(integral, choose(0 < (raw - drive) * error, 0, gain)); break;
            default: set_rate(integral, gain);
        }
        for (std::size_t left = dice_.pick(3); left > 0; --left) {
            const Value x = state(0);
            const Value rate = (drive - x) / spread(0.1, 3);
            const double fastest = spread(0.1, 2);
            set_rate(x, dice_.chance(0.4) ? clamp(rate, -fastest, fastest) : rate);
            drive = x;
        }
        set_rate(y, (drive - y) / spread(1, 10));
    }

    /// The part of a total that is not bound, which one of two laws of binding gives.
    Value free_part(Value total, double dose) {
        const double constant = spread(1e-3 * dose, dose);
        const double most = spread(0.05 * dose, 2 * dose);
        const Value sites = dice_.chance(0.3) ? most * schedule(0.05, 1) : most + 0 * t_;
        const Value b = total - sites - constant;
        const Value free = (b + root(b * b + 4 * constant * total)) / 2;
        if (dice_.chance(0.5)) {
            const Value c = unknown(one_of(0, 1) * dose, free);
            constrain(c + sites * c / (constant + c) - total);
            return c;
        }
        const Value bound = unknown(0, total - free);
        constrain((total - bound) * (sites - bound) - constant * bound);
        return total - bound;
    }

    /// Doses into the gut, binding, clearance and dialysis, and an effect that may come late.
    void add_patient() {
        const double dose = spread(0.1, 100);
        const Value gut = state(0);
        const Value blood = state(0);
        const Value tissue = state(0);
        const Value effect = state(1);
        const double absorption = spread(0.1, 3);
        const Value free = dice_.chance(0.6) ? free_part(blood, dose) : blood;
        const Value clearance = dice_.chance(0.4)   ? schedule(0.02, 1) * free
                                : dice_.chance(0.5) ? spread(0.02, 1) * free
                                                    : spread(0.01, 0.3) * dose * free / (spread(0.02, 1) * dose + free);
        const Value exchange = spread(0.05, 2) * free - spread(0.05, 2) * tissue;
        set_rate(gut, -absorption * gut);
        set_rate(blood, absorption * (dice_.chance(0.4) ? earlier(gut, lag()) : gut) - clearance - exchange);
        set_rate(tissue, exchange);
        const Value acting = dice_.chance(0.5) ? earlier(dice_.chance(0.5) ? blood : tissue, lag()) : tissue;
        set_rate(effect, spread(0.1, 2) * (1 - hill(acting, spread(0.03, 0.5) * dose, false) - effect));
        const double period = between(0.1 * model_.span, 0.5 * model_.span);
        const std::size_t route = index_of(dice_.chance(0.7) ? gut : blood);
        const double first = dice_.chance(0.5) ? 0 : moment() / 2;
        for (int k = 0; first + k * period < 0.95 * model_.span; ++k)
            model_.jumps.push_back({first + k * period, route, 1, dose});
        if (dice_.chance(0.4)) model_.jumps.push_back({moment() * 1.0001, index_of(blood), between(0.02, 0.5), 0});
    }

    /// A parameter drifts through a Hopf point, a pitchfork or a fold, beside a fast state that makes the model stiff.
    void add_ramp() {
        model_.span = spread(50, 1000);
        model_.is_stiff = true;
        const double crossing = between(0.1, 0.5) * model_.span;
        const Value drift = rounded(2 * between(1, 9) / (crossing * crossing)) * (t_ - crossing);
        const double centre = one_of(0, 0, 1);
        const Value x = state(centre + spread(0.01, 0.5));
        const Value u = x - centre;
        const std::size_t kind = dice_.pick(3);
        if (kind == 0) {
            const Value y = state(0);
            const double frequency = spread(0.02, 0.3);
            const Value growth = drift - u * u - y * y;
            set_rate(x, growth * u - frequency * y);
            set_rate(y, growth * y + frequency * u);
        } else {
            set_rate(x, kind == 1 ? (drift - u * u) * u
                                  : spread(1, 100) * (u - u * u * u - between(0.5, 2) / model_.span * t_));
        }
        const Value fast = state(0);
        set_rate(fast, spread(1, 1e5) * (x - fast));
    }
};

}  // namespace

Model generate_system(std::uint64_t seed) { return SystemGenerator(seed).finish(); }

}  // namespace trust

// Writes a model as text, plainly or with changes that leave its solution as it is.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "tests/trust/model.hpp"

namespace trust {
namespace {

using Kind = Term::Kind;

class Speller {
public:
    Speller(const Model& model, std::uint64_t seed)
        : model_(model), dice_(seed), is_plain_(seed == 0), has_clock_(happens(0.5)), time_unit_(unit()) {}

    Spelling write() {
        std::string body;
        std::vector<double> units;
        for (std::size_t k = 0; k < model_.tables.size(); ++k) body += table(k);
        const std::string pace = time_unit_ == 1 ? "" : fmt::format("/{}", time_unit_);
        for (std::size_t i = 0; i < model_.equations.size(); ++i) {
            const Equation& equation = model_.equations[i];
            std::string rate = disguised(equation.rate);
            if (i == model_.constrained)
                body += fmt::format("unknown z = 0\n0 = asinh(z) - asinh({})\n", std::exchange(rate, "z"));
            rate += pace;
            if (units.emplace_back(unit()) == 1) {
                body += fmt::format("init x{0} = {1}\nx{0}' = {2}\n", i, equation.initial, rate);
            } else {
                body += fmt::format("init y{0} = {1}*{3}\ny{0}' = {3}*{2}\noutput x{0} = y{0}/{3}\n", i,
                                    equation.initial, rate, units[i]);
            }
        }
        for (std::size_t k = 0; k < model_.unknowns.size(); ++k) {
            const auto [guess, constraint] = model_.unknowns[k];
            body += fmt::format("unknown w{0} = {1}*{2}\nlet z{0} = w{0}/{2}\n", k, guess, unit());
            body += fmt::format("0 = {}\n", disguised(constraint));
        }
        for (const Jump& jump : model_.jumps) {
            const double size = units[jump.state];
            body += fmt::format("{0}: {1}{2} = {3}*{1}{2} + {4}\n", trigger(jump.time), size == 1 ? 'x' : 'y',
                                jump.state, jump.factor, size * jump.amount);
        }
        if (has_clock_) body += fmt::format("init clock = 0\nclock' = 1{}\n", pace);
        return {fmt::format("{}{}time {} .. {}\n", parameters_, body, time_of(0), time_of(model_.span)), time_unit_};
    }

private:
    bool happens(double share) { return !is_plain_ && dice_.chance(share); }
    [[nodiscard]] std::string time() const {
        if (has_clock_) return "clock";
        const std::string scaled = time_unit_ == 1 ? "t" : fmt::format("(t/{})", time_unit_);
        return model_.origin == 0 ? scaled : fmt::format("({} - {})", scaled, model_.origin);
    }
    [[nodiscard]] double time_of(double moment) const { return (model_.origin + moment) * time_unit_; }
    double unit() { return happens(0.25) ? std::array{1e-9, 1e-6, 1e-3, 1e3, 1e6, 1e9}[dice_.pick(6)] : 1; }

    std::string trigger(double moment) {
        if (!model_.is_extended) return fmt::format("when {} > {}", time(), moment);
        const double at = time_of(moment);
        if (happens(0.3)) return fmt::format("every {} from {}", 2 * model_.span * time_unit_, at);
        if (moment == 0 || !happens(0.4)) return fmt::format("at {}", at);
        const std::string flag = parameter(0);
        return fmt::format("when {0} > {1} after {2}: {3} = 1\nwhen {3} > 0.5", time(), moment / 2,
                           moment * time_unit_ / 2, flag);
    }

    [[nodiscard]] std::string table(std::size_t k) const {
        const Table& samples = model_.tables[k];
        std::vector<std::string> pairs;
        pairs.reserve(samples.places.size());
        for (std::size_t i = 0; i < samples.places.size(); ++i)
            pairs.push_back(fmt::format("{}: {}", samples.places[i], samples.values[i]));
        return fmt::format("table u{} = {}({})\n", k, samples.holds ? "hold" : "linear", fmt::join(pairs, ", "));
    }

    /// The compiler cannot fold a parameter away.
    std::string parameter(double value) {
        parameters_ += fmt::format("param p{} = {}\n", count_, value);
        return fmt::format("p{}", count_++);
    }

    std::string disguised(std::size_t at) {
        std::string inner = written(model_.terms[at]);
        if (model_.terms[at].kind == Kind::Number || !happens(0.15)) return inner;
        switch (dice_.pick(3)) {
            case 0: return fmt::format("({} + {})", inner, parameter(0));
            case 1: return fmt::format("({}*{})", parameter(1), inner);
            default: return fmt::format("(({0} + {0})/2)", inner);
        }
    }

    std::string quotient(const Term& term, const std::string& above, const std::string& below) {
        // s/(K + s) is 1/(1 + K/s).
        const Term& divisor = model_.terms[term.operands[1]];
        if (divisor.kind == Kind::Add && divisor.operands[1] == term.operands[0] && happens(0.5))
            return fmt::format("(1/(1 + {}/{}))", disguised(divisor.operands[0]), above);
        if (happens(0.2)) return fmt::format("({}*{}^-1)", above, below);
        return happens(0.2) ? fmt::format("(1/({}/{}))", below, above) : fmt::format("({}/{})", above, below);
    }

    std::string written(const Term& term) {
        if (term.kind == Kind::Unknown) return fmt::format("z{}", term.number);
        std::vector<std::string> operands;
        operands.reserve(term.operands.size());
        for (const std::size_t operand : term.operands) operands.push_back(disguised(operand));
        switch (term.kind) {
            case Kind::Number:
                if (happens(0.3)) return parameter(term.number);
                return term.number < 0 ? fmt::format("({})", term.number) : fmt::format("{}", term.number);
            case Kind::Time: return time();
            case Kind::State: return fmt::format("x{}", term.number);
            case Kind::Add: return fmt::format("({})", fmt::join(operands, " + "));
            case Kind::Subtract:
                if (happens(0.2)) return fmt::format("(-({} - {}))", operands[1], operands[0]);
                return fmt::format("({})", fmt::join(operands, " - "));
            case Kind::Multiply: return fmt::format("({})", fmt::join(operands, "*"));
            case Kind::Divide: return quotient(term, operands[0], operands[1]);
            case Kind::Less: return fmt::format("({})", fmt::join(operands, " < "));
            case Kind::Equal: return fmt::format("({})", fmt::join(operands, " == "));
            case Kind::Power:
                if (model_.terms[term.operands[1]].number == 0.5 && !happens(0.3))
                    return fmt::format("sqrt({})", operands[0]);
                return fmt::format("({}^{})", operands[0], operands[1]);
            case Kind::If: return fmt::format("if({})", fmt::join(operands, ", "));
            case Kind::Earlier:
                return fmt::format(
                    "delay(x{}, t - {}*{})", term.number, time_unit_,
                    model_.origin == 0 ? operands[0] : fmt::format("({} + {})", model_.origin, operands[0]));
            case Kind::Table: return fmt::format("u{}({})", term.number, operands[0]);
            case Kind::Unknown:
            case Kind::Call: break;
        }
        return fmt::format("{}({})", term.function->name, fmt::join(operands, ", "));
    }

    const Model& model_;
    Dice dice_;
    bool is_plain_;
    bool has_clock_;
    double time_unit_;
    std::string parameters_;
    int count_ = 0;
};

}  // namespace

Spelling spell(const Model& model, std::uint64_t seed) { return Speller(model, seed).write(); }

}  // namespace trust

// A small model as a list of terms, which can be evaluated without any of odec's code.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <vector>

namespace trust {

inline constexpr std::size_t max_states = 12;
using State = std::array<double, max_states>;

/// The standard distributions differ between libraries, and a seed should name the same model with each.
class Dice {
public:
    explicit Dice(std::uint64_t seed) : engine_(seed) {}

    double uniform(double low, double high) {
        return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
    }
    std::size_t pick(std::size_t count) { return engine_() % count; }
    bool chance(double share) { return uniform(0, 1) < share; }

private:
    std::mt19937_64 engine_;
};

struct Function {
    const char* name;
    double (*value)(double a, double b);
};

struct Term {
    enum class Kind : std::uint8_t {
        Number,
        Time,
        State,
        Add,
        Subtract,
        Multiply,
        Divide,
        Less,
        If,
        Call,
        Earlier,
        Table,
        Equal,
        Power,    ///< Of what is never negative but for the reference's own errors, which count as 0.
        Unknown,  ///< Its operand is its closed form, which the text does not show.
    };

    Kind kind = Kind::Number;
    std::vector<std::size_t> operands;  ///< Earlier terms.
    double number =
        0;  ///< Or the index of a state, which Earlier reads at the time of its operand, or of a table or an unknown.
    const Function* function = nullptr;
};

struct Equation {
    double initial = 0;
    std::size_t rate = 0;
    bool is_population = false;  ///< Its relative error matters, however small it gets.
};

/// At a fixed time, a state becomes factor · state + amount.
struct Jump {
    double time;
    std::size_t state;
    double factor, amount;
};

struct Unknown {
    double guess;
    std::size_t constraint;
};

struct Table {
    bool holds = false;  ///< Otherwise it is linear.
    std::vector<double> places, values;

    [[nodiscard]] double at(double place) const;
};

/// A state at an earlier time.
using Past = std::function<double(std::size_t state, double time)>;

struct Model {
    std::vector<Term> terms;
    std::vector<Equation> equations;
    std::vector<Jump> jumps;  ///< In the order of time.
    /// Terms near whose zeros, within about 1, something in the rates changes quickly.
    std::vector<std::size_t> features;
    std::vector<double> breaks;  ///< Times at which the rates jump, in order. An implicit step could miss one.
    double span = 1;
    std::vector<Table> tables;
    /// Its jumps are to be written as schedules, and the rate of this state through a constraint, if there is one.
    bool is_extended = false;
    std::size_t constrained = max_states;
    std::vector<Unknown> unknowns;
    bool is_stiff = false;
    double origin = 0;  ///< The text's clock starts here.

    /// Gives every term its value.
    void evaluate(double t, const State& x, const Past& past, std::vector<double>& values) const;
};

const Function& function(const std::string& name);

Model generate(std::uint64_t seed);
/// A whole system: a loop, a network, tanks, a controller, a dosed patient or a slow ramp.
Model generate_system(std::uint64_t seed);
/// Adds some of these: delays, tables, repeated doses and a constraint.
void extend(Model& model, std::uint64_t seed);

struct Spelling {
    std::string text;  ///< Its columns x0, x1, … are the model's states.
    double time_unit;  ///< The text's time over the model's, which is counted from its origin.
};

/// Any seed but 0 writes the same model in roundabout ways, and in other units.
Spelling spell(const Model& model, std::uint64_t seed);

}  // namespace trust

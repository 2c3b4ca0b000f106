// An estimation problem, in one form for tables of data and for PEtab.
#pragma once

#include <cmath>
#include <limits>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include "analysis/fit/error_model.hpp"
#include "compiler/model/model.hpp"

namespace odec::fit {

using Vector = std::vector<double>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr std::size_t max_unknowns = 2000;
/// Measurements times unknowns.
inline constexpr std::size_t max_slopes = 50'000'000;

enum class Scale : std::uint8_t { Linear, Log, Log10 };

inline double on_scale(Scale scale, double value) {
    return scale == Scale::Linear ? value : scale == Scale::Log ? std::log(value) : std::log10(value);
}

inline double off_scale(Scale scale, double value) {
    return scale == Scale::Linear ? value : scale == Scale::Log ? std::exp(value) : std::pow(10.0, value);
}

/// The derivative of on_scale().
inline double slope_of(Scale scale, double value) {
    return scale == Scale::Linear ? 1 : 1 / (scale == Scale::Log ? value : value * std::numbers::ln10);
}

enum class Distribution : std::uint8_t { Normal, Laplace, Uniform };

struct Prior {
    Distribution distribution = Distribution::Normal;
    Scale scale = Scale::Linear;       ///< On which the value has that distribution.
    double first = 0;                  ///< The centre, or the lower end.
    double second = 1;                 ///< The width, or the upper end.
    bool is_density_of_value = false;  ///< And not of its logarithm.
};

/// What is estimated.
struct Unknown {
    std::string name;
    double value = 0;  ///< NaN if none is given.
    double lower = -infinity;
    double upper = infinity;
    bool is_logarithmic = false;
    std::optional<Prior> prior;        ///< Never uniform, which is a matter of bounds.
    std::optional<Prior> start_prior;  ///< From which starts are drawn.
};

/// A number, or the value of an unknown.
struct Term {
    double number = 0;
    std::optional<std::size_t> unknown;

    [[nodiscard]] double at(const Vector& values) const { return unknown ? values[*unknown] : number; }
};

struct Binding {
    std::size_t parameter = 0;
    Term term;
};

/// The parameters of one run. Each is bound at most once.
struct Condition {
    std::string label;
    std::vector<Binding> bindings;
};

struct Observable {
    std::string name;
    compiler::NodeId value = compiler::Graph::zero;
    compiler::NodeId sigma = compiler::Graph::one;  ///< The spread, as Datum has it.
    Scale scale = Scale::Linear;
    ErrorModel errors = ErrorModel::Normal;
    std::size_t value_arguments = 0;     ///< How many of the placeholders its value reads.
    std::optional<std::size_t> scatter;  ///< A parameter to which its sigma is in proportion, and that does no more.
};

/// One measurement.
struct Point {
    std::size_t observable = 0;
    double time = 0;  ///< Infinite for the steady state.
    double value = 0;
    std::vector<Term> arguments;  ///< For the first of the placeholders.
    Censoring censoring = Censoring::None;
    std::size_t later_doses = 0;  ///< As in Observation.
};

/// A dose.
struct Bolus {
    double time = 0;
    std::size_t state = 0;
    double amount = 0;
};

/// The measurements of one run.
struct Course {
    Condition condition;  ///< It binds each parameter that the pre-equilibration binds to an unknown, to the same.
    std::optional<std::size_t> preequilibration;
    std::vector<std::size_t> restarted_states;  ///< Which do not take their values from that.
    std::vector<Point> points;                  ///< In order of time, and at one time those before a dose first.
    std::vector<Bolus> doses;                   ///< In order of time.
};

/// One whose size may change. Its states are amounts, but a pre-equilibration hands on their concentrations.
struct Compartment {
    std::size_t size = 0;  ///< An observable.
    std::vector<std::size_t> amounts;
};

struct Study {
    compiler::CheckedModel model;  ///< With no loops.
    std::vector<Unknown> unknowns;
    std::vector<Observable> observables;
    std::vector<Observable> columns;        ///< What has a band in every course, measured or not.
    std::vector<std::size_t> placeholders;  ///< Parameters that only observables read.
    std::vector<Condition> preequilibrations;
    std::vector<Compartment> compartments;
    std::vector<Course> courses;
    bool is_sigma_relative = false;  ///< The standard deviations are known only up to a common factor.
    std::vector<std::string> warnings;

    /// Adds a parameter to the model.
    std::size_t add_parameter(std::string name, compiler::NodeId value);
    /// The parameter `x(0)` from which a state starts. It is added if there is none.
    std::size_t initial_value_of(std::size_t state);
    /// The same for another name of a state or a parameter.
    std::size_t parameter_of(const compiler::Alias& alias);
};

/// Whether its scale or its bounds keep it to one side of 0.
inline bool keeps_sign(const Unknown& unknown) {
    return unknown.is_logarithmic || unknown.lower >= 0 || unknown.upper <= 0;
}
/// Of its given value, or else of its range. It is positive.
double usual_size_of(const Unknown& unknown);
/// How large a change of the unknown counts as a whole one, at this value. It is positive.
double size_of(const Unknown& unknown, double value);

/// Throws odec::Error unless the bounds make sense.
void check_bounds(const Unknown& unknown);

}  // namespace odec::fit

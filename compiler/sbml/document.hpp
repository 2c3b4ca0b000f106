// What an SBML model says, flattened and the same for every level.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "compiler/text/source.hpp"

namespace odec::compiler::sbml {

struct Formula {
    enum class Kind : std::uint8_t {
        Number,
        Id,
        Time,
        Call,      ///< Of one of the model's functions.
        Operator,  ///< By its name in MathML, or `delay` or `rateOf`.
    };

    [[nodiscard]] bool is(std::string_view op) const { return kind == Kind::Operator && name == op; }

    Kind kind = Kind::Number;
    std::string name;
    double number = 0;
    std::vector<Formula> operands;
};

struct Math {
    Offset at = 0;
    std::string owner;  ///< For messages: "the rule for 'x'".
    Formula formula;
    std::optional<std::size_t> reaction;  ///< Whose local parameters it sees.
};

/// Whatever has an id that stands for a number.
struct Quantity {
    enum class Kind : std::uint8_t { Compartment, Species, Parameter, Stoichiometry, LocalParameter, Reaction };

    Kind kind = Kind::Parameter;
    std::string id;
    Offset at = 0;
    std::optional<double> value;
    bool is_constant = true;
    bool is_point = false;     ///< A compartment of no dimensions, in which there are no concentrations.
    std::size_t reaction = 0;  ///< Of a local parameter, or the one that it is.
    /// A run may start it where another run left it. A species is then a state even if nothing changes it.
    bool is_carried_over = false;
    // Of a species.
    std::string compartment, conversion_factor;
    bool value_is_concentration = false;
    bool has_only_substance = false;
    bool is_boundary = false;
};

struct Participant {
    Offset at = 0;
    std::string species;
    bool is_product = false;
    Math stoichiometry;
};

struct Reaction {
    std::string id;
    Offset at = 0;
    bool is_fast = false;
    std::vector<Participant> participants;
    std::optional<Math> law;
};

struct Assignment {
    std::string target;
    Math math;
};

struct Lambda {
    std::string id;
    std::vector<std::string> arguments;
    Math body;
};

struct Event {
    std::string title;  ///< For messages.
    Offset at = 0;
    Math trigger;
    std::optional<Math> delay, priority;
    std::vector<Assignment> assignments;
    bool holds_values = true;
    bool persists = true;
    bool fires_at_start = false;
};

struct Document {
    std::vector<Lambda> functions;
    std::vector<Quantity> quantities;
    std::vector<Reaction> reactions;
    std::vector<Assignment> initial_assignments, assignment_rules, rate_rules;
    std::vector<Math> algebraic_rules;
    std::vector<Event> events;
    bool has_delays = false;
};

/// By libSBML. Throws ModelError.
Document read_document(Source& source, std::string_view bytes);

/// Names a libSBML for a system that has none. It must come before any document is read.
void offer_libsbml(const std::string& file);

}  // namespace odec::compiler::sbml

// What the heading of a column of data means.
#pragma once

#include <cstdint>
#include <string>

#include "odec/fit.hpp"

namespace odec::fit {

enum class Role : std::uint8_t {
    None,
    LeftOut,
    Time,
    Label,
    Weight,
    Condition,
    Measured,
    Deviation,  ///< With no name, of the values in long form.
    Dose,
    // The long form.
    Variable,
    Value,
    // NONMEM's MDV, EVID, CMT and C, and those of its items that would change a dose.
    NoValue,
    Event,
    Compartment,
    Comment,
    Unhonoured,
};

struct Heading {
    Role role = Role::None;
    std::string name;   ///< In the model's spelling.
    std::string unit;   ///< What stands in brackets after the name.
    std::string doubt;  ///< Why it may mean something else, and what to write instead.
};

/// The names of a layout, in the spelling of a table's headings. Throws odec::Error for one that stands for nothing.
TableLayout checked_layout(const Model& model, const TableLayout& layout);

/// The heading without a unit in brackets.
std::string without_unit(const std::string& heading);

Heading meaning_of(const Model& model, const TableLayout& layout, const std::string& heading);

}  // namespace odec::fit

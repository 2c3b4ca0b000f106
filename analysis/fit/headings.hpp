// What the heading of a column of data means.
#pragma once

#include <cstdint>
#include <string>

#include "odec/odec.hpp"

namespace odec::fit {

enum class Role : std::uint8_t { None, Time, Label, Weight, Condition, Measured, Deviation };

struct Heading {
    Role role = Role::None;
    std::string name;   ///< In the model's spelling.
    std::string unit;   ///< What stands in brackets after the name.
    std::string doubt;  ///< Why it may mean something else, and what to write instead.
};

Heading meaning_of(const Model& model, const std::string& heading);

}  // namespace odec::fit

// The formulas of PEtab's observables, by the syntax that version 2 specifies and that PEtab's own library
// applies to version 1 too. SymPy's spellings, such as `**` and `asin`, are common in older problems.
#pragma once

#include <functional>

#include "compiler/sbml/document.hpp"

namespace odec::fit::petab {

using compiler::sbml::Formula;

/// `meaning_of` is given each name that is no function. Throws odec::Error with no place.
Formula parse_formula(std::string_view text, const std::function<Formula(const std::string& name)>& meaning_of);

inline Formula number(double value) { return {.number = value}; }
inline Formula id(std::string name) { return {Formula::Kind::Id, std::move(name)}; }

/// By its name in MathML.
template <class... Operands>
Formula operation(std::string name, Operands... operands) {
    Formula formula{Formula::Kind::Operator, std::move(name)};
    (formula.operands.push_back(std::move(operands)), ...);
    return formula;
}

}  // namespace odec::fit::petab

// A first pass over the XML. libSBML sees only what this lets through, so it meets no entity and no endless nesting.
#pragma once

#include <functional>
#include <map>

#include "compiler/text/source.hpp"

namespace odec::compiler::sbml {

inline constexpr std::size_t max_depth = 250;
/// libSBML makes a chain of the operands of a sum, and recurses along it.
inline constexpr std::size_t max_chain = 10'000;

/// A model of the file, or one that the file takes from another.
struct Part {
    Offset at = 0;
    std::size_t elements = 0;
    std::vector<std::string> submodels;  ///< The ids of the parts that they copy.
    std::string file;                    ///< For one from another file, whose id there is the only submodel.
};

struct Markup {
    std::string xml;  ///< In UTF-8, with its lines as they were. It has no comments, notes or annotations.
    std::map<std::string, Part> parts;  ///< By id. The main model is also under "".
    bool has_comp = false;
};

/// Gives the path at which libSBML is to find the file that a model names.
using Redirect = std::function<std::string(const std::string& name, Offset at)>;

bool is_markup(std::u32string_view text);
/// Refuses what is not SBML, is past a limit or needs a package that odec lacks.
Markup screen(std::u32string_view text, Source& source, const Redirect& redirect);

}  // namespace odec::compiler::sbml

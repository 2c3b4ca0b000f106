// A first pass over the XML. libSBML sees only what this lets through, so it meets no entity and no endless nesting.
// It is no XML parser, since it has to step over notes that are not well formed, at which expat would stop.
#pragma once

#include <map>

#include "compiler/text/limits.hpp"
#include "compiler/text/source.hpp"

namespace odec::compiler::sbml {

inline constexpr std::size_t max_depth = 250;
/// libSBML makes a chain of the operands of a sum, and recurses along it.
inline constexpr std::size_t max_chain = 10'000;
/// With all the submodels written out.
inline constexpr std::size_t max_composed_elements = million;
inline constexpr std::string_view xml_declaration = R"(<?xml version="1.0" encoding="UTF-8"?>)";

struct Element {
    std::string name;                                            ///< Without its prefix.
    std::map<std::string, std::string, std::less<>> attributes;  ///< Likewise, but for those that declare a prefix.
    std::size_t line = 0;
    std::size_t parent = 0;       ///< In the outline.
    std::size_t descendants = 0;  ///< They follow it there.
    /// In Markup::xml: where its tags begin and end.
    std::size_t begin = 0, content = 0, content_end = 0, end = 0;

    /// Empty if it has no such attribute.
    const std::string& operator[](std::string_view attribute) const;
};

/// What an annotation says that a function stands for, in place of its body.
enum class StandIn : std::uint8_t { RateOf, Draw };

struct Markup {
    std::string xml;               ///< In UTF-8, with its lines as they were. It has no comments, notes or annotations.
    std::vector<Element> outline;  ///< In the order of the file.
    std::map<std::string, StandIn> stand_ins;  ///< By the function's id.
    bool has_comp = false;
};

enum class Outline : std::uint8_t { IfComposed, Always };

bool is_markup(std::u32string_view text);
/// Refuses what is not SBML, is past a limit or needs a package that odec lacks.
Markup screen(std::u32string_view text, Source& source, Outline outline);

}  // namespace odec::compiler::sbml

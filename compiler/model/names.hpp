// Finds what every name in the tree stands for, in dead branches and unused functions too.
#pragma once

#include <vector>

#include "compiler/syntax/tree.hpp"
#include "odec/options.hpp"

namespace odec::compiler {

/// Outputs are named apart from the rest, so that a column can repeat the name of what it shows.
using SymbolId = std::uint32_t;
constexpr SymbolId symbol_of(syntax::NameId name, bool is_output = false) { return 2 * name + (is_output ? 1 : 0); }
constexpr syntax::NameId name_of(SymbolId symbol) { return symbol / 2; }

struct Meaning {
    enum class Kind : std::uint8_t {
        Unknown,   ///< An error, already reported.
        Local,     ///< An argument or an index, by its place among those in scope.
        Symbol,    ///< By its SymbolId.
        Function,  ///< By its definition.
        Host,      ///< By its place in CompileOptions::functions.
        Builtin,   ///< By its Op.
        If,
        Delay,
        Uniform,
        Normal,
        Table,  ///< A Lookup in one. Any other Lookup reads the past.
        Time,
        Pi,
        ClosedSum,  ///< A sum whose terms read no argument or index from outside it.
    };

    Kind kind = Kind::Unknown;
    std::uint32_t index = 0;
};

/// The parser cannot tell `x(t - 1)` from a call. This makes a Lookup of each that names a state or a table.
void mark_lookups(syntax::SyntaxTree& tree, const std::vector<Function>& hosts);

/// One meaning for each expression of the tree. Errors go to `source`.
std::vector<Meaning> resolve_names(const syntax::SyntaxTree& tree, const std::vector<Function>& hosts, Source& source);

}  // namespace odec::compiler

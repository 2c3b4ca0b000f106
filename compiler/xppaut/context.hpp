// The state of one translation from XPPAUT's dialect to a syntax tree.
//
// XPPAUT's names are in lower case, so every name that the translation adds has a capital and can clash with none.
#pragma once

#include <functional>
#include <unordered_map>
#include <unordered_set>

#include "compiler/xppaut/declarations.hpp"

namespace odec::compiler::xppaut {

using syntax::Definition;
using syntax::Expression;
using syntax::ExprId;
using syntax::NameId;
using syntax::none;

class Context {
public:
    Context(File& declarations, syntax::SyntaxTree& target, Source& text);

    File& file;
    syntax::SyntaxTree& tree;
    Source& source;
    std::vector<ExprId> delayed;  ///< The first argument of each delay.
    /// What holds numbers that are drawn once a run.
    std::unordered_set<NameId> random_constants;
    std::unordered_map<std::string, double> table_lengths;

    /// What a name in a formula stands for, or null. XPPAUT also reaches a long name by its first ten characters.
    [[nodiscard]] const Declaration* find(const std::string& name) const;
    /// As find(), but a stray word of a list is declared on its first use.
    const Declaration* use(const std::string& name, Offset at);

    ExprId name(Offset at, const std::string& spelling) { return tree.name(at, tree.intern(spelling)); }
    ExprId call(Offset at, const std::string& function, const std::vector<ExprId>& arguments);
    /// The spelling in the tree of a function of the file.
    static std::string function_name(const std::string& name);
    /// `stem`, with a number that makes it new.
    std::string fresh_name(const std::string& stem);

    void define(Definition::Kind kind, Offset at, const std::string& spelling, ExprId value);
    /// Of a Parameter, a Number or a Noise.
    void define_value(const Declaration& declaration);
    void define_function(Offset at, const std::string& spelling, const std::vector<std::string>& arguments,
                         ExprId body);
    /// Adds statements in odec's own language. `names` maps placeholders in them to names of the tree.
    void define_from_text(const std::string& statements, Offset at,
                          const std::map<std::string, std::string>& names = {});
    /// Adds the statements the first time that they are asked for.
    void require(const std::string& statements, Offset at);
    /// A random number: within (0, 1), or of the unit normal distribution.
    ExprId draw(Offset at, bool is_normal);
    [[nodiscard]] bool is_draw(ExprId id) const;
    [[nodiscard]] bool has_draws() const { return has_draws_; }
    /// Whether each use of the formula draws anew, itself or in the functions that it calls.
    bool draws(ExprId root);
    /// Rounds towards zero, as XPPAUT does with an index.
    ExprId truncated(ExprId value);
    void require_truncation(Offset at);

    /// Where `shift` finds a name: in the array `Variables` or `Parameters`, which is defined on first use.
    struct Place {
        std::string array;
        int index = 0;
    };
    std::optional<Place> place_of(const std::string& name, Offset at);

    /// The `let`s and functions of that name, by their places among the definitions.
    const std::vector<std::size_t>& definitions_of(NameId name);
    /// The global names that `roots` read, directly or through the definitions of those that `follow` accepts.
    std::vector<NameId> names_reached(const std::vector<ExprId>& roots, const std::function<bool(NameId)>& follow = {});
    [[nodiscard]] bool is_argument(const Definition& definition, NameId name) const;
    [[nodiscard]] bool is_kind(NameId name, Declaration::Kind kind) const;
    [[nodiscard]] bool is_function(NameId name);

private:
    void define_array(const std::string& array, std::initializer_list<std::initializer_list<Declaration::Kind>> groups,
                      Offset at);

    std::unordered_map<std::string, const Declaration*> declared_;
    std::unordered_map<std::string, int> places_;
    std::unordered_map<std::string, int> stem_counts_;
    std::unordered_set<std::string> required_;
    std::unordered_map<NameId, std::vector<std::size_t>> definitions_;
    std::size_t indexed_definitions_ = 0;
    std::size_t work_ = 0;
    bool has_draws_ = false;
};

}  // namespace odec::compiler::xppaut

// Cuts the tokens of a model into statements, and says what is wrong with one that the grammar rejects.
#pragma once

#include <OdecLexer.h>

#include <deque>

#include "compiler/syntax/antlr.hpp"

namespace odec::compiler::syntax {

class Statements {
public:
    explicit Statements(Source& source);

    /// The next statement with its keywords marked; empty at the end of the text.
    Tokens next();
    [[nodiscard]] std::u32string_view text(const Token* token) const { return characters_.of(token); }

    /// Throws a Fault for a stray character, or for brackets that do not pair.
    void check(const std::vector<Token*>& tokens) const;
    [[nodiscard]] Fault explain(const Mismatch& mismatch, const std::vector<Token*>& tokens) const;

private:
    std::unique_ptr<Token> take();
    Tokens gather();
    void mark_keywords(Tokens& tokens) const;
    void check_name(const Token* token) const;
    [[nodiscard]] std::string explain_neighbours(const Token* before, const Token* found) const;
    [[nodiscard]] std::string shown(const Token* token) const { return in_quotes(to_utf8(text(token))); }

    Source& source_;
    Characters characters_;
    odec_grammar::OdecLexer lexer_;
    std::deque<std::unique_ptr<Token>> waiting_;
};

}  // namespace odec::compiler::syntax

#include "compiler/syntax/statements.hpp"

#include <OdecParser.h>

#include <algorithm>
#include <array>
#include <span>

#include "compiler/text/limits.hpp"

namespace odec::compiler::syntax {
namespace {

using P = odec_grammar::OdecParser;

struct Keyword {
    std::string_view word;
    std::size_t type;
};

constexpr std::array<Keyword, 17> opening_words{{{"const", P::CONST},
                                                 {"param", P::PARAM},
                                                 {"init", P::INIT},
                                                 {"let", P::LET},
                                                 {"func", P::FUNC},
                                                 {"output", P::OUTPUT},
                                                 {"nonnegative", P::NONNEGATIVE},
                                                 {"time", P::TIME},
                                                 {"solver", P::SOLVER},
                                                 {"when", P::WHEN},
                                                 {"at", P::AT},
                                                 {"every", P::EVERY},
                                                 {"table", P::TABLE},
                                                 {"history", P::HISTORY},
                                                 {"unknown", P::UNKNOWN},
                                                 {"noise", P::NOISE},
                                                 {"next", P::NEXT}}};
constexpr std::array<Keyword, 1> words_of_when{{{"after", P::AFTER}}};
constexpr std::array<Keyword, 2> words_of_every{{{"from", P::FROM}, {"to", P::TO}}};
constexpr std::array<Keyword, 5> joining_words{
    {{"for", P::FOR}, {"in", P::IN}, {"if", P::IF}, {"and", P::AND}, {"or", P::OR}}};

bool is(const Token* token, std::initializer_list<std::size_t> types) {
    return std::ranges::find(types, token->getType()) != types.end();
}
bool ends_operand(const Token* token) { return is(token, {P::NAME, P::NUMBER, P::CLOSE, P::CLOSE_INDEX, P::PRIME}); }
bool opens(const Token* token) { return is(token, {P::OPEN, P::OPEN_INDEX}); }
bool closes(const Token* token) { return is(token, {P::CLOSE, P::CLOSE_INDEX}); }
void retype(Token* token, std::size_t type) { static_cast<antlr4::CommonToken*>(token)->setType(type); }

void mark(Token* token, std::u32string_view text, std::span<const Keyword> keywords) {
    for (const Keyword& keyword : keywords) {
        if (std::ranges::equal(text, keyword.word, {}, {}, [](char c) { return static_cast<char32_t>(c); })) {
            retype(token, keyword.type);
        }
    }
}

bool is_decimal_comma(const std::vector<Token*>& tokens, std::size_t index) {
    if (index == 0 || index + 1 >= tokens.size() || !is(tokens[index], {P::COMMA})) return false;
    const Token* before = tokens[index - 1];
    const Token* after = tokens[index + 1];
    return is(before, {P::NUMBER}) && is(after, {P::NUMBER}) && end_of(before) + 1 == start_of(after);
}

}  // namespace

Statements::Statements(Source& source) : source_(source), characters_(source.text()), lexer_(&characters_) {
    lexer_.removeErrorListeners();
}

std::unique_ptr<Token> Statements::take() {
    if (!waiting_.empty()) {
        auto token = std::move(waiting_.front());
        waiting_.pop_front();
        return token;
    }
    auto token = lexer_.nextToken();
    if (token->getType() != P::NUMBER_DOTS) return token;
    const Offset end = end_of(token.get());
    waiting_.push_back(make_token(P::DOTS, end - 2, end));
    return make_token(P::NUMBER, start_of(token.get()), end - 2);
}

Tokens Statements::gather() {
    Tokens tokens;
    int depth = 0;
    std::size_t bracketed_line = 0;  // The first token of this line, if the line began inside brackets.
    for (auto token = take(); token->getType() != Token::EOF; token = take()) {
        if (is(token.get(), {P::NEWLINE, P::SEMICOLON})) {
            if (tokens.empty()) continue;
            const Token* last = tokens.back().get();
            const bool follows_operand = tokens.size() > 1 && ends_operand(tokens[tokens.size() - 2].get());
            const bool joins =
                text(last) == U"not" || (follows_operand && is(last, {P::NAME}) &&
                                         std::ranges::count(joining_words, to_utf8(text(last)), &Keyword::word) > 0);
            const bool complete = (ends_operand(last) && !joins) || is(last, {P::STRAY, P::TEXT});
            if (is(token.get(), {P::SEMICOLON}) || (depth <= 0 && complete)) break;
            bracketed_line = depth > 0 ? tokens.size() : 0;
            continue;
        }
        depth += static_cast<int>(opens(token.get())) - static_cast<int>(closes(token.get()));
        tokens.push_back(std::move(token));
        // No `=` belongs in brackets: one was left open, and this line is the next statement.
        if (depth > 0 && bracketed_line > 0 && is(tokens.back().get(), {P::ASSIGN})) {
            for (; tokens.size() > bracketed_line; tokens.pop_back()) waiting_.push_front(std::move(tokens.back()));
            break;
        }
        if (tokens.size() > max_statement_tokens) {
            source_.refuse(start_of(tokens.front().get()), "this statement is longer than the limit of " +
                                                               std::to_string(max_statement_tokens) +
                                                               " tokens; name parts of it with 'let'");
        }
    }
    return tokens;
}

void Statements::mark_keywords(Tokens& tokens) const {
    for (std::size_t i = 0; i < tokens.size(); ++i) {
        Token* token = tokens[i].get();
        if (!is(token, {P::NAME})) continue;
        if (text(token) == U"not") {
            retype(token, P::NOT);
        } else if (i > 0) {
            if (!ends_operand(tokens[i - 1].get())) continue;
            mark(token, text(token), joining_words);
            if (is(tokens[0].get(), {P::WHEN})) mark(token, text(token), words_of_when);
            if (is(tokens[0].get(), {P::EVERY})) mark(token, text(token), words_of_every);
        } else {
            const auto follows = [&](std::size_t at, std::initializer_list<std::size_t> types) {
                return at < tokens.size() && is(tokens[at].get(), types);
            };
            const bool is_start_value = follows(1, {P::OPEN}) && follows(3, {P::CLOSE}) && follows(4, {P::ASSIGN});
            if (!is_start_value && !follows(1, {P::PRIME, P::ASSIGN, P::OPEN_INDEX, P::SLASH})) {
                mark(token, text(token), opening_words);
            }
        }
    }
}

Tokens Statements::next() {
    Tokens tokens = gather();
    mark_keywords(tokens);
    return tokens;
}

void Statements::check_name(const Token* token) const {
    const std::u32string_view name = text(token);
    if (name.size() > max_name_length) {
        throw Fault{start_of(token),
                    "this name is longer than the limit of " + std::to_string(max_name_length) + " characters"};
    }
    for (Offset i = 0; i < name.size(); ++i) {
        if (name[i] >= 0x80 && !is_name_character(name[i], i == 0))
            throw Fault{start_of(token) + i, explain_stray(name[i])};
    }
}

void Statements::check(const std::vector<Token*>& tokens) const {
    std::vector<const Token*> open;
    for (const Token* token : tokens) {
        if (is(token, {P::NAME})) {
            check_name(token);
        } else if (is(token, {P::STRAY})) {
            const char32_t character = text(token).front();
            std::string message = explain_stray(character);
            if (character == '&' || character == '|' || character == '!') message += "; write 'and', 'or' and 'not'";
            if (character == '"') message += "; a quote ends on its own line";
            if (character == '\\') message += "; a statement goes on by itself after an operator or a comma";
            throw Fault{start_of(token), message};
        } else if (opens(token)) {
            open.push_back(token);
            if (const std::string fault = nesting_fault(open.size()); !fault.empty())
                throw Fault{start_of(token), fault};
        } else if (closes(token)) {
            if (open.empty()) throw Fault{start_of(token), "this " + shown(token) + " closes nothing"};
            if (is(token, {P::CLOSE}) != is(open.back(), {P::OPEN})) {
                throw Fault{start_of(token),
                            "this " + shown(token) + " does not match the " + shown(open.back()) + " before it"};
            }
            open.pop_back();
        }
    }
    if (!open.empty()) throw Fault{start_of(open.back()), "this " + shown(open.back()) + " is never closed"};
}

std::string Statements::explain_neighbours(const Token* before, const Token* found) const {
    const std::string left = to_utf8(text(before));
    const std::string right = to_utf8(text(found));
    if (is(before, {P::NUMBER}) && is(found, {P::NUMBER})) {
        return "two numbers in a row; write one number without blanks or separators, or put an operator between them";
    }
    if (is(before, {P::NUMBER}) && end_of(before) == start_of(found) && right.size() > 1 &&
        (right[0] == 'd' || right[0] == 'D') && std::isdigit(static_cast<unsigned char>(right[1])) != 0) {
        return "write an exponent with 'e', as in " + in_quotes(left + "e" + right.substr(1));
    }
    return "missing operator between " + shown(before) + " and " + shown(found) + "; multiplication needs '*', as in " +
           in_quotes(left + "*" + right);
}

Fault Statements::explain(const Mismatch& mismatch, const std::vector<Token*>& tokens) const {
    const Token* found = mismatch.found;
    const std::size_t index = found->getTokenIndex();
    const Offset at = start_of(found);
    const auto expects = [&](std::size_t type) { return mismatch.expected.contains(type); };
    for (std::size_t comma = index > 0 ? index - 1 : 0; comma <= index; ++comma) {
        if (is_decimal_comma(tokens, comma)) {
            return {start_of(tokens[comma]),
                    "a decimal comma; write " +
                        in_quotes(to_utf8(text(tokens[comma - 1])) + "." + to_utf8(text(tokens[comma + 1]))) +
                        " with a point"};
        }
    }
    if (index == 1 && is(tokens[0], {P::NUMBER}))
        return {start_of(tokens[0]),
                "a statement cannot start with " + shown(tokens[0]) + "; a constraint is written 0 = e"};
    if (index == 0) {
        if (is(found, {P::SLASH})) return {at, "a statement cannot start with '/'; a comment starts with '#'"};
        const bool is_operator = is(found, {P::PLUS, P::MINUS, P::STAR});
        return {at, "a statement cannot start with " + shown(found) +
                        (is_operator ? "; to go on from the line above, end that line with the operator" : "")};
    }
    const Token* before = tokens[index - 1];
    if (index == 1 && is(before, {P::NAME}) && is(found, {P::NAME, P::NUMBER})) {
        std::vector<std::string_view> words;
        words.reserve(opening_words.size());
        for (const Keyword& keyword : opening_words) words.push_back(keyword.word);
        return {start_of(before), "unknown statement " + shown(before) + suggest(to_utf8(text(before)), words)};
    }
    const std::string instead = is(found, {Token::EOF}) ? " after " + shown(before) : ", not " + shown(found);
    if (is(before, {P::SLASH}) && is(found, {P::SLASH}))
        return {start_of(before), "a comment starts with '#', not '//'"};
    if (expects(P::NUMBER)) return {at, "expected a value" + instead};
    if (is(found, {P::NOT})) return {at, "'not' is a reserved word; as an operand it needs brackets"};
    if (is(found, {P::ASSIGN})) {
        const bool runs_on = source_.line_of(at) != source_.line_of(start_of(tokens.front()));
        return {at, runs_on ? "unexpected '='; the line above ends in an operator, so its statement goes on here"
                            : "unexpected '='; a comparison is '==', and definitions are parted by commas"};
    }
    if (expects(P::DOTS)) return {at, "expected '..'" + instead};
    if (expects(P::IN)) return {at, "expected 'in'" + instead};
    if (expects(P::COLON)) return {at, "expected ':'" + instead};
    if (expects(P::NAME)) return {at, "expected a name" + instead};
    if (is(found, {P::COMMA}) && expects(P::CLOSE_INDEX)) return {at, "each index has its own brackets, as in u[i][j]"};
    if (ends_operand(before) && is(found, {P::NAME, P::NUMBER, P::OPEN})) {
        if (is(tokens[index + 1], {P::ASSIGN})) return {at, "missing ',' before " + shown(found)};
        if (std::none_of(tokens.begin(), tokens.begin() + index, [](const Token* token) {
                return is(token, {P::ASSIGN, P::WHEN, P::AT, P::EVERY, P::TIME});
            })) {
            return {at, "expected '='" + instead};
        }
        return {at, explain_neighbours(before, found)};
    }
    return {at, is(found, {Token::EOF}) ? "the statement ends too soon" : "unexpected " + shown(found)};
}

}  // namespace odec::compiler::syntax

#include "compiler/xppaut/formulas.hpp"

#include <XppautLexer.h>
#include <XppautParser.h>

#include <algorithm>
#include <cmath>

#include "compiler/syntax/antlr.hpp"
#include "compiler/syntax/parser.hpp"
#include "compiler/text/limits.hpp"
#include "compiler/xppaut/past.hpp"

namespace odec::compiler::xppaut {
namespace {

using P = odec_grammar::XppautParser;
using syntax::end_of;
using syntax::Fault;
using syntax::start_of;
using syntax::Token;
using Relation = syntax::SyntaxTree::Relation;

bool is_logic(const Token* token) { return token->getType() == P::AND || token->getType() == P::OR; }
bool is_power(const Token* token) { return token->getType() == P::POWER; }

Op operation(const Token* token) {
    switch (token->getType()) {
        case P::PLUS: return Op::Add;
        case P::MINUS: return Op::Sub;
        case P::OR: return Op::Or;
        case P::STAR: return Op::Mul;
        case P::SLASH: return Op::Div;
        default: return Op::And;
    }
}

}  // namespace

class Formulas::Reader {
public:
    explicit Reader(Context& context) : context_(context), tree_(context.tree), lexer_(&characters_) {
        lexer_.removeErrorListeners();
        for (const Declaration& declaration : context.file.declarations) {
            const std::string& name = declaration.name;
            if (declaration.kind < Declaration::Kind::Aux && is_name_byte(name[0]) &&
                !std::ranges::all_of(name, is_name_byte)) {
                odd_names_.insert(name);
            }
        }
    }

    ExprId read(const Text& text, const std::vector<std::string>& arguments) {
        arguments_ = &arguments;
        open_sums_ = 0;
        delete_blanks(text);
        try {
            return build(parser_.load(scan()).formula()->body);
        } catch (const syntax::Mismatch& mismatch) {
            context_.source.error(place(mismatch.found), explain(mismatch));
        } catch (const Fault& fault) {
            context_.source.error(fault.at, fault.message);
        }
        return failure(text.at());
    }

private:
    Offset place(const Token* token) const { return text_.at(start_of(token)); }
    std::string words(const Token* first, const Token* last) const {
        return text_.part(start_of(first), end_of(last)).name();
    }
    std::string word(const Token* token) const { return words(token, token); }

    ExprId failure(Offset at) {
        tree_.excused.insert(tree_.intern("Failure"));
        return context_.name(at, "Failure");
    }

    void delete_blanks(const Text& text) {
        text_ = text.part(0, 0);
        for (const Text& piece : text.split(" ")) {
            const std::string_view before = text_.view();
            if (!before.empty() && is_name_byte(before.back()) && is_name_byte(piece.view()[0])) {
                if (before.ends_with("not") && (before.size() == 3 || !is_name_byte(before[before.size() - 4]))) {
                    text_.append(" ", piece.at());
                } else {
                    context_.source.warn(piece.at(),
                                         "XPPAUT deletes the blank before " + in_quotes(piece.view()) +
                                             ", and reads one word, not two or their product; odec does the same");
                }
            }
            text_.append(piece);
        }
        if (text_.view().ends_with(';')) text_ = text_.part(0, text_.size() - 1);
    }

    void check_characters(const Token* token) const {
        const std::u32string characters =
            from_utf8(text_.view().substr(start_of(token), end_of(token) - start_of(token)));
        for (Offset i = 0; i < characters.size(); ++i) {
            if (token->getType() == P::NAME && (characters[i] < 0x80 || is_name_character(characters[i], false)))
                continue;
            const char32_t stray = characters[i];
            throw Fault{text_.at(start_of(token) + to_utf8(characters.substr(0, i)).size()),
                        stray == '\''  ? "a formula cannot read a derivative"
                        : stray == '[' ? "this '[' is never closed"
                                       : explain_stray(stray)};
        }
    }

    // XPPAUT matches the longest declared name first, so one such as `ca+` hides its operator from the lexer.
    void mask_odd_names() {
        constexpr std::size_t longest = 10;
        const std::string_view text = text_.view();
        for (std::size_t at = 0; at < text.size() && !odd_names_.empty(); ++at) {
            if (at > 0 && is_name_byte(text[at - 1])) continue;
            for (std::size_t end = std::min(at + longest, text.size()); end > at + 1; --end) {
                const std::string name(text.substr(at, end - at));
                if ((end < text.size() && is_name_byte(text[end])) || !odd_names_.contains(name)) continue;
                context_.source.warn(text_.at(at),
                                     "XPPAUT reads " + in_quotes(name) +
                                         " as the name declared so, not as a formula; odec does the same");
                std::fill(wide_.begin() + at, wide_.begin() + end, U'_');
                at = end - 1;
                break;
            }
        }
    }

    syntax::Tokens scan() {
        wide_.assign(text_.size(), 0);
        std::ranges::transform(text_.view(), wide_.begin(), [](char byte) { return static_cast<unsigned char>(byte); });
        mask_odd_names();
        characters_ = syntax::Characters(wide_);
        lexer_.reset();
        syntax::Tokens tokens;
        std::vector<Offset> open;
        for (auto token = lexer_.nextToken(); token->getType() != Token::EOF; token = lexer_.nextToken()) {
            const std::size_t type = token->getType();
            const Offset at = place(token.get());
            if (type == P::NAME || type == P::STRAY) check_characters(token.get());
            if (type == P::OPEN) open.push_back(at);
            if (type == P::CLOSE && open.empty()) throw Fault{at, "this ')' closes nothing"};
            if (type == P::CLOSE) open.pop_back();
            if (const std::string fault = nesting_fault(open.size()); !fault.empty()) throw Fault{at, fault};
            if (tokens.size() >= max_statement_tokens) {
                throw Fault{text_.at(), "this formula is longer than the limit of " +
                                            std::to_string(max_statement_tokens) + " tokens"};
            }
            tokens.push_back(std::move(token));
        }
        if (!open.empty()) throw Fault{open.back(), "this '(' is never closed"};
        return tokens;
    }

    std::string explain(const syntax::Mismatch& mismatch) const {
        const Token* found = mismatch.found;
        const std::size_t index = found->getTokenIndex();
        const auto type_at = [&](std::size_t at) {
            return at < parser_.tokens().size() ? parser_.tokens().get(at)->getType() : 0;
        };
        const auto expects = [&](std::size_t type) { return mismatch.expected.contains(type); };
        const std::string instead =
            type_at(index) == Token::EOF ? " at the end of the formula" : ", not " + in_quotes(word(found));
        if (type_at(index) == P::COMMA && type_at(index - 1) == P::NUMBER && type_at(index + 1) == P::NUMBER) {
            return "a decimal comma; write " +
                   in_quotes(word(parser_.tokens().get(index - 1)) + "." + word(parser_.tokens().get(index + 1))) +
                   " with a point";
        }
        if (expects(P::NUMBER)) return "expected a value" + instead;
        if (expects(P::OF) || type_at(index - 1) == P::OF || type_at(index - 1) == P::SUM)
            return "a sum is written sum(a,b)of(f)";
        if (expects(P::THEN) || expects(P::ELSE) || expects(P::OPEN))
            return "a choice is written if(c)then(a)else(b), with all its brackets";
        if (type_at(index) == P::NAME || type_at(index) == P::NUMBER || type_at(index) == P::OPEN) {
            return "missing operator before " + in_quotes(word(found)) + "; multiplication needs '*'";
        }
        return "unexpected " + in_quotes(word(found));
    }

    void warn_of_binding(const antlr4::ParserRuleContext* rule, const std::string& what) {
        context_.source.warn(place(rule->start),
                             "XPPAUT reads " + what + "; odec does the same, and brackets would change it");
    }

    static bool compares(const P::ChainContext* rule) { return !std::ranges::all_of(rule->operators, is_power); }
    static bool compares(const P::ProductContext* rule) {
        return std::ranges::any_of(rule->operands, [](auto* chain) { return compares(chain); }) ||
               std::ranges::any_of(rule->operators, is_logic);
    }

    template <class Rule>
    ExprId from_the_left(const Rule* rule) {
        const bool has_arithmetic = !std::ranges::all_of(rule->operators, is_logic);
        if (has_arithmetic && std::ranges::any_of(rule->operators, is_logic)) {
            warn_of_binding(
                rule, in_quotes(words(rule->start, rule->stop)) + " from left to right, not with the arithmetic first");
        }
        ExprId result = none;
        for (std::size_t i = 0; i < rule->operands.size(); ++i) {
            const auto* operand = rule->operands[i];
            if (has_arithmetic && compares(operand)) {
                warn_of_binding(operand, in_quotes("(" + words(operand->start, operand->stop) + ")") +
                                             " before the arithmetic around it, not after");
            }
            const ExprId value = build(operand);
            result =
                i == 0 ? value
                       : tree_.apply(place(rule->operators[i - 1]), operation(rule->operators[i - 1]), {result, value});
        }
        return result;
    }
    ExprId build(const P::SumContext* rule) { return from_the_left(rule); }
    ExprId build(const P::ProductContext* rule) { return from_the_left(rule); }

    ExprId with_signs(const P::OperandContext* rule, ExprId value) {
        for (std::size_t i = rule->signs.size(); i-- > 0;) {
            const std::size_t type = rule->signs[i]->getType();
            if (type != P::PLUS)
                value = tree_.apply(place(rule->signs[i]), type == P::MINUS ? Op::Neg : Op::Not, {value});
        }
        return value;
    }

    ExprId build(const P::ChainContext* rule) {
        const P::OperandContext* first = rule->operands[0];
        if (rule->operators.size() > 1 && (!is_power(rule->operators[0]) || is_power(rule->operators[1]))) {
            warn_of_binding(rule, in_quotes("(" + words(first->word, rule->operands[1]->stop) + ")" +
                                            words(rule->operators[1], rule->stop)) +
                                      ", from left to right, not as on paper");
        } else if (compares(rule) && !first->signs.empty() && first->signs.back()->getType() == P::MINUS) {
            warn_of_binding(rule, in_quotes("-(" + words(first->word, rule->stop) + ")") +
                                      ", with the sign outside the comparison, not inside");
        }
        ExprId result = build(first);
        for (std::size_t i = 0; i < rule->operators.size(); ++i) {
            const Token* sign = rule->operators[i];
            const ExprId right = with_signs(rule->operands[i + 1], build(rule->operands[i + 1]));
            // The grammar lists the comparisons in the order of Relation.
            result = is_power(sign)
                         ? tree_.apply(place(sign), Op::Pow, {result, right})
                         : tree_.compare(place(sign), static_cast<Relation>(sign->getType() - P::LESS), result, right);
        }
        return with_signs(first, result);
    }

    ExprId build(const P::OperandContext* rule) {
        const std::size_t type = rule->word->getType();
        if (type == P::OPEN) return build(rule->parts[0]);
        std::vector<ExprId> parts;
        for (const auto* part : rule->parts) {
            const int is_term = type == P::SUM && parts.size() == 2 ? 1 : 0;
            open_sums_ += is_term;
            parts.push_back(build(part));
            open_sums_ -= is_term;
        }
        return operand(rule, parts);
    }

    // Not inlined, so that its strings take no room in the frames of the recursion.
    [[gnu::noinline]] ExprId operand(const P::OperandContext* rule, std::vector<ExprId>& parts) {
        const Offset at = place(rule->word);
        const std::string name = word(rule->word);
        switch (rule->word->getType()) {
            case P::IF: return context_.call(at, "if", parts);
            case P::INDEX:
                if (open_sums_ == 0) throw Fault{at, "i' has a value only inside the formula of a sum"};
                return context_.name(at, "I");
            case P::SUM:
                parts[0] = context_.truncated(parts[0]);
                parts[1] = context_.truncated(parts[1]);
                return tree_.add({.kind = Expression::Kind::Sum, .at = at, .name = tree_.intern("I")}, parts);
            default: return rule->call != nullptr ? call(at, name, parts) : value(at, name);
        }
    }

    bool is_argument(const std::string& name) const { return std::ranges::count(*arguments_, name) > 0; }

    ExprId value(Offset at, const std::string& name) {
        if (is_argument(name)) return context_.name(at, name);
        if (const Declaration* declaration = context_.use(name, at)) return context_.name(at, declaration->name);
        if (!is_digit(name[0]) && name[0] != '.') return context_.name(at, name);
        const Prefix number = numeric_prefix(name);
        reject_product(at, name, number);
        if (std::isinf(number.value)) throw Fault{at, "this number is too large for double precision"};
        return tree_.number(at, number.value);
    }

    static void reject_product(Offset at, const std::string& name, const Prefix& number) {
        if (number.length == name.size()) return;
        const std::string rest = name.substr(number.length);
        if (number.length == 0 || rest[0] == '.') throw Fault{at, in_quotes(name) + " is neither a number nor a name"};
        throw Fault{at, "unknown name " + in_quotes(name) + "; multiplication needs '*', as in " +
                            in_quotes(name.substr(0, number.length) + "*" + rest)};
    }

    ExprId call(Offset at, const std::string& name, const std::vector<ExprId>& arguments) {
        const Declaration* declaration = context_.find(name);
        if (declaration != nullptr && declaration->kind >= Declaration::Kind::Function) {
            return context_.call(at, Context::function_name(declaration->name), arguments);
        }
        if (name == "delay" || name == "del_shft") return delay(at, name == "del_shft", arguments);
        if (name == "ran" || name == "normal") return random_number(at, name == "normal", arguments);
        if (name == "uniform") throw Fault{at, "unknown function 'uniform'; ran(a) is uniform from 0 to a"};
        if (name == "poisson") {
            refuse_feature(context_.file, context_.source, at, "Poisson numbers (poisson)");
            return failure(at);
        }
        if (is_digit(name[0])) reject_product(at, name, numeric_prefix(name));
        if (name == "shift") return shift(at, arguments);
        if (name == "mod" && arguments.size() == 2 && !is_positive(arguments[1])) {
            context_.require(
                "func Mod(X, Y) = if(Y > 0, mod(X, Y), if(X >= 0, mod(X, -Y), if(mod(X, Y) < 0, mod(X, Y) + Y, 0)))",
                at);
            return context_.call(at, "Mod", arguments);
        }
        return context_.call(at, name == "flr" ? "floor" : name, arguments);
    }

    ExprId random_number(Offset at, bool is_normal, const std::vector<ExprId>& arguments) {
        if (arguments.size() != (is_normal ? 2 : 1))
            throw Fault{at, is_normal ? "'normal' takes a mean and a standard deviation" : "'ran' takes one argument"};
        const auto is_number = [&](ExprId id, double number) {
            return tree_[id].kind == Expression::Kind::Number && tree_[id].number == number;
        };
        ExprId result = context_.draw(at, is_normal);
        if (!is_number(arguments.back(), 1)) result = tree_.apply(at, Op::Mul, {arguments.back(), result});
        return is_normal && !is_number(arguments[0], 0) ? tree_.apply(at, Op::Add, {arguments[0], result}) : result;
    }

    ExprId delay(Offset at, bool is_shifted, const std::vector<ExprId>& arguments) {
        const bool has_name =
            arguments.size() == (is_shifted ? 3 : 2) && tree_[arguments[0]].kind == Expression::Kind::Name;
        const std::string name = has_name ? tree_.spelling(tree_[arguments[0]].name) : "";
        const Declaration* variable = is_argument(name) ? nullptr : context_.find(name);
        if (variable == nullptr || variable->kind < Declaration::Kind::Fixed ||
            variable->kind > Declaration::Kind::Unknown) {
            throw Fault{at, std::string(is_shifted ? "del_shft(x,k,tau)" : "delay(x,tau)") +
                                " needs the name of a state for x"};
        }
        if (variable->kind != Declaration::Kind::Equation && context_.file.options.keeps_past()) {
            context_.source.warn(at,
                                 "XPPAUT stores no past of " + in_quotes(name) +
                                     ", which has no equation, and reads some other number here; odec reads its past");
        }
        return delayed(context_, at, is_shifted ? shift(at, {arguments[0], arguments[1]}) : arguments[0],
                       arguments.back());
    }

    // For a positive divisor, XPPAUT's mod is odec's.
    bool is_positive(ExprId root) const {
        return std::ranges::all_of(tree_.descendants(root), [&](ExprId id) {
            const Expression& part = tree_[id];
            if (part.kind == Expression::Kind::Name) return tree_.spelling(part.name) == "pi";
            return part.kind == Expression::Kind::Number || part.op == Op::Mul || part.op == Op::Div ||
                   part.op == Op::Add;
        });
    }

    ExprId shift(Offset at, const std::vector<ExprId>& arguments) {
        const bool has_name = arguments.size() == 2 && tree_[arguments[0]].kind == Expression::Kind::Name;
        const std::string name = has_name ? tree_.spelling(tree_[arguments[0]].name) : "";
        const auto first = is_argument(name) ? std::nullopt : context_.place_of(name, at);
        if (!first) throw Fault{at, "shift(x,k) needs the name of a state, a fixed variable or a parameter for x"};
        ExprId index = context_.truncated(arguments[1]);
        if (first->index != 0) index = tree_.apply(at, Op::Add, {tree_.number(at, first->index), index});
        return tree_.name(at, tree_.intern(first->array), {&index, 1});
    }

    syntax::AntlrLock lock_;
    Context& context_;
    syntax::SyntaxTree& tree_;
    Text text_;
    std::u32string wide_;
    syntax::Characters characters_;
    odec_grammar::XppautLexer lexer_;
    syntax::ListParser<P> parser_;
    const std::vector<std::string>* arguments_ = nullptr;
    std::unordered_set<std::string> odd_names_;
    int open_sums_ = 0;
};

Formulas::Formulas(Context& context) : reader_(std::make_unique<Reader>(context)) {}
Formulas::~Formulas() = default;

ExprId Formulas::read(const Text& text, const std::vector<std::string>& arguments) {
    return reader_->read(text, arguments);
}

}  // namespace odec::compiler::xppaut

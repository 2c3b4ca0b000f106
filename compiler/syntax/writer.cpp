#include "compiler/syntax/writer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "compiler/text/unicode.hpp"

namespace odec::compiler::syntax {
namespace {

using Kind = Definition::Kind;

enum class Binding { Or, And, Not, Comparison, Sum, Product, Sign, Power, Atom };

Binding tighter(Binding binding) { return static_cast<Binding>(static_cast<int>(binding) + 1); }

struct Operator {
    std::string_view sign;
    Binding binding;
};

Operator operator_of(const Expression& part) {
    if (part.kind == Expression::Kind::Number && part.number < 0) return {"", Binding::Sign};
    switch (part.op) {
        case Op::Or: return {" or ", Binding::Or};
        case Op::And: return {" and ", Binding::And};
        case Op::Not: return {"not ", Binding::Not};
        case Op::Less: return {part.mirrored ? " > " : " < ", Binding::Comparison};
        case Op::LessEqual: return {part.mirrored ? " >= " : " <= ", Binding::Comparison};
        case Op::Equal: return {" == ", Binding::Comparison};
        case Op::Add: return {" + ", Binding::Sum};
        case Op::Sub: return {" - ", Binding::Sum};
        case Op::Mul: return {"*", Binding::Product};
        case Op::Div: return {"/", Binding::Product};
        case Op::Neg: return {"-", Binding::Sign};
        case Op::Pow: return {"^", Binding::Power};
        default: return {"", Binding::Atom};
    }
}

std::string_view keyword_of(Kind kind) {
    switch (kind) {
        case Kind::Constant: return "const ";
        case Kind::Parameter: return "param ";
        case Kind::Let: return "let ";
        case Kind::Function: return "func ";
        case Kind::Output: return "output ";
        case Kind::Initial: return "init ";
        default: return "";
    }
}

std::string allowed_form(const std::string& name) {
    std::u32string characters = from_utf8(name);
    std::ranges::replace_if(characters, [](char32_t character) { return !is_name_character(character, false); }, U'_');
    if (!is_name_character(characters[0], true) || name == "not") characters.insert(0, U"_");
    return to_utf8(characters);
}

class Writer {
public:
    Writer(const SyntaxTree& tree, const Source& source) : tree_(tree), source_(source) {
        for (NameId name = 0; name < tree.name_count(); ++name) taken_.insert(tree.spelling(name));
        for (NameId name = 0; name < tree.name_count(); ++name) {
            const std::string allowed = allowed_form(tree.spelling(name));
            names_.push_back(allowed == tree.spelling(name) ? allowed : unused(allowed));
        }
    }

    std::string run() {
        std::multimap<Offset, std::string> lines;
        for (const Comment& comment : tree_.comments) lines.emplace(comment.at, "#" + comment.text);
        write_definitions(lines);
        for (const When& event : tree_.events) lines.emplace(event.at, write(event));
        std::string text;
        int last_line = 0;
        for (const auto& [at, line] : lines) {
            const int number = source_.line_of(at);
            text += (last_line > 0 && number > last_line + 1 ? "\n" : "") + line + "\n";
            last_line = number;
        }
        if (tree_.span) text += fmt::format("\ntime {} .. {}\n", write(tree_.span->from), write(tree_.span->to));
        for (const Setting& setting : tree_.settings)
            text += fmt::format("solver {} = {}\n", setting.key, write(setting.value));
        return text;
    }

private:
    /// Text, or else an expression that needs brackets if it binds less tightly than `least`.
    struct Piece {
        std::string_view text;
        ExprId expression = none;
        Binding least = Binding::Or;
    };

    std::string unused(const std::string& stem) {
        std::string name = stem;
        for (int& count = suffixes_[stem]; !taken_.insert(name).second;) name = fmt::format("{}_{}", stem, ++count + 1);
        return name;
    }

    // States and outputs must keep their order, which sorting by place would not do within an array or a block.
    void write_definitions(std::multimap<Offset, std::string>& lines) {
        constexpr std::size_t list_width = 100;
        std::unordered_set<NameId> states;
        for (const Definition& definition : tree_.definitions) {
            if (definition.kind == Kind::Equation) states.insert(tree_[definition.target].name);
        }
        std::map<Kind, Offset> reached;
        std::map<std::pair<int, Kind>, std::string*> open_lists;
        for (const Definition& definition : tree_.definitions) {
            const Expression& target = tree_[definition.target];
            const Kind kind = definition.kind;
            const bool is_namesake = kind == Kind::Output && states.contains(target.name);
            const std::string item = (is_namesake ? unused(names_[target.name] + "_aux") : write(definition.target)) +
                                     " = " + write(definition.value);
            Offset at = target.at;
            if (kind == Kind::Equation || kind == Kind::Output) at = reached[kind] = std::max(reached[kind], at);
            const bool is_listed =
                kind == Kind::Constant || kind == Kind::Parameter || kind == Kind::Initial || target.child_count > 0;
            std::string*& list = open_lists[{source_.line_of(at), kind}];
            if (list != nullptr && is_listed && kind != Kind::Function && list->size() + item.size() < list_width) {
                *list += ", " + item;
            } else {
                list = &lines.emplace(at, std::string(keyword_of(kind)) + item)->second;
            }
        }
    }

    std::string write(const When& event) const {
        std::string actions = event.stops ? ", stop" : "";
        for (const Definition& jump : event.jumps) actions += ", " + write(jump.target) + " = " + write(jump.value);
        return "when " + write(event.condition) + ":" + actions.substr(1);
    }

    std::vector<Piece> pieces_of(ExprId id) const {
        const Expression& part = tree_[id];
        const auto children = tree_.children(id);
        std::vector<Piece> pieces;
        if (part.kind == Expression::Kind::Apply) {
            const auto [sign, binding] = operator_of(part);
            if (children.size() == 1) return {{sign}, {"", children[0], tighter(binding)}};
            const bool chains = binding != Binding::Comparison && binding != Binding::Power;
            return {{"", children[part.mirrored ? 1 : 0], chains ? binding : tighter(binding)},
                    {sign},
                    {"", children[part.mirrored ? 0 : 1], tighter(binding)}};
        }
        if (part.kind == Expression::Kind::Sum) {
            pieces = {{"sum("}, {"", children[2]}, {" for "}, {names_[part.name]},
                      {" in "}, {"", children[0]}, {" .. "},  {"", children[1]}};
            if (children.size() > 3) pieces.insert(pieces.end(), {{" if "}, {"", children[3]}});
            pieces.push_back({")"});
        } else if (part.kind == Expression::Kind::Call) {
            pieces = {{names_[part.name]}, {"("}};
            for (const ExprId child : children)
                pieces.insert(pieces.end(), {{pieces.size() > 2 ? ", " : ""}, {"", child}});
            pieces.push_back({")"});
        } else {
            pieces = {{names_[part.name]}};
            for (const ExprId child : children) pieces.insert(pieces.end(), {{"["}, {"", child}, {"]"}});
            pieces.insert(pieces.end(), part.primes, {"'"});
        }
        return pieces;
    }

    std::string write(ExprId root) const {
        std::string text;
        for (std::vector<Piece> pending{{"", root}}; !pending.empty();) {
            const Piece piece = pending.back();
            pending.pop_back();
            text += piece.text;
            if (piece.expression == none) continue;
            const Expression& part = tree_[piece.expression];
            if (operator_of(part).binding < piece.least) {
                pending.insert(pending.end(), {{")"}, {"(", piece.expression}});
            } else if (part.kind == Expression::Kind::Number) {
                text += !std::isinf(part.number) ? fmt::format("{}", part.number)
                        : part.number > 0        ? "(1/0)"
                                                 : "(-1/0)";
            } else {
                const std::vector<Piece> pieces = pieces_of(piece.expression);
                pending.insert(pending.end(), pieces.rbegin(), pieces.rend());
            }
        }
        return text;
    }

    const SyntaxTree& tree_;
    const Source& source_;
    std::vector<std::string> names_;
    std::unordered_set<std::string> taken_;
    std::unordered_map<std::string, int> suffixes_;
};

}  // namespace

std::string write(const SyntaxTree& tree, const Source& source) { return Writer(tree, source).run(); }

}  // namespace odec::compiler::syntax

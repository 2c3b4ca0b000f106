#include "compiler/syntax/writer.hpp"

#include <fmt/format.h>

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
        case Kind::History: return "history ";
        case Kind::Next: return "next ";
        case Kind::Unknown: return "unknown ";
        case Kind::Noise: return "noise ";
        case Kind::Table: return "table ";
        case Kind::Nonnegative: return "nonnegative ";
        default: return "";
    }
}

constexpr std::size_t list_width = 100;

/// The definitions by their places. Those whose order has a meaning keep it, which within an array, a block or an
/// included file their own places would not do.
std::multimap<Offset, const Definition*> in_written_order(const SyntaxTree& tree) {
    std::multimap<Offset, const Definition*> order;
    std::map<Kind, Offset> reached;
    for (const Definition& definition : tree.definitions) {
        const Kind kind = definition.kind;
        Offset at = tree[definition.target].at;
        if (definition.declares_state() || kind == Kind::Output || kind == Kind::Table)
            at = reached[kind] = std::max(reached[kind], at);
        order.emplace(at, &definition);
    }
    return order;
}

/// Parted by commas, on as many lines as it takes.
std::string listed(const std::vector<std::string>& items) {
    std::string text;
    std::size_t line_start = 0;
    for (const std::string& item : items) {
        const bool is_full = text.size() - line_start + item.size() >= list_width;
        if (!text.empty()) text += is_full ? ",\n    " : ", ";
        if (is_full) line_start = text.size();
        text += item;
    }
    return text;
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
        Offset reached = 0;
        for (const When& event : tree_.events) lines.emplace(reached = std::max(reached, event.at), write(event));
        reached = 0;
        for (const Constraint& constraint : tree_.constraints)
            lines.emplace(reached = std::max(reached, constraint.at),
                          "0 = " + write(constraint.value) + write(constraint.loops));
        std::string text;
        int last_line = 0;
        for (const auto& [at, line] : lines) {
            const int number = source_.line_of(at);
            text += (last_line > 0 && number > last_line + 1 ? "\n" : "") + line + "\n";
            last_line = number;
        }
        if (tree_.span) text += fmt::format("\ntime {} .. {}\n", write(tree_.span->from), write(tree_.span->to));
        for (const Setting& setting : tree_.settings)
            text += fmt::format(
                "solver {} = {}\n", setting.key,
                setting.value != none && setting.words.size() == 1 ? write(setting.value) : listed(setting.words));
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

    void write_definitions(std::multimap<Offset, std::string>& lines) {
        std::unordered_set<NameId> states;
        for (const Definition& definition : tree_.definitions) {
            if (definition.declares_state()) states.insert(tree_[definition.target].name);
        }
        std::string* list = nullptr;
        std::pair<int, Kind> list_key;
        for (const auto& [at, definition] : in_written_order(tree_)) {
            const Expression& target = tree_[definition->target];
            const Kind kind = definition->kind;
            const bool is_namesake = kind == Kind::Output && states.contains(target.name);
            const std::string item = (is_namesake ? unused(names_[target.name] + "_aux") : write(definition->target)) +
                                     write_rest(*definition);
            const bool is_short = kind == Kind::Constant || kind == Kind::Parameter || kind == Kind::Initial ||
                                  kind == Kind::History || kind == Kind::Noise || target.child_count > 0;
            const bool is_listed = is_short && kind != Kind::Function && definition->loops.ranges.empty();
            const std::pair key{source_.line_of(at), kind};
            if (list != nullptr && is_listed && key == list_key && list->size() + item.size() < list_width) {
                *list += ", " + item;
                continue;
            }
            std::string& line = lines.emplace(at, std::string(keyword_of(kind)) + item)->second;
            list = is_listed ? &line : nullptr;
            list_key = key;
        }
    }

    /// What follows the target.
    std::string write_rest(const Definition& definition) const {
        const std::string value = definition.kind == Kind::Table ? " = " + write(tree_.tables[definition.table])
                                  : definition.value != none     ? " = " + write(definition.value)
                                                                 : "";
        return value + write(definition.loops);
    }

    std::string write(const Loops& loops) const {
        std::string text;
        for (const Range& range : loops.ranges) {
            text += fmt::format("{} {} in {} .. {}", text.empty() ? " for" : ",", names_[range.index], write(range.low),
                                write(range.high));
        }
        return loops.filter != none ? text + " if " + write(loops.filter) : text;
    }

    std::string write(const Table& table) const {
        constexpr std::array<std::string_view, 3> interpolations{"hold", "linear", "cubic"};
        std::vector<std::string> items;
        items.reserve(table.samples.size());
        for (const Table::Sample& sample : table.samples)
            items.push_back(write(sample.place) + ": " + write(sample.value) + write(sample.loops));
        if (items.empty()) items = {fmt::format(R"("{}", "{}", "{}")", table.file, table.columns[0], table.columns[1])};
        return fmt::format("{}({})", interpolations.at(static_cast<std::size_t>(table.interpolation)), listed(items));
    }

    std::string write(const When& event) const {
        const auto clause = [&](const char* word, ExprId value) { return value != none ? word + write(value) : ""; };
        std::vector<std::string> times;
        times.reserve(event.times.size());
        for (const ExprId time : event.times) times.push_back(write(time));
        std::vector<std::string> actions;
        if (event.stops) actions.emplace_back("stop");
        for (const Definition& jump : event.jumps) actions.push_back(write(jump.target) + write_rest(jump));
        return (times.empty() ? "" : "at " + listed(times)) + clause("when ", event.condition) +
               clause(" after ", event.wait) + clause("every ", event.period) + clause(" from ", event.first) +
               clause(" to ", event.last) + ": " + listed(actions) + write(event.loops);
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
        if (part.kind == Expression::Kind::Lookup) return {{"", children[0]}, {"("}, {"", children[1]}, {")"}};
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

void put_in_written_order(SyntaxTree& tree) {
    std::vector<Definition> ordered;
    for (const auto& [at, definition] : in_written_order(tree)) ordered.push_back(*definition);
    tree.definitions = std::move(ordered);
}

}  // namespace odec::compiler::syntax

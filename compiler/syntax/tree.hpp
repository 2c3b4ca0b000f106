// The syntax tree of both dialects. Expressions lie in one array, so that no depth can overflow the stack.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "compiler/symbolic/op.hpp"
#include "compiler/text/source.hpp"

namespace odec::compiler::syntax {

using NameId = std::uint32_t;
using ExprId = std::uint32_t;
inline constexpr std::uint32_t none = ~std::uint32_t{0};

struct Expression {
    enum class Kind : std::uint8_t {
        Number,
        Name,    ///< Its children are its indices.
        Call,    ///< Of the function `name`.
        Apply,   ///< Of `op`.
        Lookup,  ///< Its first child, a Name, at its second: a state at an earlier time, or a table.
        Sum,     ///< Over the index `name`. Its children are low, high, the term and perhaps a filter.
    };

    Kind kind = Kind::Number;
    Op op = Op::Constant;
    bool mirrored = false;  ///< For a > b, which is held as b < a.
    std::uint8_t primes = 0;
    Offset at = 0;
    NameId name = none;
    std::uint32_t first_child = 0;
    std::uint32_t child_count = 0;
    double number = 0;
};

struct Range {
    NameId index = none;
    ExprId low = none;
    ExprId high = none;
};

struct Loops {
    std::vector<Range> ranges;
    ExprId filter = none;
};

struct Definition {
    enum class Kind : std::uint8_t {
        Constant,
        Parameter,
        Let,
        Function,
        Output,
        Equation,
        Next,     ///< Of a map.
        Unknown,  ///< Its value is the guess.
        Noise,
        Table,
        Initial,
        History,
        Nonnegative,
        Jump,
    };

    /// If not, its target is defined by another statement.
    [[nodiscard]] bool declares() const {
        return kind != Kind::Initial && kind != Kind::History && kind != Kind::Nonnegative && kind != Kind::Jump;
    }
    [[nodiscard]] bool declares_state() const {
        return kind == Kind::Equation || kind == Kind::Next || kind == Kind::Unknown;
    }

    Kind kind = Kind::Let;
    ExprId target = none;  ///< A Name; for a Function, a Call whose children are Names.
    ExprId value = none;
    Loops loops;
    std::uint32_t table = none;  ///< For a Table: its place among the tree's.
    ExprId factor = none;        ///< For a Jump of SBML: see Assignment::factor.
};

struct Table {
    enum class Interpolation : std::uint8_t { Hold, Linear, Cubic };
    struct Sample {
        ExprId place = none;
        ExprId value = none;
        Loops loops;
    };

    Interpolation interpolation = Interpolation::Linear;
    std::vector<Sample> samples;  ///< If there are none, they come from two columns of the file.
    std::string file;
    std::array<std::string, 2> columns;
};

struct Constraint {
    Offset at = 0;
    ExprId value = none;  ///< That is to be 0.
    Loops loops;
};

/// An event. It has a condition, times or a period.
struct When {
    /// Those that it has of all but its jumps.
    [[nodiscard]] std::vector<ExprId> head() const {
        std::vector<ExprId> parts = times;
        parts.insert(parts.end(), {condition, wait, period, first, last, priority, tie_breaker});
        for (const Definition& jump : jumps) parts.push_back(jump.factor);
        std::erase(parts, none);
        return parts;
    }

    Offset at = 0;
    ExprId condition = none;
    std::vector<Definition> jumps;
    bool stops = false;
    Loops loops;
    ExprId wait = none;
    std::vector<ExprId> times;
    ExprId period = none;
    ExprId first = none;
    ExprId last = none;
    // Only SBML can say these; Event describes them.
    ExprId priority = none;
    ExprId tie_breaker = none;
    bool holds_values = false;
    bool persists = true;
    bool fires_at_start = false;
};

struct Span {
    Offset at = 0;
    ExprId from = none;
    ExprId to = none;
};

struct Setting {
    Offset at = 0;
    std::string key;
    std::vector<std::string> words;  ///< The text of each value.
    ExprId value = none;             ///< The first of them.
};

struct Comment {
    Offset at = 0;
    std::string text;
};

class SyntaxTree {
public:
    std::vector<Definition> definitions;
    std::vector<When> events;
    std::vector<Table> tables;
    std::vector<Constraint> constraints;
    std::optional<Span> span;
    std::vector<Setting> settings;
    std::vector<Comment> comments;  ///< Of an XPPAUT file, for `convert`.
    /// Names in statements that could not be read. That they are missing is no further error.
    std::unordered_set<NameId> excused;

    NameId intern(const std::string& name);
    [[nodiscard]] const std::string& spelling(NameId name) const { return names_[name]; }
    [[nodiscard]] std::size_t name_count() const { return names_.size(); }

    ExprId add(Expression expression, std::span<const ExprId> children = {});
    ExprId number(Offset at, double value) { return add({.at = at, .number = value}); }
    ExprId name(Offset at, NameId id, std::span<const ExprId> indices = {}) {
        return add({.kind = Expression::Kind::Name, .at = at, .name = id}, indices);
    }
    ExprId apply(Offset at, Op op, std::initializer_list<ExprId> operands) {
        return add({.kind = Expression::Kind::Apply, .op = op, .at = at}, operands);
    }

    ExprId lookup(ExprId name, ExprId place) {
        const Expression& named = expressions_[name];
        return add({.kind = Expression::Kind::Lookup, .at = named.at, .name = named.name}, std::array{name, place});
    }

    enum class Relation { Less, LessEqual, Greater, GreaterEqual, Equal, Unequal };
    ExprId compare(Offset at, Relation relation, ExprId a, ExprId b);

    const Expression& operator[](ExprId id) const { return expressions_[id]; }
    Expression& operator[](ExprId id) { return expressions_[id]; }
    [[nodiscard]] std::size_t size() const { return expressions_.size(); }
    /// Valid until the next expression is added.
    [[nodiscard]] std::span<const ExprId> children(ExprId id) const {
        return std::span(children_).subspan(expressions_[id].first_child, expressions_[id].child_count);
    }
    /// `root` and everything under it, each once.
    [[nodiscard]] std::vector<ExprId> descendants(ExprId root) const;

private:
    std::vector<Expression> expressions_;
    std::vector<ExprId> children_;
    std::deque<std::string> names_;  // References to spellings outlive the adding of more.
    std::unordered_map<std::string, NameId> name_ids_;
};

}  // namespace odec::compiler::syntax

#include "compiler/syntax/parser.hpp"

#include <OdecParser.h>

#include <charconv>
#include <cmath>

#include "compiler/syntax/statements.hpp"
#include "compiler/text/limits.hpp"

namespace odec::compiler::syntax {
namespace {

using P = odec_grammar::OdecParser;
using Kind = Definition::Kind;

Op operation(const Token* token) {
    switch (token->getType()) {
        case P::OR: return Op::Or;
        case P::AND: return Op::And;
        case P::PLUS: return Op::Add;
        case P::MINUS: return Op::Sub;
        case P::STAR: return Op::Mul;
        default: return Op::Div;
    }
}

SyntaxTree::Relation relation(const Token* token) {
    switch (token->getType()) {
        case P::LESS: return SyntaxTree::Relation::Less;
        case P::LESS_EQUAL: return SyntaxTree::Relation::LessEqual;
        case P::GREATER: return SyntaxTree::Relation::Greater;
        case P::GREATER_EQUAL: return SyntaxTree::Relation::GreaterEqual;
        case P::EQUAL: return SyntaxTree::Relation::Equal;
        default: return SyntaxTree::Relation::Unequal;
    }
}

Kind kind_of(const Token* keyword) {
    switch (keyword != nullptr ? keyword->getType() : 0) {
        case P::CONST: return Kind::Constant;
        case P::PARAM: return Kind::Parameter;
        case P::INIT: return Kind::Initial;
        case P::LET: return Kind::Let;
        case P::FUNC: return Kind::Function;
        case P::OUTPUT: return Kind::Output;
        case P::NONNEGATIVE: return Kind::Nonnegative;
        case P::HISTORY: return Kind::History;
        case P::UNKNOWN: return Kind::Unknown;
        case P::NOISE: return Kind::Noise;
        case P::NEXT: return Kind::Next;
        default: return Kind::Equation;
    }
}

class Builder {
public:
    Builder(Source& source, SyntaxTree& tree) : source_(source), statements_(source), tree_(tree) {}

    void run() {
        for (Tokens tokens = statements_.next(); !tokens.empty(); tokens = statements_.next()) {
            P& parser = parser_.load(std::move(tokens));
            const std::vector<Token*> all = parser_.tokens().getTokens();
            try {
                statements_.check(all);
                add(parser.statement());
            } catch (const Mismatch& mismatch) {
                reject(statements_.explain(mismatch, all), all);
            } catch (const Fault& fault) {
                reject(fault, all);
            }
        }
    }

private:
    void reject(const Fault& fault, const std::vector<Token*>& tokens) {
        source_.error(fault.at, fault.message);
        for (const Token* token : tokens) {
            if (token->getType() != P::NAME) continue;
            const std::string name = spelling(token);
            tree_.excused.insert(tree_.intern(name));
            if (name.starts_with('d')) tree_.excused.insert(tree_.intern(name.substr(1)));
        }
    }

    std::string spelling(const Token* token) const { return normal_name(statements_.text(token)); }
    NameId name_of(const Token* token) { return tree_.intern(spelling(token)); }
    std::string words(const antlr4::ParserRuleContext* rule) const {
        std::string text;
        for (auto i = rule->start->getTokenIndex(); i <= rule->stop->getTokenIndex(); ++i) {
            text += spelling(parser_.tokens().get(i));
        }
        return text;
    }

    template <class Rule>
    ExprId from_the_left(const Rule* rule) {
        ExprId result = build(rule->operands[0]);
        for (std::size_t i = 0; i < rule->operators.size(); ++i) {
            const Token* sign = rule->operators[i];
            result = tree_.apply(start_of(sign), operation(sign), {result, build(rule->operands[i + 1])});
        }
        return result;
    }
    ExprId build(const P::ExpressionContext* rule) { return from_the_left(rule); }
    ExprId build(const P::ConjunctionContext* rule) { return from_the_left(rule); }
    ExprId build(const P::SumContext* rule) { return from_the_left(rule); }
    ExprId build(const P::ProductContext* rule) { return from_the_left(rule); }

    // a < x < b means what it does on paper.
    ExprId build(const P::ComparisonContext* rule) {
        ExprId left = build(rule->operands[0]);
        ExprId result = left;
        for (std::size_t i = 0; i < rule->operators.size(); ++i) {
            const Offset at = start_of(rule->operators[i]);
            const ExprId right = build(rule->operands[i + 1]);
            const ExprId holds = tree_.compare(at, relation(rule->operators[i]), std::exchange(left, right), right);
            result = i == 0 ? holds : tree_.apply(at, Op::And, {result, holds});
        }
        for (const Token* word : rule->nots) result = tree_.apply(start_of(word), Op::Not, {result});
        return result;
    }

    ExprId build(const P::PowerContext* rule) {
        ExprId result = none;
        for (std::size_t i = rule->operands.size(); i-- > 0;) {
            const ExprId base = build(rule->operands[i]);
            result = result == none ? base : tree_.apply(start_of(rule->operators[i]), Op::Pow, {base, result});
            for (const Token* sign : rule->operands[i]->signs) {
                if (sign->getType() == P::MINUS) result = tree_.apply(start_of(sign), Op::Neg, {result});
            }
        }
        return result;
    }

    ExprId build(const P::OperandContext* rule) {
        if (rule->inner != nullptr) return build(rule->inner);
        return rule->named != nullptr ? build(rule->named) : number(rule->number);
    }

    ExprId number(const Token* token) {
        const double value = read_numeral(to_utf8(statements_.text(token)));
        if (std::isinf(value)) throw Fault{start_of(token), "this number is too large for double precision"};
        return tree_.number(start_of(token), value);
    }

    std::vector<ExprId> build(const std::vector<P::ExpressionContext*>& rules) {
        std::vector<ExprId> built;
        built.reserve(rules.size());
        for (const auto* rule : rules) built.push_back(build(rule));
        return built;
    }

    ExprId build(const P::ReferenceContext* rule) {
        if (rule->call == nullptr) return variable(rule, name_of(rule->name), 0);
        const Offset at = start_of(rule->name);
        if (!rule->indices.empty() || !rule->primes.empty()) {
            if (rule->arguments.size() == 1 && rule->repeat == nullptr) {
                const ExprId name = variable(rule, name_of(rule->name), 0);
                return tree_.lookup(name, build(rule->arguments[0]));
            }
            throw Fault{start_of(rule->call), "missing operator before '('; multiplication needs '*'"};
        }
        const std::vector<ExprId> arguments = build(rule->arguments);
        if (rule->repeat == nullptr)
            return tree_.add({.kind = Expression::Kind::Call, .at = at, .name = name_of(rule->name)}, arguments);
        if (statements_.text(rule->name) != U"sum" || arguments.size() != 1) {
            throw Fault{start_of(rule->repeat->start), "inside an expression, 'for' belongs to sum(e for j in 1..N)"};
        }
        Loops loops = build(rule->repeat);
        ExprId term = arguments[0];
        for (std::size_t i = loops.ranges.size(); i-- > 0;) {
            std::vector children{loops.ranges[i].low, loops.ranges[i].high, term};
            if (loops.filter != none) children.push_back(std::exchange(loops.filter, none));
            term = tree_.add({.kind = Expression::Kind::Sum, .at = at, .name = loops.ranges[i].index}, children);
        }
        return term;
    }

    ExprId variable(const P::ReferenceContext* rule, NameId name, std::size_t primes) {
        const Offset at = start_of(rule->name);
        for (const Token* prime : rule->primes) primes += statements_.text(prime) == U"'" ? 1 : 2;
        if (primes > max_derivative_order) {
            throw Fault{at, "this derivative's order is above the limit of " + std::to_string(max_derivative_order)};
        }
        if (rule->indices.size() > max_indices) {
            throw Fault{at, "this name has more indices than the limit of " + std::to_string(max_indices)};
        }
        const ExprId id = tree_.name(at, name, build(rule->indices));
        tree_[id].primes = static_cast<std::uint8_t>(primes);
        return id;
    }

    Loops build(const P::LoopsContext* rule) {
        Loops loops;
        if (rule == nullptr) return loops;
        if (rule->ranges.size() > max_loops) {
            throw Fault{start_of(rule->start),
                        "this 'for' has more ranges than the limit of " + std::to_string(max_loops)};
        }
        for (const auto* range : rule->ranges) {
            const NameId index = name_of(range->index);
            if (std::ranges::count(loops.ranges, index, &Range::index) > 0) {
                throw Fault{start_of(range->index),
                            "the index " + in_quotes(tree_.spelling(index)) + " has two ranges"};
            }
            loops.ranges.push_back({index, build(range->low), build(range->high)});
        }
        if (rule->filter != nullptr) loops.filter = build(rule->filter);
        return loops;
    }

    ExprId function_head(const P::BindingContext* rule) {
        const ExprId head = build(rule->target);
        const auto is_plain = [&](ExprId id) {
            return tree_[id].kind == Expression::Kind::Name && tree_[id].child_count == 0 && tree_[id].primes == 0;
        };
        if (tree_[head].kind != Expression::Kind::Call || !std::ranges::all_of(tree_.children(head), is_plain) ||
            rule->repeat != nullptr) {
            throw Fault{start_of(rule->start), "a function is written as in: func g(v, k) = k*v"};
        }
        if (tree_[head].child_count > max_arguments) {
            throw Fault{start_of(rule->start),
                        "this function has more arguments than the limit of " + std::to_string(max_arguments)};
        }
        return head;
    }

    // Sets the target. A statement without a keyword may turn out to be an initial value.
    void read_target(const P::BindingContext* rule, Definition& definition) {
        const P::ReferenceContext* target = rule->target;
        const Offset at = start_of(rule->start);
        std::string name = spelling(target->name);
        const bool bare = definition.kind == Kind::Equation;
        if (rule->by != nullptr) {
            if (!bare || name.size() < 2 || name[0] != 'd' || spelling(rule->by) != "dt" || target->call != nullptr) {
                throw Fault{at, "an equation is written x' = e or dx/dt = e, without a keyword"};
            }
            name.erase(0, 1);
        } else if (definition.kind == Kind::Function) {
            definition.target = function_head(rule);
            return;
        } else if (target->call != nullptr) {
            const std::string argument = target->arguments.size() == 1 ? words(target->arguments[0]) : "";
            const bool at_zero = !argument.empty() && argument.find_first_not_of("0.") == std::string::npos;
            if (!at_zero || (!bare && definition.kind != Kind::Initial) || target->repeat != nullptr) {
                throw Fault{at, "an initial value is written " + name + "(0) = e, an equation " + name +
                                    "' = e, and a function func " + name + "(v) = e"};
            }
            definition.kind = Kind::Initial;
        }
        definition.target = variable(target, tree_.intern(name), rule->by != nullptr ? 1 : 0);
        const bool primed = tree_[definition.target].primes > 0;
        if (definition.kind == Kind::Equation && !primed) {
            throw Fault{
                at, rule->value == nullptr
                        ? "expected a statement, such as " + name + "' = e"
                        : "a definition needs a keyword: write 'param " + name +
                              " = ...' for a parameter, 'let' for a named expression or 'init' for an initial value"};
        }
        if (primed && definition.declares() && definition.kind != Kind::Equation)
            throw Fault{at, "only a state's name can have a prime; an equation takes no keyword"};
    }

    Definition build(const P::BindingContext* rule, Kind kind) {
        Definition definition{.kind = kind, .loops = build(rule->repeat)};
        read_target(rule, definition);
        if (rule->value != nullptr) {
            if (kind == Kind::Nonnegative) throw Fault{start_of(rule->value->start), "'nonnegative' takes only names"};
            if (kind == Kind::Noise)
                throw Fault{start_of(rule->value->start), "'noise' takes only names; scale it in the equations"};
            definition.value = build(rule->value);
        } else if (kind == Kind::Unknown) {
            definition.value = tree_.number(start_of(rule->start), 0);
        } else if (kind == Kind::Output) {
            definition.value = build(rule->target);
        } else if (kind != Kind::Nonnegative && kind != Kind::Noise &&
                   (kind != Kind::Jump || words(rule->target) != "stop")) {
            throw Fault{end_of(rule->stop), "expected '=' and a value after " + in_quotes(words(rule->target))};
        }
        return definition;
    }

    bool mentions_index(ExprId root, const Loops& loops) const {
        return !loops.ranges.empty() && std::ranges::any_of(tree_.descendants(root), [&](ExprId id) {
            return tree_[id].kind == Expression::Kind::Name &&
                   std::ranges::count(loops.ranges, tree_[id].name, &Range::index) > 0;
        });
    }

    // A `for` also covers the items before it whose names use its indices.
    std::vector<Definition> build(const P::BindingsContext* rule, Kind kind) {
        std::vector<Definition> list;
        list.reserve(rule->items.size());
        for (const auto* item : rule->items) list.push_back(build(item, kind));
        const Loops* later = nullptr;
        for (std::size_t i = list.size(); i-- > 0;) {
            if (!list[i].loops.ranges.empty()) {
                later = &list[i].loops;
            } else if (later != nullptr && mentions_index(list[i].target, *later)) {
                list[i].loops = *later;
            }
        }
        return list;
    }

    ExprId build_if_given(const P::ExpressionContext* rule) { return rule != nullptr ? build(rule) : none; }

    // If what precedes the colon uses the indices of the closing `for`, each of their values is an event of its own.
    void add_event(const P::StatementContext* rule) {
        When event{.at = start_of(rule->start),
                   .condition = build_if_given(rule->condition),
                   .jumps = build(rule->list, Kind::Jump),
                   .wait = build_if_given(rule->wait),
                   .times = build(rule->times),
                   .period = build_if_given(rule->period),
                   .first = build_if_given(rule->first),
                   .last = build_if_given(rule->last)};
        if (std::ranges::any_of(event.head(),
                                [&](ExprId part) { return mentions_index(part, event.jumps.back().loops); })) {
            event.loops = event.jumps.back().loops;
            for (Definition& jump : event.jumps) {
                if (!jump.loops.ranges.empty() && jump.loops.ranges[0].low == event.loops.ranges[0].low)
                    jump.loops = {};
            }
        }
        event.stops = std::erase_if(event.jumps, [](const Definition& jump) { return jump.value == none; }) > 0;
        tree_.events.push_back(std::move(event));
    }

    void add_table(const P::TableContext* rule) {
        constexpr std::array<std::string_view, 3> interpolations{"hold", "linear", "cubic"};
        const auto* const word = std::ranges::find(interpolations, spelling(rule->interpolation));
        if (word == interpolations.end() || rule->target->call != nullptr || !rule->target->primes.empty())
            throw Fault{start_of(rule->start),
                        "a table is written as in: table u = linear(0: 1, 2: 5), or with hold or cubic"};
        Table table{static_cast<Table::Interpolation>(word - interpolations.begin())};
        for (const auto* sample : rule->samples)
            table.samples.push_back({build(sample->place), build(sample->value), build(sample->repeat)});
        if (table.samples.empty()) {
            if (rule->texts.size() != 3)
                throw Fault{start_of(rule->texts[0]),
                            R"(a file comes with two columns, as in linear("rain.csv", "day", "mm"))"};
            const auto inside = [&](std::size_t i) {
                const std::u32string_view quoted = statements_.text(rule->texts[i]);
                return quoted.substr(1, quoted.size() - 2);
            };
            table.file = to_utf8(inside(0));
            table.columns = {normal_name(inside(1)), normal_name(inside(2))};
        }
        tree_.definitions.push_back({.kind = Kind::Table,
                                     .target = build(rule->target),
                                     .loops = build(rule->repeat),
                                     .table = static_cast<std::uint32_t>(tree_.tables.size())});
        tree_.tables.push_back(std::move(table));
    }

    void add_constraint(const P::ConstraintContext* rule) {
        const Offset at = start_of(rule->start);
        if (tree_[number(rule->zero)].number != 0) throw Fault{at, "a constraint is written 0 = e"};
        tree_.constraints.push_back({at, build(rule->value), build(rule->repeat)});
    }

    void add_settings(const P::StatementContext* rule) {
        for (const auto* setting : rule->settings) {
            if (setting->value != nullptr) {
                tree_.settings.push_back(
                    {start_of(setting->start), words(setting->key), {words(setting->value)}, build(setting->value)});
            } else if (setting != rule->settings.front()) {
                tree_.settings.back().words.push_back(words(setting->key));
            } else {
                throw Fault{start_of(setting->start), "a setting is written as in: solver method = lil4"};
            }
        }
    }

    void add(const P::StatementContext* rule) {
        if (rule->condition != nullptr || !rule->times.empty() || rule->period != nullptr) {
            add_event(rule);
        } else if (!rule->tables.empty() || !rule->constraints.empty()) {
            for (const auto* table : rule->tables) add_table(table);
            for (const auto* constraint : rule->constraints) add_constraint(constraint);
        } else if (rule->from != nullptr) {
            if (tree_.span) {
                throw Fault{start_of(rule->start), "the span is given twice; the first is on line " +
                                                       std::to_string(source_.line_of(tree_.span->at))};
            }
            tree_.span = Span{start_of(rule->start), build(rule->from), build(rule->to)};
        } else if (rule->list != nullptr) {
            std::ranges::move(build(rule->list, kind_of(rule->keyword)), std::back_inserter(tree_.definitions));
        } else {
            add_settings(rule);
        }
    }

    Source& source_;
    Statements statements_;
    ListParser<P> parser_;
    SyntaxTree& tree_;
};

}  // namespace

double read_numeral(std::string_view numeral) {
    double value = 0;
    if (std::from_chars(numeral.data(), numeral.data() + numeral.size(), value).ec == std::errc{}) return value;
    const bool tiny =
        numeral.find('-') != std::string_view::npos ||
        (numeral.find_first_of("eE") == std::string_view::npos && numeral.find_first_not_of('0') == numeral.find('.'));
    return tiny ? 0 : HUGE_VAL;
}

void parse(Source& source, SyntaxTree& tree) {
    const AntlrLock lock;
    Builder(source, tree).run();
}

}  // namespace odec::compiler::syntax

#include "compiler/xppaut/chains.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/text/unicode.hpp"

namespace odec::compiler::xppaut {
namespace {

using Relation = syntax::SyntaxTree::Relation;

constexpr std::size_t most_markov_values = 100;
constexpr std::size_t most_reactions = 1000;

/// What stands in each pair of braces; nothing if they do not pair up.
std::vector<Text> entries_of(const Text& row) {
    std::vector<Text> entries;
    for (std::size_t open = row.view().find('{'); open != npos;) {
        const std::size_t close = row.view().find('}', open);
        if (close == npos) return {};
        entries.push_back(row.part(open + 1, close));
        open = row.view().find('{', close);
    }
    return entries;
}

/// Nothing after an error, which is reported.
std::vector<std::vector<Text>> read_rates(const Declaration& markov, Source& source) {
    const std::vector<Text> lines = markov.formula.split("\n");
    const double count = lines.empty() ? 0 : numeric_prefix(lines[0].view()).value;
    if (count < 1 || count > most_markov_values || count != std::floor(count)) {
        source.error(markov.at, fmt::format("a Markov variable is written: markov z count, with a count from 1 to {}",
                                            most_markov_values));
        return {};
    }
    const auto size = static_cast<std::size_t>(count);
    if (lines.size() != size + 1) {
        source.error(markov.at, fmt::format("expected {} rows of rates in braces after this line, not {}", size,
                                            lines.size() - 1));
        return {};
    }
    std::vector<std::vector<Text>> rates;
    for (const Text& row : std::span(lines).subspan(1)) {
        rates.push_back(entries_of(row));
        if (rates.back().size() == size) continue;
        source.error(row.at(), fmt::format("expected {} rates in this row, each in braces", size));
        return {};
    }
    return rates;
}

/// `r{1-3}` stands for r1, r2 and r3.
std::vector<std::string> names_in(const Text& word) {
    const std::vector<Text> parts = word.split("{-}");
    if (parts.size() != 3 || !word.view().ends_with('}')) return {word.name()};
    const double first = numeric_prefix(parts[1].view()).value;
    const double count = numeric_prefix(parts[2].view()).value - first + 1;
    std::vector<std::string> names;
    for (std::size_t i = 0; static_cast<double>(i) < count && i <= most_reactions; ++i)
        names.push_back(fmt::format("{}{}", parts[0].name(), first + static_cast<double>(i)));
    return names;
}

}  // namespace

// One draw is held against the running sum of rate*dt along the row of the present value.
ExprId next_markov_value(const Declaration& markov, Context& context, Formulas& formulas) {
    // How near to a row's number XPPAUT wants the variable.
    constexpr double slack = 1e-4;
    syntax::SyntaxTree& tree = context.tree;
    const Offset at = markov.at;
    const auto rates = read_rates(markov, context.source);
    const auto number = [&](auto value) { return tree.number(at, static_cast<double>(value)); };
    const auto is_in = [&](std::size_t row) {
        const ExprId gap = tree.apply(at, Op::Sub, {context.name(at, markov.name), number(row)});
        return tree.compare(at, Relation::Less, context.call(at, "abs", {gap}), number(slack));
    };
    std::vector<std::string> remainders;
    for (std::size_t to = 0; to < rates.size(); ++to) {
        ExprId rate = number(0);
        for (std::size_t from = rates.size(); from-- > 0;) {
            if (from == to || rates[from][to].trimmed().view() == "0") continue;
            rate = context.call(at, "if", {is_in(from), formulas.read(rates[from][to]), rate});
        }
        const ExprId before = to == 0 ? context.draw(at, false) : context.name(at, remainders.back());
        remainders.push_back(context.fresh_name("Chance"));
        context.define(
            Definition::Kind::Let, at, remainders.back(),
            tree.apply(at, Op::Sub, {before, tree.apply(at, Op::Mul, {number(context.file.options.step()), rate})}));
    }
    ExprId next = context.name(at, markov.name);
    for (std::size_t to = rates.size(); to-- > 0;) {
        const ExprId is_spent = tree.compare(at, Relation::LessEqual, context.name(at, remainders[to]), number(0));
        next = context.call(at, "if", {is_spent, number(to), next});
    }
    return next;
}

// Element 0 is the wait for the next reaction, and element k says whether that is the k-th.
bool translate_gillespie(const Declaration& special, Context& context) {
    const Offset at = special.at;
    const std::vector<Text> words = special.formula.without_blanks().split("(,)");
    std::map<std::string, std::string> names{{"Special", Context::function_name(special.name)}};
    for (const std::string part : {"Upto", "Pick", "Outcome"}) names[part] = part + "_" + special.name;
    std::string text = "let Upto[0] = 0\n";
    std::size_t count = 0;
    for (const Text& word : std::span(words).subspan(std::min<std::size_t>(2, words.size()))) {
        for (const std::string& name : names_in(word)) {
            const Declaration* rate = context.find(name);
            if (rate == nullptr || rate->kind >= Declaration::Kind::Noise) {
                context.source.error(word.at(),
                                     in_quotes(name) + " is not a fixed variable that could hold a reaction's rate");
                return false;
            }
            if (++count > most_reactions) break;
            names[fmt::format("Rate{}", count)] = rate->name;
            text += fmt::format("let Upto[{0}] = Upto[{1}] + Rate{0}\n", count, count - 1);
        }
    }
    if (count == 0 || count > most_reactions) {
        context.source.error(
            at, fmt::format("this special is written gill(0,r1,r2,...), with 1 to {} rates", most_reactions));
        return false;
    }
    context.define_from_text(text, at, names);
    const auto total = [&] {
        const ExprId last = context.tree.number(at, static_cast<double>(count));
        return context.tree.name(at, context.tree.intern(names["Upto"]), {&last, 1});
    };
    context.define(Definition::Kind::Let, at, names["Pick"],
                   context.tree.apply(at, Op::Mul, {total(), context.draw(at, false)}));
    text = fmt::format("let Outcome[0] = if(Upto[{0}] > 0, -log(uniform(0, 1))/Upto[{0}], 0)\n", count);
    for (std::size_t k = 1; k <= count; ++k)
        text += fmt::format("let Outcome[{0}] = Upto[{1}] <= Pick < Upto[{0}]\n", k, k - 1);
    context.require_truncation(at);
    context.define_from_text(
        text + fmt::format("func Special(J) = if(J > -1 and J < {}, Outcome[Truncate(J)], 0)", count + 1), at, names);
    return true;
}

}  // namespace odec::compiler::xppaut

#include "compiler/xppaut/networks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler::xppaut {
namespace {

struct Table {
    double count = 0;
    double low = 0;
    double high = 0;
    Text formula;
};

std::optional<Table> parse_table(const Text& text) {
    if (!text.view().starts_with('%')) return std::nullopt;
    Table table{.formula = text.part(1)};
    for (double* number : {&table.count, &table.low, &table.high}) {
        const Text rest = table.formula.trimmed();
        const std::size_t end = std::min(rest.view().find(' '), rest.size());
        const Prefix prefix = numeric_prefix(rest.view().substr(0, end));
        if (end == 0 || prefix.length != end) return std::nullopt;
        *number = prefix.value;
        table.formula = rest.part(end);
    }
    table.count = std::floor(table.count);
    const bool is_sound =
        table.count >= 2 && table.count <= max_index && table.low < table.high && std::isfinite(table.high - table.low);
    return is_sound ? std::optional(table) : std::nullopt;
}

// One sum for each output J, whose terms I pick a weight from a table and an input from the variables.
class Network {
public:
    Network(const Declaration& special, Context& context)
        : special_(special), context_(context), words_(special.formula.without_blanks().split("(,)")) {}

    bool translate() {
        const std::string kind = words_.empty() ? "" : words_[0].str();
        if (kind.starts_with("gill") || kind.starts_with("del")) {
            refuse_feature(context_.file, context_.source, special_.at,
                           kind[0] == 'g' ? "random numbers (Gillespie noise)" : "delay equations");
            return false;
        }
        has_function_ = is_among(kind, {"fconv", "fsparse", "fmmult"});
        const std::string_view plain = std::string_view(kind).substr(has_function_ ? 1 : 0);
        if (!is_among(plain, {"conv", "sparse", "mmult"})) {
            return fail(special_.formula.trimmed(),
                        "the special " + in_quotes(kind) +
                            " is not supported; conv, sparse, mmult, fconv, fsparse and fmmult are");
        }
        const std::size_t arguments = (plain == "mmult" ? 4 : 5) + (has_function_ ? 2 : 0);
        if (words_.size() != arguments + 1)
            return fail(words_[0], fmt::format("{} takes {} arguments", in_quotes(kind), arguments));
        if (plain == "conv") convolve();
        if (plain == "sparse") connect();
        if (plain == "mmult") multiply();
        return sound_;
    }

private:
    bool fail(const Text& word, const std::string& message) {
        context_.source.error(word.at(), message);
        return sound_ = false;
    }

    long count() {
        const Text& word = words_[next_++];
        const Prefix prefix = numeric_prefix(word.view());
        if (prefix.length == word.size() && prefix.value >= 1 && prefix.value <= max_index)
            return static_cast<long>(prefix.value);
        fail(word, "expected a positive whole number, not " + in_quotes(word.view()));
        return 1;
    }

    void table(const std::string& placeholder, long length) {
        const Text& word = words_[next_++];
        const Declaration* declaration = context_.find(word.name());
        if (declaration == nullptr || declaration->kind != Declaration::Kind::Table) {
            fail(word, in_quotes(word.view()) + " is not a table");
            return;
        }
        names_[placeholder] = "Knot_" + declaration->name;
        const auto parsed = parse_table(declaration->formula);
        sound_ = sound_ && parsed;
        if (parsed && parsed->count < static_cast<double>(length))
            fail(word, fmt::format("this table has {} values, but {} are needed", parsed->count, length));
    }

    std::string variable(const std::string& offset) {
        const Text& word = words_[next_++];
        const auto place = context_.place_of(word.name(), special_.at);
        if (place && place->array == "Variables") return fmt::format("Variables[{} + {}]", place->index, offset);
        fail(word, in_quotes(word.view()) + " is not a state or a fixed variable");
        return "";
    }

    void define(long outputs, const std::string& weight, const std::string& offset, const std::string& terms) {
        std::string input = variable(offset);
        if (has_function_) {
            input = fmt::format("F({}, {})", input, variable("J"));
            names_["F"] = Context::function_name(words_[next_].name());
        }
        if (!sound_) return;
        names_["Total"] = "Total_" + special_.name;
        names_["Special"] = Context::function_name(special_.name);
        context_.require_truncation(special_.at);
        context_.define_from_text(fmt::format("func Total(J) = sum(W({})*{} for I in {})\n"
                                              "func Special(J) = if(J > -1 and J < {}, Total(Truncate(J)), 0)",
                                              weight, input, terms, outputs),
                                  special_.at, names_);
    }

    void convolve() {
        const Text& ends = words_[next_++];
        const long size = count();
        const long reach = count();
        table("W", 2 * reach + 1);
        const std::string weight = fmt::format("I + {}", reach);
        const std::string terms = fmt::format("-{0}..{0}", reach);
        switch (ends.view()[0]) {
            case 'p': return define(size, weight, fmt::format("mod(J + I, {})", size), terms);
            case 'e':
                return define(size, weight,
                              fmt::format("if(abs(J + I) < {}, abs(J + I), abs({} - abs(J + I)))", size, 2 * size - 2),
                              fmt::format("{} if abs(J + I) < {}", terms, 2 * size));
            case '0':
            case 'z': return define(size, weight, "J + I", fmt::format("{} if 0 <= J + I < {}", terms, size));
            default: fail(ends, "a convolution's ends are even, periodic or 0");
        }
    }

    void connect() {
        const long size = count();
        const long links = count();
        table("W", size * links);
        table("Link", size * links);
        const std::string entry = fmt::format("{}*J + I", links);
        define(size, entry, fmt::format("Truncate(Link({}))", entry),
               fmt::format("0..{} if Link({}) > -1", links - 1, entry));
    }

    void multiply() {
        const long inputs = count();
        const long outputs = count();
        table("W", inputs * outputs);
        define(outputs, fmt::format("{}*J + I", inputs), "I", fmt::format("0..{}", inputs - 1));
    }

    const Declaration& special_;
    Context& context_;
    std::vector<Text> words_;
    std::map<std::string, std::string> names_;
    std::size_t next_ = 1;
    bool has_function_ = false;
    bool sound_ = true;
};

}  // namespace

// The formula is evaluated at the two knots around the argument, so it follows its parameters and takes no memory.
bool translate_table(const Declaration& table, Context& context, Formulas& formulas) {
    const auto parsed = parse_table(table.formula);
    if (!parsed) {
        context.source.error(
            table.at,
            table.formula.view().starts_with('%')
                ? "a table is written: table f % count low high formula, with at least 2 points and low below high"
                : "tables read from a file are not supported; only those of the form: table f % count low high "
                  "formula");
        return false;
    }
    const std::string& name = table.name;
    context.define_function(table.at, "Formula_" + name, {"t"}, formulas.read(parsed->formula, {"t"}));
    context.define_from_text(
        fmt::format("func Knot(K) = Formula({0} + K*{1})\n"
                    "func Segment(U, K) = Knot(K) + (U - K)*(Knot(K + 1) - Knot(K))\n"
                    "func Table(X) = Segment((X - {0})/{1}, floor(min(max((X - {0})/{1}, 0), {2})))",
                    parsed->low, (parsed->high - parsed->low) / (parsed->count - 1), parsed->count - 2),
        table.at,
        {{"Formula", "Formula_" + name},
         {"Knot", "Knot_" + name},
         {"Segment", "Segment_" + name},
         {"Table", Context::function_name(name)}});
    return true;
}

bool translate_special(const Declaration& special, Context& context) { return Network(special, context).translate(); }

}  // namespace odec::compiler::xppaut

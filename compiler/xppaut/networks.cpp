#include "compiler/xppaut/networks.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/chains.hpp"
#include "compiler/xppaut/past.hpp"

namespace odec::compiler::xppaut {
namespace {

// One sum for each output J, whose terms I pick a weight from a table and an input from the variables.
class Network {
public:
    Network(const Declaration& special, Context& context)
        : special_(special), context_(context), words_(special.formula.without_blanks().split("(,)")) {}

    bool translate() {
        const std::string kind = words_.empty() ? "" : words_[0].str();
        if (kind.starts_with("gill")) return translate_gillespie(special_, context_);
        has_function_ = is_among(kind, {"fconv", "fsparse", "fmmult"});
        has_delays_ = is_among(kind, {"delsparse", "delmmult"});
        const std::string_view plain = std::string_view(kind).substr(has_function_ ? 1 : has_delays_ ? 3 : 0);
        if (!is_among(plain, {"conv", "sparse", "mmult"})) {
            return fail(
                special_.formula.trimmed(),
                "the special " + in_quotes(kind) +
                    " is not supported; conv, sparse, mmult, fconv, fsparse, fmmult, delsparse, delmmult and gill are");
        }
        const std::size_t arguments = (plain == "mmult" ? 4 : 5) + (has_function_ ? 2 : 0) + (has_delays_ ? 1 : 0);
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
        const auto known = context_.table_lengths.find(declaration->name);
        if (known == context_.table_lengths.end()) {
            sound_ = false;
        } else if (known->second < static_cast<double>(length)) {
            fail(word, fmt::format("this table has {} values, but {} are needed", known->second, length));
        }
    }

    std::string variable(const std::string& offset) {
        const Text& word = words_[next_++];
        const auto place = context_.place_of(word.name(), special_.at);
        if (place && place->array == "Variables") return fmt::format("Variables[{} + {}]", place->index, offset);
        fail(word, in_quotes(word.view()) + " is not a state or a fixed variable");
        return "";
    }

    bool has_random_links() {
        const auto links = names_.find("Link");
        if (links == names_.end() || !context_.has_draws()) return false;
        return std::ranges::any_of(context_.names_reached({context_.name(special_.at, links->second)}),
                                   [&](NameId name) { return context_.random_constants.contains(name); });
    }

    // Fixed variables further on may read the special itself.
    long count_candidates(long outputs) const {
        const Declaration* first = context_.find(words_[next_].name());
        if (first == nullptr) return 0;
        const long count = std::ranges::count_if(context_.file.declarations, [&](const Declaration& other) {
            return other.kind == first->kind && &other >= first;
        });
        return first->kind == Declaration::Kind::Equation ? count : std::min(count, outputs);
    }

    void define(long outputs, const std::string& weight, const std::string& offset, const std::string& terms) {
        const bool is_delayed = has_delays_ && reads_past(context_, special_.at);
        if (is_delayed) context_.delayed.push_back(context_.name(special_.at, "Variables"));
        const long candidates = has_random_links() ? count_candidates(outputs) : 0;
        std::string input = variable(candidates > 0 ? "K" : offset);
        if (is_delayed) input = fmt::format("delay({}, Lag({}))", input, weight);
        // An index must be known when the model is compiled, so a random one picks among all that it might name.
        if (candidates > 0) {
            input = fmt::format("if({0} < {1}, sum(if({0} == K, {2}, 0) for K in 0..{1} - 1), sqrt(-1))", offset,
                                candidates, input);
        }
        if (has_function_) {
            input = fmt::format("F({}, {})", input, variable("J"));
            names_["F"] = Context::function_name(words_[next_].name());
        }
        if (candidates > 0) input = fmt::format("if(Link({}) > -1, {}, 0)", weight, input);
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
        if (has_delays_) table("Lag", size * links);
        const std::string entry = fmt::format("{}*J + I", links);
        const std::string filter = has_random_links() ? "" : fmt::format(" if Link({}) > -1", entry);
        define(size, entry, fmt::format("Truncate(Link({}))", entry), fmt::format("0..{}{}", links - 1, filter));
    }

    void multiply() {
        const long inputs = count();
        const long outputs = count();
        table("W", inputs * outputs);
        if (has_delays_) table("Lag", inputs * outputs);
        define(outputs, fmt::format("{}*J + I", inputs), "I", fmt::format("0..{}", inputs - 1));
    }

    const Declaration& special_;
    Context& context_;
    std::vector<Text> words_;
    std::map<std::string, std::string> names_;
    std::size_t next_ = 1;
    bool has_function_ = false;
    bool has_delays_ = false;
    bool sound_ = true;
};

}  // namespace

bool translate_special(const Declaration& special, Context& context) { return Network(special, context).translate(); }

}  // namespace odec::compiler::xppaut

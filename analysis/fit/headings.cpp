#include "analysis/fit/headings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "analysis/sweep/inputs.hpp"
#include "api/access.hpp"
#include "api/program.hpp"
#include "compiler/csv/spreadsheet.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

/// In lower case, and without the points of an abbreviation.
std::vector<std::string> words_of(const std::string& text) {
    std::vector<std::string> words(1);
    for (const char letter : csv::lower_case(text)) {
        if (letter >= 'a' && letter <= 'z') {
            words.back() += letter;
        } else if (letter != '.' && !words.back().empty()) {
            words.emplace_back();
        }
    }
    std::erase(words, "");
    return words;
}

/// Brackets mostly hold a unit, but they may also make the column something else.
Heading with_brackets(Heading heading, const std::string& inside) {
    constexpr std::array<std::string_view, 5> deviations{"sd", "std", "stdev", "stddev", "standarddeviation"};
    constexpr std::array<std::string_view, 12> statistics{"se", "sem", "stderr",   "err", "error",     "ci",
                                                          "cv", "var", "variance", "dev", "deviation", "uncertainty"};
    heading.unit = inside;
    if (heading.role == Role::Weight)
        heading.doubt = "may be what something weighs; name it 'weight' if it is to weight the residuals";
    if (heading.role != Role::Measured) return heading;
    const std::vector<std::string> words = words_of(inside);
    std::string joined;
    for (const std::string& word : words) joined += word;
    if (std::ranges::count(deviations, joined) > 0) return {Role::Deviation, heading.name};
    const auto is_statistic = [&](const std::string& word) {
        return std::ranges::count(statistics, word) + std::ranges::count(deviations, word) > 0;
    };
    if (std::ranges::any_of(words, is_statistic) || inside.find("±") != std::string::npos) {
        heading.doubt = fmt::format("seems to hold a spread; name it {} if that is the standard deviation of {}",
                                    compiler::in_quotes(heading.name + "_sd"), compiler::in_quotes(heading.name));
    } else if (inside == "0") {
        heading.doubt = "may be an initial value; if so, name it " + compiler::in_quotes(heading.name + "(0)");
    }
    return heading;
}

}  // namespace

Heading meaning_of(const Model& model, const std::string& heading) {
    const auto measured = [&](std::string_view name) {
        const std::size_t column = model.column_index(name).value_or(0);
        return column > 0 ? model.columns()[column] : "";
    };
    if (const auto input = detail::find_input(model, heading)) {
        const bool is_state = input->space == compiler::Space::State;
        if (!is_state || heading.ends_with("(0)"))
            return {Role::Condition, detail::name_of(model, *input) + (is_state ? "(0)" : "")};
    }
    const bool is_initial = heading.ends_with("(0)");
    const detail::Program& program = detail::Access::program(model);
    if (const auto alias = program.alias_index(heading.substr(0, heading.size() - (is_initial ? 3 : 0)))) {
        if (is_initial || program.model().aliases[*alias].meaning.target == compiler::Space::Parameter)
            return {Role::Condition, heading};
    }
    if (!measured(heading).empty()) return {Role::Measured, measured(heading)};
    const std::string word = csv::lower_case(heading);
    if (word.ends_with("_sd") && !measured(heading.substr(0, heading.size() - 3)).empty())
        return {Role::Deviation, measured(heading.substr(0, heading.size() - 3))};
    if (word == "t" || word == "time") return {Role::Time};
    if (word == "experiment") return {Role::Label};
    if (word == "weight") return {Role::Weight};
    const std::size_t bracket = std::min(heading.find(" ("), heading.find(" ["));
    if (bracket == std::string::npos || !(heading.ends_with(')') || heading.ends_with(']'))) return {};
    return with_brackets(meaning_of(model, heading.substr(0, bracket)),
                         heading.substr(bracket + 2, heading.size() - bracket - 3));
}

}  // namespace odec::fit

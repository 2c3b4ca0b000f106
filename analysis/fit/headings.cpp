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

Heading item_of_nonmem(const std::string& word) {
    static const std::map<std::string, std::string> unhonoured{
        {"amt", "holds doses; name the state that they are added to"},
        {"rate", "is for infusions, which odec does not read from a table; write them in the model"},
        {"dur", "is for infusions, which odec does not read from a table; write them in the model"},
        {"addl", "is for repeated doses, which odec does not read; give each dose a row"},
        {"ii", "is for repeated doses, which odec does not read; give each dose a row"},
        {"ss", "is for dosing at a steady state, which odec does not read; give each earlier dose a row"}};
    if (unhonoured.contains(word)) return {.role = Role::Unhonoured, .doubt = unhonoured.at(word)};
    return {word == "mdv"    ? Role::NoValue
            : word == "evid" ? Role::Event
            : word == "cmt"  ? Role::Compartment
                             : Role::None};
}

/// With no layout, and no unit.
Heading plain_meaning(const Model& model, const std::string& heading) {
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
    if (word == "variable") return {Role::Variable};
    if (word == "value") return {Role::Value};
    if (word == "sd" || word == "value_sd") return {Role::Deviation};
    return {};
}

Heading mapped_meaning(const Model& model, const TableLayout& layout, const std::string& name) {
    const auto is_target = [&](const char* word) {
        return std::ranges::any_of(layout.names, [&](const auto& entry) { return entry.second == word; });
    };
    if (name == "#") return {Role::LeftOut};
    if (is_target("variable") && is_target("value") && (name == "variable" || name == "value"))
        return {name == "value" ? Role::Value : Role::Variable};
    const Heading heading = plain_meaning(model, name);
    return heading.role != Role::None ? heading : item_of_nonmem(csv::lower_case(name));
}

}  // namespace

TableLayout checked_layout(const Model& model, const TableLayout& layout) {
    const auto normal = [](const std::string& name) { return compiler::normal_name(compiler::from_utf8(name)); };
    std::vector<std::string_view> known(model.columns().begin() + 1, model.columns().end());
    TableLayout checked;
    for (const auto& [heading, name] : layout.doses) {
        const std::size_t column = model.column_index(normal(name)).value_or(0);
        if (column == 0 || column > model.states().size()) {
            throw Error(fmt::format("the doses under {} are to be added to {}, but the model has no such state{}",
                                    compiler::in_quotes(heading), compiler::in_quotes(name),
                                    compiler::suggest(name, {model.states().begin(), model.states().end()})));
        }
        if (layout.names.contains(heading))
            throw Error(compiler::in_quotes(heading) + " cannot both hold doses and be mapped to another name");
        checked.doses[normal(heading)] = model.columns()[column];
    }
    known.insert(known.end(), {"time", "experiment", "weight", "variable", "value"});
    for (const auto& [heading, name] : layout.names) {
        checked.names[normal(heading)] = normal(name);
        if (mapped_meaning(model, layout, normal(name)).role != Role::None) continue;
        throw Error(fmt::format("{} is mapped to {}, which is no state, output, parameter or usual heading{}",
                                compiler::in_quotes(heading), compiler::in_quotes(name),
                                compiler::suggest(name, known)));
    }
    return checked;
}

std::string without_unit(const std::string& heading) {
    if (!heading.ends_with(')') && !heading.ends_with(']')) return heading;
    return heading.substr(0, std::min(heading.find(" ("), heading.find(" [")));
}

Heading meaning_of(const Model& model, const TableLayout& layout, const std::string& heading) {
    if (layout.doses.contains(heading)) return {Role::Dose, layout.doses.at(heading)};
    if (layout.names.contains(heading)) return mapped_meaning(model, layout, layout.names.at(heading));
    if (Heading plain = plain_meaning(model, heading); plain.role != Role::None) return plain;
    if (const std::string name = without_unit(heading); name != heading)
        return with_brackets(meaning_of(model, layout, name),
                             heading.substr(name.size() + 2, heading.size() - name.size() - 3));
    const bool has_layout = !layout.names.empty() || !layout.doses.empty();
    if (has_layout && heading == "C") return {Role::Comment};
    const bool is_in_capitals =
        std::ranges::none_of(heading, [](char letter) { return letter >= 'a' && letter <= 'z'; });
    return has_layout || is_in_capitals ? item_of_nonmem(csv::lower_case(heading)) : Heading();
}

}  // namespace odec::fit

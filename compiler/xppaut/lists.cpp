#include "compiler/xppaut/lists.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::compiler::xppaut {

std::vector<Item> read_list(const Text& text) {
    const std::string_view line = text.view();
    const auto word_end = [&](std::size_t from, std::string_view stops) {
        return std::min(line.find_first_of(stops, from), line.size());
    };
    const auto next_mark = [&](std::size_t from) { return std::min(line.find_first_not_of(' ', from), line.size()); };
    const auto is_equals = [&](std::size_t at) { return at < line.size() && line[at] == '='; };
    const std::size_t comment = line.find('#');
    std::vector<Item> items;
    for (std::size_t from = line.find_first_not_of(" ,"); from != npos;) {
        std::size_t end = word_end(from, " ,=");
        Item item{.name = text.part(from, end), .commented = from >= comment};
        if (const std::size_t equals = next_mark(end); is_equals(equals)) {
            std::size_t start = next_mark(equals + 1);
            // In `a= b=2`, a has no value.
            if (start > equals + 1 && is_equals(next_mark(word_end(start, " ,=")))) start = equals + 1;
            item.has_value = true;
            item.spaced = start - end > 1;
            end = word_end(start, start <= comment ? " ,#" : " ,");
            item.value = text.part(start, end);
        } else if (!items.empty() && from > 1 && line[from - 1] == ',' && is_digit(line[from - 2]) &&
                   is_digit(line[from])) {
            item.decimal_comma = items.back().value.str() + "." + item.name.str();
        }
        items.push_back(std::move(item));
        from = line.find_first_not_of(" ,", end);
    }
    return items;
}

double number_of(const Item& item, Source& source) {
    const std::string_view text = item.value.view();
    const Prefix prefix = numeric_prefix(text);
    if (text.empty()) {
        source.warn(item.name.at(),
                    in_quotes(item.name.view()) + " has no value, so XPPAUT reads it as 0; odec does the same");
    } else if (text.find_first_not_of(';', prefix.length) != npos) {
        source.warn(item.value.at(),
                    fmt::format("XPPAUT reads {} as {}, not as the formula {}, since a value ends with its leading "
                                "number; odec does the same",
                                in_quotes(item.name.str() + "=" + item.value.str()), prefix.value, in_quotes(text)));
    }
    return prefix.value;
}

double start_value_of(const Text& value) {
    const std::string tight = value.without_blanks().str();
    const Prefix prefix = numeric_prefix(tight);
    const bool ends_well =
        prefix.length == tight.size() || std::string_view("+-*/^,)").find(tight[prefix.length]) != npos;
    if (value.view().starts_with('-')) return numeric_prefix(value.view()).value;
    return ends_well && (is_digit(tight[0]) || tight[0] == '.') ? prefix.value : 0;
}

void question_start_value(const std::string& name, const Text& value, Source& source) {
    const double read = start_value_of(value);
    const Text meant = value.without_comment().trimmed();
    const Prefix plain = numeric_prefix(meant.view());
    const bool is_number = meant.size() > 0 && meant.view().find_first_not_of(';', plain.length) == npos;
    if (!is_number || plain.value != read) {
        const bool has_comma = meant.view().substr(plain.length).starts_with(',');
        const char* reason =
            is_number   ? "a sign counts only as a '-' directly after the '=', and nothing may follow the number"
            : has_comma ? "it knows no decimal comma"
                        : "it evaluates no formula here";
        source.warn(value.trimmed().at(), fmt::format("XPPAUT starts {} at {}, not at {}, since {}; odec does the same",
                                                      in_quotes(name), read, in_quotes(meant.view()), reason));
    }
}

}  // namespace odec::compiler::xppaut

#include "compiler/print/c_tables.hpp"

#include <fmt/format.h>

#include <set>

namespace odec::compiler {
namespace {

constexpr std::size_t items_a_line = 16;

constexpr const char* piece_layout = R"(
{table} {real} {name}_samples[] = {{{samples}}};
{function} {real} {name}({real} place) {{
    long low = 0, high = {count};
    while (low < high) {{
        const long middle = low + (high - low) / 2;
        if ({name}_samples[middle] <= place) low = middle + 1;
        else high = middle;
    }}
    return place == place ? ({real})low : place;
}}
)";

constexpr const char* column_layout = R"(
{table} {real} {name}_samples[] = {{{samples}}};
{function} {real} {name}({real} piece) {{ return piece >= 0 && piece < {count} ? {name}_samples[(long)piece] : NAN; }}
)";

/// The whole names in `code` that begin with `stem`.
std::set<std::string_view> names_with(std::string_view stem, std::string_view code) {
    std::set<std::string_view> names;
    for (std::size_t at = code.find(stem); at != std::string_view::npos; at = code.find(stem, at + 1))
        names.insert(code.substr(at, code.find_first_of("(,}", at) - at));
    return names;
}

}  // namespace

std::string c_list(const std::vector<std::string>& items) {
    std::string text;
    for (std::size_t i = 0; i < items.size(); ++i)
        text += (i == 0 ? "" : i % items_a_line == 0 ? ",\n    " : ", ") + items[i];
    return text.empty() ? "0" : text;
}

std::string c_names(const std::vector<std::string>& names) {
    std::string text;
    for (std::size_t i = 0; i < names.size(); ++i)
        text += '"' + names[i] + ((i + 1) % items_a_line == 0 ? "\",\n    " : "\", ");
    return text;
}

std::string c_table_name(std::uint32_t native, const CDialect& dialect) {
    return fmt::format("{}_table{}{}", dialect.prefix, native, dialect.number.suffix);
}

std::string c_tables(const Graph& graph, std::string_view code, const CDialect& dialect) {
    const std::set<std::string_view> used = names_with(dialect.prefix + "_table", code);
    std::string text;
    std::size_t pieces = 0;
    for (std::uint32_t k = 0; k < graph.natives().size(); ++k) {
        const Native& native = graph.natives()[k];
        // A table's columns follow its Piece.
        if (native.knots) pieces = native.knots->size() + 1;
        const std::string name = c_table_name(k, dialect);
        // One that has no value is for the caller to define.
        if (!used.contains(name) || !native.value) continue;
        std::vector<std::string> samples(native.knots ? pieces - 1 : pieces);
        for (std::size_t i = 0; i < samples.size(); ++i) {
            const double value = native.knots ? (*native.knots)[i] : native(nullptr, static_cast<double>(i), 0, 0);
            samples[i] = number_phrase(value, Language::C, dialect.number).text;
        }
        using fmt::arg;
        text += fmt::format(fmt::runtime(native.knots ? piece_layout : column_layout), arg("name", name),
                            arg("real", dialect.number.name), arg("table", dialect.before_table),
                            arg("function", dialect.before_function), arg("count", samples.size()),
                            arg("samples", c_list(samples)));
    }
    return text;
}

}  // namespace odec::compiler

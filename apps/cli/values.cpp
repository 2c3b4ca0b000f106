#include "apps/cli/values.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

namespace odec::cli {
namespace {

std::optional<double> literal(std::string_view text) {
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

std::string_view trim(std::string_view text) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t")));
    return text.substr(0, text.find_last_not_of(" \t") + 1);
}

}  // namespace

bool looks_numeric(std::string_view text) { return literal(text).has_value(); }

double parse_number(std::string_view text) {
    std::optional<double> value = literal(text);
    if (!value) value = facade::constant_value(text);
    if (!value) {
        const bool comma = text.find(',') != std::string_view::npos;
        throw Error(fmt::format("'{}' is not a number{}", text, comma ? "; write decimals with a point" : ""));
    }
    if (!std::isfinite(*value)) throw Error(fmt::format("'{}' is not a finite number", text));
    return *value;
}

std::int64_t parse_count(std::string_view text) {
    constexpr double largest = 1e18;
    const double value = parse_number(text);
    if (value < 1 || value > largest || value != std::floor(value)) {
        throw Error(fmt::format("'{}' is not a whole number from 1 to {}", text, largest));
    }
    return static_cast<std::int64_t>(value);
}

std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> parts(1);
    int depth = 0;
    for (const char letter : text) {
        if (letter == '(' || letter == '[') ++depth;
        if (letter == ')' || letter == ']') --depth;
        if (letter == separator && depth == 0) {
            parts.emplace_back();
        } else {
            parts.back() += letter;
        }
    }
    for (std::string& part : parts) {
        part = std::string(trim(part));
        if (part.empty()) throw Error(fmt::format("'{}' has an empty item", text));
    }
    return parts;
}

std::size_t choose(std::string_view word, const std::vector<std::string>& choices) {
    const auto found = std::ranges::find(choices, word);
    if (found != choices.end()) return static_cast<std::size_t>(found - choices.begin());
    throw Error(fmt::format("'{}' is not one of {}{}", word, fmt::join(choices, ", "), did_you_mean(word, choices)));
}

}  // namespace odec::cli

#include "compiler/xppaut/text.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/syntax/parser.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler::xppaut {

Text::Text(std::u32string_view file, Offset from, Offset to) {
    for (Offset at = from; at < to; ++at) {
        const char32_t character = file[at];
        if (character < 0x80) {
            bytes_ += static_cast<char>(character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character);
            origins_.push_back(at);
        } else {
            append(character == U'≤'   ? "<="
                   : character == U'≥' ? ">="
                   : character == U'≠' ? "!="
                                       : to_utf8(file.substr(at, 1)),
                   at);
        }
    }
    end_ = to;
}

void Text::append(std::string_view bytes, Offset origin) {
    bytes_ += bytes;
    origins_.resize(bytes_.size(), origin);
    end_ = origin + 1;
}

void Text::append(const Text& other, std::size_t from, std::size_t to) {
    to = std::min(to, other.size());
    from = std::min(from, to);
    bytes_.append(other.bytes_, from, to - from);
    origins_.insert(origins_.end(), other.origins_.begin() + from, other.origins_.begin() + to);
    end_ = other.at(to);
}

Text Text::part(std::size_t from, std::size_t to) const {
    Text piece;
    piece.append(*this, from, to);
    return piece;
}

Text Text::trimmed() const { return part(bytes_.find_first_not_of(' '), bytes_.find_last_not_of(' ') + 1); }

Text Text::without_blanks() const {
    Text joined;
    for (const Text& word : split(" ")) joined.append(word);
    joined.end_ = end_;
    return joined;
}

std::vector<Text> Text::split(std::string_view separators) const {
    std::vector<Text> pieces;
    for (std::size_t from = bytes_.find_first_not_of(separators); from != npos;) {
        const std::size_t to = bytes_.find_first_of(separators, from);
        pieces.push_back(part(from, to));
        from = bytes_.find_first_not_of(separators, to);
    }
    return pieces;
}

std::string Text::name() const {
    std::string name = bytes_;
    std::erase(name, ' ');
    return normal_name(from_utf8(name));
}

Prefix numeric_prefix(std::string_view text) {
    const auto has = [&](std::size_t at, std::string_view set) {
        return at < text.size() && set.find(text[at]) != npos;
    };
    const auto skip_digits = [&](std::size_t at) {
        return std::min(text.find_first_not_of("0123456789", at), text.size());
    };
    const double sign = text.starts_with('-') ? -1 : 1;
    const std::size_t start = has(0, "+-") ? 1 : 0;
    if (text.substr(start).starts_with("inf")) return {sign * HUGE_VAL, start + 3};
    std::size_t end = skip_digits(start);
    if (has(end, ".")) end = skip_digits(end + 1);
    if (std::none_of(text.begin() + start, text.begin() + end, is_digit)) return {};
    const std::size_t exponent = end + (has(end + 1, "+-") ? 2 : 1);
    if (has(end, "e") && has(exponent, "0123456789")) end = skip_digits(exponent);
    return {sign * syntax::read_numeral(text.substr(start, end - start)), end};
}

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
    return std::ranges::find(words, word) != words.end();
}

std::string_view keyword_of(std::string_view line) {
    const std::size_t end = line.find_first_of(" =/'(");
    if (end == npos) return line;
    const std::size_t next = line.find_first_not_of(' ', end);
    return line[end] != ' ' || (next != npos && line[next] == '=') ? "" : line.substr(0, end);
}

}  // namespace odec::compiler::xppaut

// Pieces of an XPPAUT file, which is rewritten as text before it is parsed.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "compiler/text/source.hpp"

namespace odec::compiler::xppaut {

inline constexpr std::size_t npos = std::string_view::npos;

/// UTF-8 in lower case, each byte remembering its place in the file.
class Text {
public:
    Text() = default;
    /// The characters of `file` from `from` up to `to`.
    Text(std::u32string_view file, Offset from, Offset to);

    [[nodiscard]] std::string_view view() const { return bytes_; }
    [[nodiscard]] const std::string& str() const { return bytes_; }
    [[nodiscard]] std::size_t size() const { return bytes_.size(); }
    [[nodiscard]] Offset at(std::size_t index = 0) const { return index < size() ? origins_[index] : end_; }

    [[nodiscard]] Text part(std::size_t from, std::size_t to = npos) const;
    [[nodiscard]] Text trimmed() const;
    [[nodiscard]] Text without_blanks() const;
    [[nodiscard]] Text without_comment() const { return part(0, bytes_.find('#')); }
    /// Empty pieces are left out.
    [[nodiscard]] std::vector<Text> split(std::string_view separators) const;
    /// Without blanks, and with its accents composed.
    [[nodiscard]] std::string name() const;

    void append(std::string_view bytes, Offset origin);
    void append(const Text& other, std::size_t from = 0, std::size_t to = npos);

private:
    std::string bytes_;
    std::vector<Offset> origins_;
    Offset end_ = 0;
};

/// The number that a text starts with, as C's atof reads it: 0, of length 0, if there is none.
struct Prefix {
    double value = 0;
    std::size_t length = 0;
};
Prefix numeric_prefix(std::string_view text);

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_name_byte(char c) {
    return is_digit(c) || (c >= 'a' && c <= 'z') || c == '_' || c == '.' || static_cast<unsigned char>(c) >= 0x80;
}
bool is_among(std::string_view word, std::initializer_list<std::string_view> words);

/// The first word of a line if XPPAUT takes it for a keyword, which it does when a blank comes before any of = / ' (.
std::string_view keyword_of(std::string_view line);

}  // namespace odec::compiler::xppaut

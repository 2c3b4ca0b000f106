#include "compiler/text/unicode.hpp"

#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>

namespace odec::compiler {
namespace {

constexpr char32_t replacement = 0xFFFD;
constexpr char32_t byte_order_mark = 0xFEFF;
// Bytes 0x80 to 0x9F; the rest of Windows-1252 is Latin-1.
constexpr std::u32string_view windows_1252 = U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
static_assert(windows_1252.size() == 32);

bool is_among(char32_t character, std::u32string_view set) { return set.find(character) != std::u32string_view::npos; }
utf8proc_category_t category(char32_t character) { return utf8proc_category(static_cast<utf8proc_int32_t>(character)); }

struct Encoding {
    std::size_t width = 1;
    bool big_endian = false;
};

// Without a mark, the zero bytes of the ASCII characters give a wide encoding away.
Encoding detect(std::string_view bytes) {
    using namespace std::string_view_literals;
    if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {4, false};
    if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {4, true};
    if (bytes.starts_with("\xFF\xFE")) return {2, false};
    if (bytes.starts_with("\xFE\xFF")) return {2, true};
    const std::size_t groups = std::min<std::size_t>(bytes.size() / 4, 1024);
    std::array<std::size_t, 4> zeros{};
    for (std::size_t i = 0; i < 4 * groups; ++i) zeros[i % 4] += bytes[i] == 0 ? 1 : 0;
    const auto mostly_zero = [&](std::size_t place) { return 2 * zeros[place] > groups; };
    if (mostly_zero(0) == mostly_zero(3)) return {};
    return {mostly_zero(1) && mostly_zero(2) ? 4U : 2U, mostly_zero(0)};
}

std::u32string decode_wide(std::string_view bytes, Encoding encoding) {
    std::u32string text;
    for (std::size_t at = 0; at + encoding.width <= bytes.size(); at += encoding.width) {
        char32_t unit = 0;
        for (std::size_t i = 0; i < encoding.width; ++i) {
            unit =
                unit << 8 | static_cast<unsigned char>(bytes[at + (encoding.big_endian ? i : encoding.width - 1 - i)]);
        }
        if (unit >> 10 == 0xDC00 >> 10 && !text.empty() && text.back() >> 10 == 0xD800 >> 10) {
            text.back() = 0x10000 + ((text.back() & 0x3FF) << 10 | (unit & 0x3FF));
        } else {
            text += unit;
        }
    }
    for (char32_t& character : text) {
        if (!utf8proc_codepoint_valid(static_cast<utf8proc_int32_t>(character))) character = replacement;
    }
    if (bytes.size() % encoding.width != 0) text += replacement;
    return text;
}

// Insertions, deletions, changes and swaps of neighbours. Case is free.
std::size_t edit_distance(std::u32string_view a, std::u32string_view b) {
    const auto same = [](char32_t x, char32_t y) { return utf8proc_tolower(x) == utf8proc_tolower(y); };
    std::array<std::vector<std::size_t>, 3> rows;
    for (std::size_t i = 0; i <= a.size(); ++i) {
        std::ranges::rotate(rows, rows.begin() + 1);
        auto& [older, last, row] = rows;
        row.assign(b.size() + 1, i);
        for (std::size_t j = 1; j <= b.size(); ++j) {
            row[j] = row[j - 1] + 1;
            if (i > 0) row[j] = std::min({row[j], last[j] + 1, last[j - 1] + (same(a[i - 1], b[j - 1]) ? 0 : 1)});
            if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1])) {
                row[j] = std::min(row[j], older[j - 2] + 1);
            }
        }
    }
    return rows.back().back();
}

}  // namespace

std::u32string from_utf8(std::string_view bytes) {
    std::u32string text;
    text.reserve(bytes.size());
    const auto* data = reinterpret_cast<const utf8proc_uint8_t*>(bytes.data());
    for (std::size_t at = 0; at < bytes.size();) {
        utf8proc_int32_t character = data[at];
        auto size = character < 0x80 ? 1 : utf8proc_iterate(data + at, std::ssize(bytes) - at, &character);
        if (size < 0) {
            character = data[at] < 0xA0 ? windows_1252[data[at] - 0x80] : data[at];
            size = 1;
        }
        text += static_cast<char32_t>(character);
        at += size;
    }
    return text;
}

std::u32string decode(std::string_view bytes) {
    const Encoding encoding = detect(bytes);
    std::u32string text = encoding.width == 1 ? from_utf8(bytes) : decode_wide(bytes, encoding);
    std::size_t size = 0;
    char32_t previous = 0;
    for (const char32_t character : text) {
        const bool ends_line = character == '\r' || character == 0x85 || character == 0x2028 || character == 0x2029;
        const bool dropped = character == byte_order_mark || (character == '\n' && previous == '\r');
        previous = character;
        if (!dropped) text[size++] = ends_line ? U'\n' : previous;
    }
    // DOS ends a text with Ctrl-Z.
    if (size > 0 && text[size - 1] == 0x1A) --size;
    text.resize(size);
    return text;
}

std::string to_utf8(std::u32string_view text) {
    std::string bytes;
    for (const char32_t character : text) {
        std::array<utf8proc_uint8_t, 4> buffer{};
        const auto size = utf8proc_encode_char(static_cast<utf8proc_int32_t>(character), buffer.data());
        bytes.append(reinterpret_cast<const char*>(buffer.data()), size);
    }
    return bytes;
}

char32_t plain_form(char32_t character) {
    if (character < 0x80) return character == '\t' || character == '\f' || character == '\v' ? ' ' : character;
    if (is_among(character, U"−–—‐‑‒")) return '-';
    if (is_among(character, U"×·⋅∙∗•")) return '*';
    if (is_among(character, U"÷∕⁄")) return '/';
    if (is_among(character, U"′’‘ʹʼ´")) return '\'';
    if (character == U'ˆ') return '^';
    if (character >= U'！' && character <= U'～') return character - U'！' + '!';
    const auto kind = category(character);
    return kind == UTF8PROC_CATEGORY_ZS || kind == UTF8PROC_CATEGORY_CF ? ' ' : character;
}

std::size_t display_width(char32_t character) { return utf8proc_charwidth(static_cast<utf8proc_int32_t>(character)); }

bool is_name_character(char32_t character, bool first) {
    const auto kind = category(character);
    if (character == '_' || (kind >= UTF8PROC_CATEGORY_LU && kind <= UTF8PROC_CATEGORY_LO)) return true;
    const bool subscript = character >= U'₀' && character <= U'₉';
    return !first && (subscript || (kind >= UTF8PROC_CATEGORY_MN && kind <= UTF8PROC_CATEGORY_ND));
}

std::string normal_name(std::u32string_view name) {
    std::string bytes = to_utf8(name);
    if (bytes.size() == name.size()) return bytes;
    const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> composed(
        utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(bytes.c_str())), std::free);
    return composed ? reinterpret_cast<const char*>(composed.get()) : bytes;
}

std::string explain_stray(char32_t character) {
    const auto code = static_cast<unsigned>(character);
    if (code == 0x1B)
        return "unexpected character U+001B, which starts a terminal's colour code; save the file as plain text";
    if (category(character) == UTF8PROC_CATEGORY_CC || character == replacement) {
        return fmt::format("unexpected character U+{:04X}; is this a text file?", code);
    }
    std::string text = "unexpected character " + in_quotes(to_utf8({&character, 1}));
    if (code >= 0x80) text += fmt::format(" (U+{:04X})", code);
    if (is_among(character, U"⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺")) return text + "; write a power with '^', as in x^2";
    if (is_among(character, U"{}")) return text + "; group with round brackets";
    if (is_among(character, U"\"“”")) return text + "; a second derivative is two primes, as in x''";
    if (character == U'√') return text + "; write sqrt(x)";
    if (character == '%') return text + "; a remainder is mod(a, b), and a comment starts with '#'";
    return text;
}

std::string in_quotes(std::string_view text) {
    constexpr std::size_t longest = 80;
    if (text.size() <= longest) return "'" + std::string(text) + "'";
    std::size_t size = longest;
    while (size > 0 && (text[size] & 0xC0) == 0x80) --size;
    return "'" + std::string(text.substr(0, size)) + "...'";
}

std::string suggest(std::string_view name, const std::vector<std::string_view>& candidates) {
    constexpr std::size_t longest = 64;
    constexpr std::size_t most_candidates = 20'000;
    const std::u32string wanted = from_utf8(name);
    if (wanted.size() > longest) return "";
    std::size_t least = std::min<std::size_t>((wanted.size() + 1) / 3, 3) + 1;
    std::string_view best;
    for (std::size_t i = 0; i < std::min(candidates.size(), most_candidates); ++i) {
        const std::u32string other = from_utf8(candidates[i]);
        if (other == wanted || static_cast<std::size_t>(std::abs(std::ssize(other) - std::ssize(wanted))) >= least)
            continue;
        if (const std::size_t distance = edit_distance(wanted, other); distance < least) {
            least = distance;
            best = candidates[i];
        }
    }
    return best.empty() ? "" : "; did you mean " + in_quotes(best) + "?";
}

std::string plain_text(std::string_view bytes) {
    std::u32string characters = decode(bytes);
    for (char32_t& character : characters) {
        if (character > 0x7f) character = plain_form(character);
    }
    return to_utf8(characters);
}

}  // namespace odec::compiler

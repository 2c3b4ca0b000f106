#include "compiler/text/unicode.hpp"

#include <fmt/format.h>
#include <iconv.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>

#include "odec/errors.hpp"
#include "runtime/support/fork_guard.hpp"

namespace odec::compiler {
namespace {

constexpr char32_t replacement = 0xFFFD;
constexpr char32_t byte_order_mark = 0xFEFF;

bool is_among(char32_t character, std::u32string_view set) { return set.find(character) != std::u32string_view::npos; }
utf8proc_category_t category(char32_t character) { return utf8proc_category(static_cast<utf8proc_int32_t>(character)); }

struct Encoding {
    const char* name;
    std::size_t unit = 1;  // In bytes.
    std::string_view mark;
};
constexpr Encoding utf8{"UTF-8"};
constexpr Encoding windows_1252{"CP1252"};
constexpr std::array<Encoding, 4> wide_encodings{{{"UTF-32LE", 4, {"\xFF\xFE\0\0", 4}},
                                                  {"UTF-32BE", 4, {"\0\0\xFE\xFF", 4}},
                                                  {"UTF-16LE", 2, "\xFF\xFE"},
                                                  {"UTF-16BE", 2, "\xFE\xFF"}}};

/// The zero bytes of ASCII characters give a wide encoding away, where it has no mark.
const Encoding& encoding_of(std::string_view bytes) {
    for (const Encoding& wide : wide_encodings) {
        if (bytes.starts_with(wide.mark)) return wide;
    }
    const auto mostly_zero = [start = bytes.substr(0, 4096)](std::size_t place) {
        std::size_t zeros = 0;
        for (std::size_t i = 0; i + 4 <= start.size(); i += 4) zeros += start[i + place] == 0 ? 1 : 0;
        return 2 * zeros > start.size() / 4;
    };
    if (mostly_zero(0) == mostly_zero(3)) return utf8;
    return wide_encodings[(mostly_zero(1) && mostly_zero(2) ? 0 : 2) + (mostly_zero(0) ? 1 : 0)];
}

/// Files have been edited on two systems, so a byte that is not UTF-8 is read as Windows-1252.
std::u32string converted(std::string_view bytes, const Encoding& encoding) {
    static_assert(sizeof(wchar_t) == sizeof(char32_t));
    const ForkGuard guard;  // The C library locks its converters.
    iconv_t opened = iconv_open("WCHAR_T", encoding.name);
    if (reinterpret_cast<std::intptr_t>(opened) == -1)
        throw Error(fmt::format("this system's iconv cannot read {}", encoding.name));
    const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
    std::u32string text(bytes.size() / encoding.unit + 1, 0);
    char* in = const_cast<char*>(bytes.data());
    char* out = reinterpret_cast<char*>(text.data());
    std::size_t left = bytes.size();
    std::size_t room = sizeof(char32_t) * text.size();
    while (left > 0 && iconv(converter.get(), &in, &left, &out, &room) == static_cast<std::size_t>(-1)) {
        const std::string_view stray(in, std::min(left, encoding.unit));
        text[text.size() - room / sizeof(char32_t)] =
            &encoding == &utf8 ? converted(stray, windows_1252).front() : replacement;
        in += stray.size();
        left -= stray.size();
        out += sizeof(char32_t);
        room -= sizeof(char32_t);
    }
    text.resize(text.size() - room / sizeof(char32_t));
    std::ranges::replace_if(text, [](char32_t character) { return character > 0x10FFFF; }, replacement);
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

std::u32string from_utf8(std::string_view bytes) { return converted(bytes, utf8); }

std::u32string decode(std::string_view bytes) {
    std::u32string text = converted(bytes, encoding_of(bytes));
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

std::string printable(std::string_view text) {
    std::string shown;
    for (std::size_t i = 0; i < text.size(); ++i) {
        const bool is_c1 = text[i] == '\xC2' && i + 1 < text.size() && (text[i + 1] & 0xE0) == 0x80;
        const auto byte = static_cast<unsigned char>(text[is_c1 ? ++i : i]);
        shown += is_c1 || byte < ' ' || byte == 0x7F ? fmt::format("\\x{:02X}", byte) : std::string(1, text[i]);
    }
    return shown;
}

std::string in_quotes(std::string_view text) {
    constexpr std::size_t longest = 80;
    if (text.size() <= longest) return "'" + printable(text) + "'";
    std::size_t size = longest;
    while (size > 0 && (text[size] & 0xC0) == 0x80) --size;
    return "'" + printable(text.substr(0, size)) + "...'";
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

// Characters and names.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace odec::compiler {

/// Reads UTF-8, UTF-16 or UTF-32, with or without a mark. Bytes that are not UTF-8 are taken as Windows-1252, which
/// covers Latin-1. Every kind of line end becomes `\n`.
std::u32string decode(std::string_view bytes);
std::u32string from_utf8(std::string_view bytes);
std::string to_utf8(std::u32string_view text);

/// The ASCII that a typeset character stands for (−, ×, ′, any kind of blank), or else the character itself.
char32_t plain_form(char32_t character);
std::size_t display_width(char32_t character);
bool is_name_character(char32_t character, bool first);
/// A name in UTF-8, with its accents composed so that it has one spelling.
std::string normal_name(std::u32string_view name);
/// Why a character cannot stand in a formula, and what to write instead.
std::string explain_stray(char32_t character);

/// With control characters, which would act on a terminal, spelt as in `\x1B`.
std::string printable(std::string_view text);
/// The same in quotes, and cut short if it is long.
std::string in_quotes(std::string_view text);
/// `; did you mean 'x'?`, or nothing when no candidate is near.
std::string suggest(std::string_view name, const std::vector<std::string_view>& candidates);

/// Bytes in any encoding that a model may have, as UTF-8 with typeset characters made plain.
std::string plain_text(std::string_view bytes);

}  // namespace odec::compiler

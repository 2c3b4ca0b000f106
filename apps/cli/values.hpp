// Reading the values of flags. Bad text throws odec::Error.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "api/facade/facade.hpp"

namespace odec::cli {

/// A finite number, or a constant expression such as `8/3` or `2*pi`.
double parse_number(std::string_view text);
/// A whole number from 1 up; `1e6` will do.
std::int64_t parse_count(std::string_view text);
bool looks_numeric(std::string_view text);
/// The parts between separators outside brackets, without the blanks around them. None may be empty.
std::vector<std::string> split(std::string_view text, char separator = ',');
/// The position of `word` among `choices`.
std::size_t choose(std::string_view word, const std::vector<std::string>& choices);
using facade::did_you_mean;

}  // namespace odec::cli

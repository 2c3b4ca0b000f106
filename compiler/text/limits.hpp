// The limits on a model's text and on what it expands to. docs/language.md lists them.
#pragma once

#include <cstddef>
#include <string>

namespace odec::compiler {

// A fuzzer has to reach the limits on expansion in milliseconds.
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
inline constexpr std::size_t million = 2000;
#else
inline constexpr std::size_t million = 1'000'000;
#endif

inline constexpr std::size_t max_file_bytes = std::size_t{16} << 20;
inline constexpr std::size_t max_statement_tokens = 1'000'000;
inline constexpr std::size_t max_name_length = 1000;
inline constexpr std::size_t max_nesting = 1000;
inline constexpr std::size_t max_indices = 4;
inline constexpr std::size_t max_loops = 16;
inline constexpr std::size_t max_arguments = 200;
inline constexpr std::size_t max_derivative_order = 20;
inline constexpr std::size_t max_call_depth = 10'000;
inline constexpr int max_index = 1'000'000'000;
/// States, parameters, named expressions, outputs and events, once their indices are expanded. Also a sum's terms.
inline constexpr std::size_t max_elements = 3 * million;
/// Distinct operations in the expanded model.
inline constexpr std::size_t max_operations = 16 * million;
/// Terms looked at while expanding, which bounds the time even when they all fold to constants.
inline constexpr std::size_t max_expansion_work = 100 * million;
/// Terms of the sums that stay loops, in all.
inline constexpr std::size_t max_looped_terms = 2000 * million;
/// As max_expansion_work, for one call of a function, with all that it calls.
inline constexpr std::size_t max_call_work = 10 * million;
/// Lines, and declarations, of an XPPAUT file once its arrays are written out.
inline constexpr std::size_t max_array_lines = million;
/// Of an XPPAUT file, with its continuations.
inline constexpr std::size_t max_line_length = 2'000'000;
inline constexpr std::size_t max_samples = 20 * million;
/// Of a table whose values read parameters.
inline constexpr std::size_t max_variable_samples = 1000;
inline constexpr std::size_t max_errors = 100;
inline constexpr std::size_t max_warnings = 100;

/// Why brackets cannot nest this deep, or nothing. The parsers recurse on them, so a small stack lowers the limit.
std::string nesting_fault(std::size_t depth);

}  // namespace odec::compiler

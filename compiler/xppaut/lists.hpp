// Lists of `name=value`, whose values XPPAUT reads as far as they are a number.
#pragma once

#include "compiler/xppaut/text.hpp"

namespace odec::compiler::xppaut {

struct Item {
    Text name;
    Text value;
    bool has_value = false;
    bool spaced = false;        ///< Blanks stand around its `=`.
    bool commented = false;     ///< A `#` stands before it.
    std::string decimal_comma;  ///< For the 5 of `a=0,5`: the number that was probably meant.
};

std::vector<Item> read_list(const Text& text);

/// With a warning if that is not the whole of the value.
double number_of(const Item& item, Source& source);

/// XPPAUT's reading of `x(0)=value`.
double start_value_of(const Text& value);
/// Warns if that is not the value as written.
void question_start_value(const std::string& name, const Text& value, Source& source);

}  // namespace odec::compiler::xppaut

// Indexed models from a seed: grids of one to three dimensions, with every kind of boundary and of term.
#pragma once

#include <string>

namespace testing {

/// With `has_bad_index`, line 1 of the text reads an element that does not exist, in a few cells.
std::string generate_grid(unsigned seed, bool has_bad_index = false);

}  // namespace testing

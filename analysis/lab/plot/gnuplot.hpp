// Running gnuplot.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace odec::lab {

/// What gnuplot writes to standard output for the script. No shell is involved. Throws PlotError.
std::string run_gnuplot(std::string_view script);

/// A gnuplot string that shows `text` as it is, whatever it holds.
std::string gnuplot_string(std::string_view text, std::size_t max_characters = 80);

}  // namespace odec::lab

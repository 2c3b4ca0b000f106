// A table of equilibria as CSV.
#pragma once

#include "apps/cli/output.hpp"
#include "odec/odec.hpp"

namespace odec::cli {

/// A column of words.
struct Labels {
    std::string heading;
    const std::vector<std::string>* cells;
};

/// The table has so many `leading` columns, then the model's, of which the `shown` are written, and then its own.
void write_equilibria(Output& output, const Model& model, const Solution& table, std::size_t leading,
                      const std::vector<std::size_t>& shown, const std::vector<Labels>& labels);

}  // namespace odec::cli

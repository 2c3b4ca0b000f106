#include "apps/cli/equilibria_table.hpp"

#include <algorithm>
#include <numeric>

#include "apps/cli/csv.hpp"

namespace odec::cli {

void write_equilibria(Output& output, const Model& model, const Solution& table, std::size_t leading,
                      const std::vector<std::size_t>& shown, const std::vector<Labels>& labels) {
    std::vector<std::size_t> places(leading);
    std::iota(places.begin(), places.end(), 0);
    for (const std::size_t column : shown) {
        // In SBML a parameter is a column too.
        if (std::ranges::count(std::span(table.columns).first(leading), table.columns[leading + column]) == 0)
            places.push_back(leading + column);
    }
    for (std::size_t own = leading + model.columns().size() - 1; own < table.columns.size(); ++own)
        places.push_back(own);
    CsvWriter csv(output);
    for (const std::size_t place : places) csv.text(table.columns[place]);
    for (const Labels& column : labels) csv.text(column.heading);
    csv.end_row();
    for (std::size_t k = 0; k < table.size(); ++k) {
        for (const std::size_t place : places) csv.number(table.row(k)[place]);
        for (const Labels& column : labels) csv.text((*column.cells)[k]);
        csv.end_row();
    }
    output.close();
}

}  // namespace odec::cli

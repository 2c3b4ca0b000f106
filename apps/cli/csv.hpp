// CSV, a cell or a row at a time.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "apps/cli/output.hpp"
#include "odec/double_double.hpp"

namespace odec::cli {

class CsvWriter {
public:
    explicit CsvWriter(Output& output) : output_(&output) {}

    /// The shortest digits that read back exactly, with a point in every locale.
    void number(double value);
    void number(DoubleDouble value);
    /// Quoted where CSV needs it, and led by an apostrophe where a spreadsheet would take it for a formula.
    void text(std::string_view cell);
    void end_row();

    /// These add cells to the row and end it.
    void row(std::span<const double> values);
    void row(std::span<const DoubleDouble> values);
    void row(std::span<const std::string> cells);

private:
    Output* output_;
    bool row_is_empty_ = true;
};

}  // namespace odec::cli

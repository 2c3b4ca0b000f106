// PEtab's tables, whose cells are found by the names of their columns.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "analysis/fit/petab/manifest.hpp"

namespace odec::fit::petab {

/// All of it throws odec::Error with the row's place.
struct Row {
    std::string place;
    std::shared_ptr<const std::map<std::string, std::size_t>> columns;
    std::vector<std::string> cells;

    /// Empty if the column is missing, or the cell is a mark such as NaN or NA.
    [[nodiscard]] const std::string& operator[](const std::string& column) const;
    [[nodiscard]] const std::string& required(const std::string& column) const;
    /// Nothing for an empty cell.
    [[nodiscard]] std::optional<double> number(const std::string& column) const;
    /// The place of the cell among the words. An empty one counts as the first.
    [[nodiscard]] std::size_t choice(const std::string& column, const std::vector<std::string_view>& words) const;
    /// Parted by semicolons.
    [[nodiscard]] std::vector<std::string> list(const std::string& column) const;
    [[noreturn]] void refuse(const std::string& cause) const;
};

/// The rows of all the files, each of which must have the column `key`.
std::vector<Row> read_rows(const Paths& paths, const std::string& key);

/// Also `inf`.
std::optional<double> as_number(std::string_view text);

}  // namespace odec::fit::petab

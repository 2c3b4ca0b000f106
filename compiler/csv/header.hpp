// Finds a table's header among its title lines, and with it the separator.
#pragma once

#include <functional>

#include "compiler/csv/spreadsheet.hpp"

namespace odec::csv {

/// What a kind of table may have in its header.
struct Vocabulary {
    /// The columns to read.
    std::function<bool(const std::string& name)> knows;
    std::vector<std::string> names;  ///< For hints.
    // For messages.
    std::string one_name;    ///< "parameter or state"
    std::string many_names;  ///< "parameters or states"
    std::string one_row;     ///< "run"
    /// Names that may stand beside the known ones, but make no header by themselves.
    std::function<bool(const std::string& name)> allows = [](const std::string&) { return false; };
    /// If there are any, the header has them all, and any other column may hold anything.
    std::vector<std::string> required;
    /// As a standard lays a table out: tabs part the cells, and no row is a comment or a sum.
    bool is_strict = false;
};

struct Header {
    std::string record;
    char separator = '\0';
    std::vector<std::string> cells;
};

/// Reads as far as that. Throws odec::Error.
Header find_header(RecordReader& records, const Vocabulary& vocabulary);

/// `; did you mean 'x'?`, or nothing.
std::string hint_for(const std::string& heading, const std::vector<std::string>& names);

}  // namespace odec::csv

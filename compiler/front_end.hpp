// From the bytes of a file to a checked model.
#pragma once

#include <string_view>

#include "compiler/model/cells.hpp"
#include "compiler/text/files.hpp"

namespace odec::compiler {

/// Decodes, parses and checks a model of any dialect. Throws ModelError. Safe to call from several threads.
CheckedModel read_model(std::string_view bytes, const CompileOptions& options, const Files& files = {});

/// The same on a precise graph, with these values for its constants before those of the options.
CheckedModel read_precisely(std::string_view bytes, const CompileOptions& options, const Files& files = {},
                            const std::map<std::string, DoubleDouble>& constants = {});

struct ReadModel {
    CheckedModel model;  ///< If there are cells, this is only the outline around them.
    std::shared_ptr<const CellModel> cells;
};

/// The same, but the indexed statements of a large model stay loops where they can.
ReadModel read_keeping_loops(std::string_view bytes, const CompileOptions& options, const Files& files = {});

struct Conversion {
    std::string text;
    std::vector<Diagnostic> warnings;
};

/// The model in odec's own language; one that already is comes back as plain UTF-8. Throws as read_model() does.
Conversion convert_model(std::string_view bytes, const CompileOptions& options, const Files& files = {});

}  // namespace odec::compiler

// The files that an XPPAUT file names.
#pragma once

#include <optional>

#include "compiler/xppaut/text.hpp"

namespace odec::compiler::xppaut {

struct NamedFile {
    std::string path;
    std::string bytes;
};

bool names_a_file(const Text& name, const Source& source);

/// Nothing after an error, which is reported.
std::optional<NamedFile> read_named_file(const Text& name, Source& source);

}  // namespace odec::compiler::xppaut

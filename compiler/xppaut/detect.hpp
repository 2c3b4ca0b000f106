// Tells XPPAUT's files from odec's own.
#pragma once

#include <optional>

#include "compiler/text/source.hpp"

namespace odec::compiler::xppaut {

struct Evidence {
    Offset at = 0;
    std::string line;
    /// False for a line such as `a = 1`, which may as well be a slip in odec's own language.
    bool certain = false;
};

/// The line that marks a file as XPPAUT's. One that is not certain counts only if no line is odec's alone.
std::optional<Evidence> detect(const Source& source);

}  // namespace odec::compiler::xppaut

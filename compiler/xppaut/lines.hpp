// The lines of an XPPAUT file as its parser gets them: joined at `\`, and with included files, arrays and blocks
// written out.
#pragma once

#include <functional>

#include "compiler/syntax/tree.hpp"
#include "compiler/xppaut/text.hpp"

namespace odec::compiler::xppaut {

struct Line {
    Text text;  ///< Trimmed, and never empty.
    bool indented = false;
    bool has_range = false;  ///< It was repeated by an `[a..b]` of its own.
};

using syntax::Comment;

/// The rows of a Markov table come as part of its line, each after a line feed.
/// Calls `read` with each line, until it returns false for the file that the line is in. Returns the comments that were
/// passed on the way.
std::vector<Comment> read_lines(Source& source, const std::function<bool(const Line&)>& read);

}  // namespace odec::compiler::xppaut

// Published models often come compressed.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace odec::compiler::sbml {

/// Nothing if the bytes are not gzipped. It stops just past the limit on a file's size. Throws ModelError, also
/// for an archive or another compression.
std::optional<std::string> gunzip(const std::string& name, std::string_view bytes);

}  // namespace odec::compiler::sbml

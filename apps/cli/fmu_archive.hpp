// Compiles and packs an FMU.
#pragma once

#include <string>

namespace odec::cli {

/// The bytes of the archive. If `cc` is missing or fails, it warns, and the unit holds only its source.
std::string fmu_archive(const std::string& name, const std::string& description, const std::string& source);

}  // namespace odec::cli

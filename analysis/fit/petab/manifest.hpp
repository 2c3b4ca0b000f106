// The YAML file of a PEtab problem, which names the others.
#pragma once

#include <filesystem>
#include <vector>

namespace odec::fit::petab {

using Paths = std::vector<std::filesystem::path>;

struct Manifest {
    std::filesystem::path model;
    Paths parameters, conditions, observables, measurements;
};

/// Throws odec::Error.
Manifest read_manifest(const std::filesystem::path& path);

}  // namespace odec::fit::petab

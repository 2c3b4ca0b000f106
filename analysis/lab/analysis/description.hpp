// What `odec analyze` prints.
#pragma once

#include <string>

#include "analysis/lab/analysis/scheme.hpp"

namespace odec::lab {

std::string describe(const Scheme& scheme);
std::string describe_as_json(const Scheme& scheme);

}  // namespace odec::lab

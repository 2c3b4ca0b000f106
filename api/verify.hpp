// Which models odec::verify() can serve.
#pragma once

#include "odec/odec.hpp"

namespace odec::detail {

/// Throws odec::Error for a model that has no stricter run to be compared with.
void require_verifiable(const Model& model);

}  // namespace odec::detail

#include "odec/odec.hpp"

namespace odec {

std::string_view version() { return ODEC_VERSION; }

}  // namespace odec

#include "runtime/support/assert.hpp"

#include <stdexcept>
#include <string>

namespace odec {

void fail_assertion(const char* condition, const char* file, int line) {
    throw std::logic_error(std::string("internal error: `") + condition + "` does not hold at " + file + ":" +
                           std::to_string(line));
}

}  // namespace odec

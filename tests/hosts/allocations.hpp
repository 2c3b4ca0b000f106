// Counts the calls of the system's allocator, from any library in the process.
#pragma once

#include <cstdint>

namespace hosts {

/// Only those between these two count.
void begin_counting();
std::int64_t end_counting();

}  // namespace hosts

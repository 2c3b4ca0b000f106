#pragma once

#include <functional>

namespace odec::compiler::sbml {

/// Does the work in a copy of this process, and says whether the copy died of it. False if there is no telling.
bool crashes_in_rehearsal(const std::function<void()>& work);

}  // namespace odec::compiler::sbml

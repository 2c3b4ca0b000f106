// Engines of low order, for steps that a restart cuts far shorter than the tolerance would.
#pragma once

#include "runtime/engines/engine.hpp"

namespace odec::runtime {

std::unique_ptr<Engine> make_bogacki_shampine(Problem& problem, const Tolerance& tolerance);
std::unique_ptr<Engine> make_dormand_prince(Problem& problem, const Tolerance& tolerance);

}  // namespace odec::runtime

// Gives curves of unlike scale panels of their own.
#pragma once

#include <vector>

#include "analysis/lab/plot/figure.hpp"

namespace odec::lab {

/// Shares the figure's series among at most four copies of it, so that none is squeezed flat by another. They keep
/// their order and their colours. A log scale needs no more than one.
std::vector<Figure> split_by_scale(Figure figure);

}  // namespace odec::lab

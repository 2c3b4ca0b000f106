// The rows of a sparse matrix that are combinations of others, by Gaussian elimination in wide arithmetic.
#pragma once

#include <map>

#include "analysis/steady/wide.hpp"

namespace odec::equilibria {

using WideRow = std::map<int, WideSum>;

/// A combination of rows that vanishes.
struct Dependence {
    int row = 0;  ///< Its weight is 1, and no other combination holds it.
    std::vector<std::pair<int, double>> weights;
};

/// A row is combined from those before it in `order`. Row i prefers column i as its pivot, so the order sets the fill.
std::vector<Dependence> find_dependences(const std::vector<WideRow>& rows, const std::vector<int>& order);

/// Recombines them so that each has the row of its largest term to itself, where a term is a weight times a size.
void pivot_on_largest(std::vector<Dependence>& dependences, const Vector& sizes);

}  // namespace odec::equilibria

// The next coarser level of algebraic multigrid, by repeated pairing (Notay, ETNA 37, 2010).
#pragma once

#include "runtime/linear/sparse.hpp"

namespace odec::runtime {

/// Groups unknowns that diffuse into one another. The groups follow from the matrix's values when they are formed.
class Aggregation {
public:
    explicit Aggregation(const SparseMatrix& fine);

    /// Computes `coarse` from the present values of the fine matrix.
    void coarsen(const SparseMatrix& fine);

    /// Of each fine unknown; −1 for one that does not diffuse.
    std::vector<int> group;
    SparseMatrix coarse{Pattern{}};

private:
    /// Two groups in contact.
    struct Face {
        int entry, mirror, own, other;  ///< Places in the coarse matrix: off the diagonal, and on it.
        double excess;                  ///< The fraction by which summing overstates the diffusion across it.
    };

    void find_faces();

    std::vector<int> places_;  // Where each fine entry is summed, or −1.
    std::vector<Face> faces_;
};

}  // namespace odec::runtime

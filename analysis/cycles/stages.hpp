// The linearised equations of the stages of one interval, with the stages eliminated.
//
// All is in scales. The inputs of an interval are the changes of its first node, of its log duration, and of p.
#pragma once

#include "analysis/cycles/mesh.hpp"

namespace odec::cycles {

class Stages {
public:
    /// `states` holds those of each stage in turn. False if the equations are singular or not finite.
    bool factor(Field& field, const Vector& scales, const double* states, double duration);

    /// Turns the right side into the changes of the stages that go with inputs of 0.
    void solve(double* right) const;
    /// Adds to them what these inputs bring about.
    void respond(const double* inputs, double* changes) const;
    /// The transpose of that: adds to each input's weight what it has through these weights of the stages.
    void gather(const double* weights, double* inputs) const;
    /// How a state at the interval's end changes with an input.
    [[nodiscard]] double response(Index state, Index input) const {
        return rows_[(size_ - dimension_ + state) * width_ + first_input_ + input];
    }
    /// The integral of the Jacobian's trace.
    [[nodiscard]] double divergence() const { return divergence_; }

private:
    void fill(Field& field, const Vector& scales, const double* states, double duration);

    Index dimension_ = 0, size_ = 0;
    Index first_input_ = 0, width_ = 0;  // A row of U is followed by its responses.
    std::vector<double> rows_;
    std::vector<double> factors_;  // The multipliers of each column, and then the columns of U, for solve().
    std::vector<double> row_scales_;
    std::vector<Index> pivots_;
    double divergence_ = 0;
};

}  // namespace odec::cycles

#include "runtime/problem/constraint_block.hpp"

#include "odec/errors.hpp"

namespace odec::runtime {

ConstraintBlock::ConstraintBlock(const Pattern& whole, std::span<const int> unknowns, const std::vector<int>& place)
    : members(unknowns), whole_(whole) {
    Pattern pattern;
    for (const int row : members) {
        for (int at = whole.row_starts[row]; at < whole.row_starts[row + 1]; ++at) {
            const int column = whole.columns[at];
            if (place[column] < std::ssize(members) && members[place[column]] == column) {
                inner_.push_back(at);
                pattern.columns.push_back(place[column]);
            } else {
                outer_.push_back(at);
                outer_rows_.push_back(row);
            }
        }
        pattern.row_starts.push_back(static_cast<int>(inner_.size()));
    }
    if (members.size() == 1) return;
    coupled_ = std::make_unique<Coupled>(
        Coupled{std::move(pattern), Vector(inner_.size()), Vector(members.size()), Vector(members.size())});
    // KLU gains little on so few unknowns, and allocates whenever a restart has it choose its pivots.
    constexpr std::size_t few_unknowns = 16;
    coupled_->solver = make_pivoting_solver(coupled_->pattern, coupled_->mass.data(),
                                            members.size() <= few_unknowns ? Allocating::Avoided : Allocating::Allowed);
    if (!coupled_->solver) throw Error(too_many_constraints);
}

void ConstraintBlock::reset() {
    if (coupled_) coupled_->solver->reset();
}

void ConstraintBlock::factor(const double* entries) {
    if (!coupled_) {
        slope_ = finite_or_zero(entries[inner_[0]]);
        orientation_ = slope_ > 0 ? 1 : slope_ < 0 ? -1 : 0;
        return;
    }
    auto& [pattern, own, mass, weights, solver] = *coupled_;
    for (std::size_t at = 0; at < own.size(); ++at) own[at] = entries[inner_[at]];
    for (std::size_t row = 0; row < members.size(); ++row) {
        const int first = pattern.row_starts[row];
        const double size = largest(&own[first], static_cast<std::size_t>(pattern.row_starts[row + 1] - first));
        weights[row] = std::isnormal(size) ? 1 / size : 1;
    }
    const bool is_regular = all_finite(own.data(), own.size()) && solver->factor(own.data(), -1, weights.data());
    orientation_ = is_regular ? solver->sign_of_determinant() : 0;
}

void ConstraintBlock::solve(double* v) {
    if (orientation_ == 0) {
        for (const int k : members) v[k] = 0;
    } else if (coupled_) {
        Vector& work = coupled_->work;
        for (std::size_t i = 0; i < work.size(); ++i) work[i] = v[members[i]];
        coupled_->solver->solve(work.data(), {});
        for (std::size_t i = 0; i < work.size(); ++i) v[members[i]] = work[i];
    } else {
        v[members[0]] /= slope_;
    }
}

void ConstraintBlock::substitute(const double* entries, double* v) {
    for (std::size_t i = 0; i < outer_.size(); ++i)
        v[outer_rows_[i]] -= finite_or_zero(entries[outer_[i]]) * v[whole_.columns[outer_[i]]];
    solve(v);
    for (const int k : members) v[k] = finite_or_zero(v[k]);
}

}  // namespace odec::runtime

// Solves the constraints for the unknowns, by Newton's method with Deuflhard's test of progress (2004). An iterate
// stays on the branch of the guess: it passes no pole and no fold, and skips no period.
#pragma once

#include <optional>

#include "runtime/problem/constraint_block.hpp"
#include "runtime/problem/tolerance.hpp"

namespace odec::runtime {

/// A point holds all the states. Other vectors have an element for each unknown, or for its constraint.
class Unknowns {
public:
    /// These count evaluations of the constraints. A step can be shortened instead, but nothing helps at an instant.
    static constexpr int effort_in_a_step = 200;
    static constexpr int effort_at_an_instant = 4000;

    explicit Unknowns(Problem& problem);

    void reset();
    /// Makes the residuals equal to `target`, or to 0. If it cannot, it gives the state at fault, and leaves x as it
    /// was.
    std::optional<std::size_t> solve(double t, double* x, int effort, const double* target = nullptr);
    /// The rates of all the states, by a Rates kernel. They are NaN if the unknowns cannot be found.
    void rates(Kernel& kernel, double t, const double* x, double* out);

    /// The functions below are for the point that was last evaluated or solved for.
    void evaluate(double t, const double* x);
    [[nodiscard]] double residual(std::size_t k) const { return results_[layout_.residual[k].offset]; }
    [[nodiscard]] double term_size(std::size_t k) const {
        return finite_or_zero(results_[layout_.term_sizes[k].offset]);
    }
    /// How much the errors that are allowed in the unknowns of x can change constraint k.
    [[nodiscard]] double spread(std::size_t k, const Tolerance& tolerance, const double* x) const;
    /// The signs that tell a branch: of each divisor, and then, once they are factored, of each block's determinant.
    [[nodiscard]] Vector signature() const;
    /// A sign of 0 agrees with either.
    [[nodiscard]] bool agrees_with(std::span<const double> signs) const;
    [[nodiscard]] std::size_t divisors() const { return layout_.divisors.size; }
    /// solve() has done this already. False if a block is singular.
    bool factor();
    /// Multiplies by the inverse of the constraints' Jacobian. A singular block gives zeros.
    void divide(double* v);
    /// How far each unknown would move, by its slope, if the constraints missed by about this much. It works in place.
    void find_leeways(double* misses);
    /// A factor near 1, for changes that must not cancel in a difference.
    static double uneven(std::size_t k) { return 1 + std::sin(2.4 * static_cast<double>(k)) / 3; }

    /// An unknown is 0 below this size.
    double least_size = 0;
    /// The sign that each unknown takes if it leaves 0 with a root on either side.
    const double* sides = nullptr;
    /// How far each constraint may miss, near the last step.
    Vector allowed_residuals;
    /// If it is set, the constraints are a mean, in which those with these modes have this weight.
    const Vector* other_modes = nullptr;
    double other_weight = 0;

private:
    /// The iteration of one block. The trial point is the base less `damping` times Newton's step.
    struct Search {
        ConstraintBlock block;
        std::vector<int> barriers;
        enum class Status : std::uint8_t { Starting, Trying, Solved, Failed } status = Status::Starting;
        double damping = 1;
        int cuts = 0;
        int nudges = 0;
        int orientation = 0;   ///< At the base.
        bool is_near = false;  ///< The base is as near as rounding may allow.
    };

    void find_by_differences(double t, double* rates);
    void iterate(Search& search, double* z);
    bool is_on_branch(Search& search);
    bool makes_progress(Search& search);
    void take_base(Search& search, double* z);
    void cut(Search& search, double* z);
    void nudge(Search& search, double* z);
    [[nodiscard]] double miss(int k) const { return residual(k) - (target_ != nullptr ? target_[k] : 0); }
    [[nodiscard]] bool is_met(const Search& search, double roundings) const;
    [[nodiscard]] double norm(const Search& search, const Vector& change) const;
    [[nodiscard]] const double* entries() const { return layout_.entries.in(results_.data()); }

    Problem& problem_;
    Kernel& kernel_;
    const Pattern& pattern_;
    const std::vector<int>& level_starts_;  // No block reads another of its own level, or of a later one.
    ConstraintsLayout layout_;
    std::size_t first_;
    std::vector<Search> searches_;
    const double* target_ = nullptr;
    Vector results_, other_results_, saved_modes_;
    Vector base_entries_, base_barriers_;
    Vector guess_, base_, step_, next_step_, point_;
};

}  // namespace odec::runtime

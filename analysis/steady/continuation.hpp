// Pseudo-arclength continuation, one step at a time.
//
// Each element of u is measured against its own recent changes, in the corrector's plane and in the test of a step.
// So neither the units of the states nor their offsets matter. The values on a mesh are measured together.
#pragma once

#include "analysis/steady/curve.hpp"

namespace odec::equilibria {

struct Step {
    Arc arc;
    std::optional<Point> bifurcation;
    bool leaps = false;  ///< Over a corner or a jump, so that the arc is no part of the branch.
};

/// Whether a multiplier has passed both 1 and −1, which leaves the count of those that grow as it was.
bool hides_fold_and_flip(const Stability& before, const Stability& after);

class Continuation {
public:
    /// It sets out along the tangent, and takes `count` steps or more across the range.
    Continuation(CurveSystem& equations, Point start, std::size_t count);

    /// Nothing if the branch cannot be followed further.
    std::optional<Step> advance();
    /// Goes on from the root a little further along p, if the equations jump and there is one. Not on a mesh.
    std::optional<Step> jump();

    [[nodiscard]] const Point& head() const { return head_; }
    /// What each element of u is measured against, where an absolute measure is needed.
    [[nodiscard]] const Vector& sizes() const { return sizes_; }
    [[nodiscard]] double length_of(const Vector& change) const { return relative(change, sizes_).maxCoeff(); }

private:
    void restart(Point point, double length);
    void move_to(Point point);
    [[nodiscard]] Vector normal_of(const Vector& stride, const Vector& recent) const;
    [[nodiscard]] double first_factor(double finest) const;
    [[nodiscard]] bool is_smooth(const Arc& arc, const Point& next) const;
    [[nodiscard]] bool misses_crossing(const Point& next, double factor) const;
    std::optional<Step> try_step(double factor, bool may_shorten);
    std::optional<Step> turn_corner(ParametricSystem& equations);
    void remesh();

    CurveSystem* equations_;
    Discretisation* mesh_;
    Index n_;
    double largest_share_;
    Point head_;
    Vector lowest_, highest_, sizes_;
    Vector stride_, bend_;          // The last step, continued: the next is factor · stride + factor² · bend.
    Vector recent_;                 // The size of each element's last few changes.
    std::vector<double> growings_;  // How the growth of each mode changed in the last step.
};

}  // namespace odec::equilibria

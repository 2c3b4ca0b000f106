// When `auto` changes between an explicit and an implicit engine, and when it looks again.
#pragma once

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

/// A review is due after this many steps, or after one whose length is outside the range.
struct ReviewSchedule {
    int steps = 0;
    double shortest = 0;
    double longest = infinity;
};

/// It sees only numbers. `edge` is the step at which the explicit engine would stop being stable.
class StiffnessPolicy {
public:
    /// Steps between reviews while a change seems near, and while it does not.
    static constexpr int short_wait = 4;
    static constexpr int long_wait = 32;

    /// What an implicit engine needs to be worth keeping.
    struct ImplicitCost {
        double fraction_of_edge;  ///< At shorter steps the explicit engine is cheaper.
        int reviews_to_start;     ///< It is not judged before its steps have had time to grow.
    };
    /// A BDF step costs much less than an explicit one of high order, but the first ones are very short.
    static constexpr ImplicitCost bdf_cost{0.15, 12};
    /// In a large model the solution of its equations, and its sums, weigh more beside f.
    static constexpr ImplicitCost large_bdf_cost{0.4, 12};
    static constexpr ImplicitCost rosenbrock_cost{0.35, 1};

    StiffnessPolicy() = default;
    /// Making the implicit engine takes as long as `setup_steps` explicit steps.
    explicit StiffnessPolicy(double setup_steps) : setup_steps_(setup_steps) {}

    [[nodiscard]] bool is_stiff() const { return is_stiff_; }

    /// At the start f decays at one rate, and x moves at another.
    void before_first_step(double decay, double motion, double remaining);
    /// The explicit step was too curved for an engine of lower order to do better, so `edge` was not measured.
    ReviewSchedule after_curved_step();
    ReviewSchedule after_explicit_step(double step, double edge, double remaining);
    ReviewSchedule after_implicit_step(double step, double edge, ImplicitCost cost);
    ReviewSchedule change_sides();

private:
    double setup_steps_ = 0;
    bool is_stiff_ = false;
    bool has_paid_off_ = false;
    int reviews_on_this_side_ = 0;
    int evidence_ = 0;  // Reviews at which stability held the step back.
    int evidence_needed_ = 1;
};

}  // namespace odec::runtime

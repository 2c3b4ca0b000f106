// Watches the states that are so small that atol, not rtol, bounds their error. That does no harm while they stay
// small, die out or are fed from outside. But if they multiply, so does their error: they are then lost, and the run
// must be done again with their relative accuracy kept.
#pragma once

#include "runtime/numerics/search.hpp"
#include "runtime/problem/error_growth.hpp"

namespace odec::runtime {

class SmallStates {
public:
    SmallStates(Problem& problem, Tolerance& tolerance, bool is_active);

    /// Once the tolerance has started. A run that follows on a loss keeps what was learnt from it.
    void start(double t, const double* x, double goal, bool follows_loss);
    /// The run goes on from x, which an event may have set.
    void restart(double t, const double* x);
    /// Call after each step that was not taken in a lane, with the step's number. It also lets the tolerance follow.
    void observe(double t, double h, const double* x, std::int64_t step) {
        if (step >= review_step_ || std::abs(t - reviewed_) >= review_wait_ || has_strayed(x)) update(t, h, x, step);
    }
    [[nodiscard]] bool is_any_lost() const { return is_any_lost_; }
    /// Adds a warning, once a run, about a loss that a tighter tolerance is not to mend.
    void report(std::vector<std::string>& warnings) const;

    /// Steps need not be observed while each state is 0 or between these sizes, and no review is due.
    [[nodiscard]] const double* smallest() const { return smallest_.data(); }
    [[nodiscard]] const double* largest() const { return largest_.data(); }
    [[nodiscard]] std::int64_t review_step() const { return review_step_; }
    [[nodiscard]] double review_time() const { return reviewed_ + std::copysign(review_wait_, span_); }

    /// For a step that is not tame. A law such as s/(K + s) can turn within less than atol of zero, and an error would
    /// then take s past its pole. Such a state gets a tolerance below K.
    void resolve_near_zero(double t, const double* before, const double* after);
    /// Whether a state may be held above a branch point by nothing but the errors of the steps.
    [[nodiscard]] bool is_any_hovering() const { return is_any_hovering_; }
    /// For that, and for attempts that keep failing. Moves states that have died out, by less than their atol, to
    /// where the equations can be differentiated or are at rest. Says whether there was any.
    bool settle_vanished(double t, double* x);
    /// As a last resort, stops following those whose reciprocal's powers may overflow. Says whether there was any.
    bool abandon_deepest(const double* x);

    /// Its atol has had to be raised. It is not followed again until it has grown or fallen well away from its size.
    void excuse(std::size_t i) {
        if (i < states_.size()) states_[i].is_excused = true;
    }

    /// Whether a state has become small that was not.
    [[nodiscard]] bool has_fallen() const { return has_fallen_; }
    /// Sets each such state to the size at which it would stop being small.
    void lift(double* x) const;
    /// Something may be about to make them grow, so each of the next few steps is to be reviewed.
    void alert() {
        review_step_ = 0;
        alert_reviews_ = reviews_after_alert;
    }

private:
    static constexpr int reviews_after_alert = 4;

    enum class Phase : std::uint8_t {
        Empty,   ///< At 0 from the start.
        Seeded,  ///< Small ever since it left 0.
        Large,
        Fallen,
    };
    struct State {
        Phase phase = Phase::Empty;
        bool is_followed = false;  ///< Its atol goes as soon as it is small.
        bool is_excused = false;
        bool is_abandoned = false;
        double since = 0;   ///< The time up to which `growth` is known.
        double growth = 0;  ///< The logarithm of the factor by which its error has grown.
        std::int64_t falls = 0;
        std::int64_t deep_reviews = 0;
        int hovers = 0;               ///< Reviews at which it was within the noise, and relaxed within a few steps.
        std::int64_t approaches = 0;  ///< Steps that were not tame, and took it near zero.
    };

    struct Strays {
        const double *x, *smallest, *largest;

        [[gnu::always_inline]] auto operator()(auto at) const {
            const auto size = magnitude(at(x));
            return size > at(largest) || (size < at(smallest) && size > 0);
        }
    };

    [[nodiscard]] double threshold(std::size_t i) const { return depth_ * tolerance_.absolute()[i]; }
    [[nodiscard]] bool has_strayed(const double* x) const {
        return is_any(states_.size(), Strays{x, smallest_.data(), largest_.data()});
    }
    void list_changeable(const double* x, bool takes_all);
    void update(double t, double h, const double* x, std::int64_t step);
    void follow_if_small(std::size_t i, double size);
    void classify(std::size_t i, double step_start, double size, bool was_reviewed);
    void resolve_conditions(double t, const double* x, std::size_t i);
    bool is_read_closely(std::size_t k, double x);
    bool has_swelled(const double* x);
    void schedule_review(double t, std::int64_t step);
    void review(double t, double h, const double* x);

    Problem& problem_;
    Tolerance& tolerance_;
    ErrorGrowth errors_;
    double depth_;  // In units of atol, the size below which a state is small.
    bool watches_seeds_;
    std::vector<State> states_;
    std::vector<std::size_t> small_, fallen_, changeable_, approaching_;
    Vector smallest_, largest_, point_, rates_;
    double ebb_ = infinity;  // In units of atol, the least that the largest fallen state has been since it was fed.
    double span_ = 0;
    double reviewed_ = 0;
    double review_wait_ = infinity;
    std::int64_t review_step_ = 0;
    int alert_reviews_ = 0;
    int losses_ = 0;
    bool has_fallen_ = false;
    bool is_any_lost_ = false;
    bool is_put_off_ = false;
    bool is_any_hovering_ = false;
    std::string warning_;
};

}  // namespace odec::runtime

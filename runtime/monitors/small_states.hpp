// Watches the states that are so small that atol, not rtol, bounds their error. That does no harm while they stay
// small, die out or are fed from outside. But if they multiply, so does their error. They must then be *followed*: the
// run is done again, with their relative accuracy kept. This class only finds that out; ToleranceControl acts on it.
#pragma once

#include "runtime/linear/abscissa.hpp"
#include "runtime/monitors/error_growth.hpp"

namespace odec::runtime {

/// A state's scale was guessed too high if it never reaches so many times its atol.
inline constexpr double least_scale_in_atols = 1e6;

class SmallStates {
public:
    enum class Phase : std::uint8_t {
        AtZero,  ///< It has been 0 from the start.
        Rising,  ///< It has been small ever since it left 0.
        Large,
        Fallen,
    };

    struct Watch {
        Phase phase = Phase::AtZero;
        bool ignores_growth = false;  ///< It rises from zero faster than time can tell, so its atol has been raised.
        bool is_negative = false;     ///< It was when it was last large.
        std::uint32_t deep_reviews = 0;
        double small_from = 0;
        double since = 0;   ///< `growth` is known up to this time.
        double growth = 0;  ///< The logarithm of the factor by which its error has grown.
        double peak = 0;    ///< The largest that it has been seen while rising.
        double earlier_peak = 0;
        double earlier_age = 0;  ///< How long it had been rising then.
    };

    struct State {
        List<Watch> watches;
        std::size_t rising = 0;
        std::size_t fallen = 0;
        double span = 0;
        double end = 0;
        double ebb = infinity;  ///< The least that the largest fallen state has been since it was fed, over its atol.
        double reviewed = 0;    ///< The time of the last review.
        double review_time = infinity;
        int hastened_reviews = 0;
        /// Once all are tightened together, the atol of each before that. Around a loop of roots, each would otherwise
        /// go on demanding more of the last.
        Vector plain_atol;
        std::int64_t review_step = std::numeric_limits<std::int64_t>::max();
    };

    /// A rising state that will end far below the scale that was guessed for it.
    struct Shortfall {
        std::size_t state;
        double scale;
    };

    /// The states whose errors below atol matter.
    struct Findings {
        List<std::size_t> growing, read_closely;
        List<Shortfall> shortfalls;

        [[nodiscard]] bool has_any_to_follow() const { return !growing.empty() || !read_closely.empty(); }
    };

    /// One that is not active takes no state for small.
    SmallStates(Problem& problem, const Tolerance& tolerance, State& state, bool is_active);

    void start(double t, const double* x, double span);
    /// A state is small below this size.
    [[nodiscard]] double threshold(std::size_t i) const { return depth_ * tolerance_.absolute()[i]; }
    [[nodiscard]] double depth() const { return depth_; }
    [[nodiscard]] Phase phase(std::size_t i) const { return state_.watches[i].phase; }
    [[nodiscard]] bool has_fallen(std::size_t i) const { return phase(i) == Phase::Fallen; }
    [[nodiscard]] bool has_any_fallen() const { return state_.fallen > 0; }

    /// State i has come to this value, in a step from that time.
    void classify(std::size_t i, double step_start, double value);
    /// A jump has raised a small state, which is no growth.
    void note_dose(std::size_t i, double t);
    void ignore_growth(std::size_t i) { state_.watches[i].ignores_growth = true; }

    [[nodiscard]] bool is_review_due(double t) const {
        return problem_.stats.steps >= state_.review_step || (t - state_.review_time) * state_.span >= 0;
    }
    /// Call it after each review, and whenever a phase has changed.
    void schedule_review(double t, bool has_reviewed);
    /// Each of the next few steps is to be reviewed.
    void hasten_reviews();
    /// A review: lists the states that need following, among those that `may_follow`. It warns of growth in any other.
    void list_to_follow(double t, double h, const double* x, const std::function<bool(std::size_t)>& may_follow,
                        Findings& found);
    /// It comes after that.
    void list_shortfalls(double t, const double* x, List<Shortfall>& found);
    /// The states of the last review.
    [[nodiscard]] const List<std::size_t>& reviewed() const { return small_; }

private:
    [[nodiscard]] std::size_t count() const { return state_.fallen + (watches_rising() ? state_.rising : 0); }
    [[nodiscard]] bool watches_rising() const { return tolerance_.is_default() || problem_.has_wide_edges(); }
    /// Ahead of a travelling front, all of a large model is tiny and unstable. Following that would take endless steps.
    [[nodiscard]] bool has_front() const { return state_.rising > max_abscissa_size; }
    const double* on_their_sides(const double* x);
    void list_misrouting(double t, const std::function<bool(std::size_t)>& may_follow, Findings& found);
    bool has_swelled(const double* x, double since_review);
    void list_those_that_matter(const double* x, double since_review,
                                const std::function<bool(std::size_t)>& may_follow, Findings& found);

    Problem& problem_;
    const Tolerance& tolerance_;
    State& state_;
    ErrorGrowth errors_;
    double depth_;  // The threshold, in units of atol.
    List<std::size_t> small_, suspects_;
    Vector point_;
};

/// Counts an occasion. Most states have nothing to find, so they are probed ever more seldom.
inline bool is_time_to_probe(std::uint32_t& occasions) { return std::has_single_bit(++occasions); }

}  // namespace odec::runtime

// The past of a run with delays, as the polynomials of its steps.
#pragma once

#include <utility>

#include "runtime/contract/past.hpp"
#include "runtime/contract/system.hpp"
#include "runtime/problem/segment.hpp"

namespace odec::runtime {

class RecordedPast final : public Past {
public:
    /// The order of a kink is that of the first derivative that jumps there.
    struct Kink {
        double time;
        int order;
        std::size_t first_piece;  ///< Of the stretch that it opens, counted from the start of the run.
    };

    struct Piece {
        Time start;
        double step = 1;
        int degree = 0;
        std::int64_t details = 0;  // So far: steps that are as short as they are because the solution needs it.
        List<double> numbers;      // The nodes, then the coefficients of each channel.
    };

    struct State {
        Queue<Piece> pieces;
        Queue<Kink> kinks;
        std::size_t forgotten_pieces = 0;
        std::size_t forgotten_kinks = 0;
        Piece guess;
        bool has_guess = false;
        bool is_cut = false;  ///< The run has restarted since the last step.
        double known_until = 0;
    };

    RecordedPast(const std::vector<Channel>& channels, const Setup& setup, State& state)
        : channels_(channels), setup_(setup), state_(state), cursors_(channels.size()) {}

    void start(double t, const double* x, int order);
    /// The step that the run has just taken. `is_free` says that no breakpoint has shortened it.
    void record(const Segment& segment, bool is_free);
    /// The run goes on from x, at a time within the last step.
    void cut(double t, const double* x);
    /// At the present time, before the cut. False if there is one already.
    bool add_kink(double t, int order);
    /// What stands for the step that is being tried. Until there is one, the last step is carried on.
    void guess(const Segment& segment);
    /// May forget the steps that end before this time.
    void forget_before(double time);

    [[nodiscard]] double stretch_at(double time) const override;
    [[nodiscard]] double value(std::size_t channel, int order, double time, double stretch) const override;
    [[nodiscard]] double latest(std::size_t channel, int order, double time) const override;
    [[nodiscard]] double start_of(double stretch) const override;

    /// That opens the stretch; null for one that is forgotten, or not yet reached.
    [[nodiscard]] const Kink* kink(double stretch) const;
    [[nodiscard]] const Kink& last_kink() const { return state_.kinks.back(); }
    [[nodiscard]] double earliest() const {
        return state_.forgotten_pieces > 0 ? state_.pieces.front().start.high : -infinity;
    }
    [[nodiscard]] std::size_t bytes() const;
    /// Whether no step has been recorded since the last kink.
    [[nodiscard]] bool is_fresh() const { return state_.kinks.back().first_piece == end_piece(); }
    /// How far it is from `time` across so many steps that show detail, back if negative. Infinite past the last.
    /// `cursor` is the caller's own, and quickens the search for a time near the last.
    [[nodiscard]] double distance(double time, int steps, std::size_t& cursor) const;
    /// Whether anything later than the recorded steps has been read since the last call.
    bool has_been_outrun() { return std::exchange(is_outrun_, false); }

private:
    [[nodiscard]] std::size_t end_piece() const { return state_.forgotten_pieces + state_.pieces.size(); }
    [[nodiscard]] std::size_t piece_at(double time, std::size_t& cursor) const;
    void copy(const Segment& segment, Piece& piece) const;
    static double evaluate(const Piece& piece, std::size_t channel, int order, double time);

    const std::vector<Channel>& channels_;
    const Setup& setup_;
    State& state_;
    List<Piece> spare_;
    // Where each channel was read last, since each may have a delay of its own. They count from the start of the run.
    mutable List<std::size_t> cursors_;
    mutable bool is_outrun_ = false;
};

}  // namespace odec::runtime

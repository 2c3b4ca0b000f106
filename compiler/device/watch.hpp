// A run's switches on a device: the scanning of a step in pieces, and the plain kinds of instant. Whatever
// runtime/events would have to think about is a *doubt*, which leaves the run to the driver.
#pragma once

#include "compiler/device/attempt.hpp"
#include "compiler/steps/locating.hpp"

namespace odec::compiler::device {

class Watch {
public:
    /// The times of schedules become switches too. If the steps are stiff, f magnifies their errors, so the turns of a
    /// value are found by the slope of the dense output.
    Watch(Variables& v, bool is_stiff);

    [[nodiscard]] bool empty() const { return switches_.empty(); }
    /// Gives each switch the mode and the range that this point calls for.
    void start(const Point& point);

    /// For a fixed step, with that end. If it is false, the step must be scanned.
    Traced is_plainly_clear(const Attempt& step, const Point& end);

    [[nodiscard]] Traced is_outside(const Point& point) const;

    /// What has been found of a piece of a step, which goes from `run.scanned` to a point.
    struct Piece {
        Traced stands;   ///< If not, a shorter one is to be tried.
        Traced crosses;  ///< By its end.
        Traced is_past;  ///< It stands, and ends further past a crossing than locating that would leave.
    };
    /// The end is `length` into a step that lasts `whole`, and both points have derivatives.
    Piece scan(const DenseOutput& dense, Traced whole, const Point& start, const Point& end, Traced length);
    /// For a piece that is past a crossing.
    [[nodiscard]] Bracket locate(const DenseOutput& dense, Traced whole, const Point& start, const Point& end,
                                 Traced length) const;

    struct Instant {
        Point after;
        TracedVector ranges;
        TracedVector fired;  ///< For each event.
        Traced has_jumped, restarts, stops;
        Traced is_doubtful;
        Traced only_turns;  ///< Nothing has crossed but the slopes of values whose peaks are marked.
    };
    /// All that happens at the end of a piece that crosses. It changes no variable.
    [[nodiscard]] Instant pass(const Point& before) const;

    /// The values whose peaks are marked, and how far the errors of the run may move each.
    [[nodiscard]] const Nodes& courses() const { return courses_; }
    [[nodiscard]] TracedVector noises(const Point& point) const;

private:
    struct Watched : runtime::Switch {
        std::optional<std::size_t> schedule;
        std::optional<std::size_t> course;      ///< If it serves only to find where that value turns.
        std::array<std::uint32_t, 2> bounds{};  ///< For a table: the natives that give the range of each piece.
    };

    static runtime::BasicRange<Traced> range_of(const TracedVector& ranges, std::size_t i) {
        return {ranges[3 * i], ranges[3 * i + 1]};
    }
    void add_schedules();
    void add_bounds(Watched& about);
    void find_turns(bool is_stiff);
    [[nodiscard]] std::array<Traced, 3> cell_of(std::size_t i, Traced g) const;
    void settle(Point& point, TracedVector& ranges, bool is_afresh = false) const;
    /// With the derivatives that f gives it.
    [[nodiscard]] Point in_flow(Point point) const;
    /// At a fraction of the piece.
    [[nodiscard]] Point within(const DenseOutput& dense, Traced whole, const Point& start, Traced length,
                               Traced fraction) const;
    [[nodiscard]] runtime::BasicRange<Traced> heeded_range(std::size_t i) const;
    [[nodiscard]] Traced is_due(std::size_t schedule, const Point& before, const Point& now, Traced& doubt) const;
    void fire(Instant& instant, const Point& before, const TracedVector& are_true) const;
    void take_sides(Instant& instant, const Point& before) const;

    Variables& v_;
    const Task& task_;
    std::vector<Watched> switches_;
    Nodes functions_, conditions_, courses_;
    Nodes slopes_, roundings_;         // Of the functions.
    TracedVector* reaches_ = nullptr;  // How far past its level each function may be when it has only just crossed.
    TracedVector* are_muted_ =
        nullptr;  // The turns of a value that hardly moves are those of its errors, and are not located.
};

}  // namespace odec::compiler::device

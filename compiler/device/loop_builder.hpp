// A pass tries a step, and commits it if it is routine. A step in which something falls is scanned in pieces, one in
// each pass, and is computed again for each. So every work item runs the same code for most of every pass, and no
// dense output has to be kept.
#pragma once

#include "compiler/device/loop.hpp"
#include "compiler/device/watch.hpp"

namespace odec::compiler::device {

using runtime::Family;
using runtime::infinity;

class Builder {
public:
    Builder(const Task& task, Loop& loop);
    void build();

private:
    [[nodiscard]] double grid_step() const { return task_.plan.step.value_or(0); }
    [[nodiscard]] Traced span() const { return run_.end.time - task_.origin; }
    [[nodiscard]] Point here() const { return {time_, x_, v_.parameters, v_.modes, derivatives_}; }
    /// The vectors of a step are renewed at its end, and DOP853's dense output is not checked.
    [[nodiscard]] bool lands_on_stops() const { return task_.vectors() > 0 || family_ == Family::Dop853; }
    void leave(Traced condition, Stage stage) { run_.stage = choose(condition, number_of(stage), run_.stage); }
    [[nodiscard]] Traced is_running() const { return run_.stage == number_of(loop_.stage); }
    static void set(TracedVector& variables, const TracedVector& values, Traced where = 1) {
        for (std::size_t i = 0; i < variables.size(); ++i) variables[i] = choose(where, values[i], variables[i]);
    }

    // loop.cpp
    void begin();
    void try_step();
    void look_just_after();
    [[nodiscard]] Traced room() const { return v_.until(lands_on_stops() ? run_.stop.place : run_.end.place); }
    [[nodiscard]] Traced just_after() const;
    [[nodiscard]] Place<Traced> place_after(Traced length) const;
    void end_piece_at(Traced piece);
    void scan();
    [[nodiscard]] Point piece_start() const;
    void locate();
    void finish_piece();
    void hand_over(Traced condition);
    void commit();
    void repeat_newton();
    void forget_pieces(Traced where);
    void renew_vectors(TracedVector& x);
    void take_logarithms();

    // reports.cpp
    [[nodiscard]] TracedVector columns(Point point) const;
    void write_columns(double kind, const Point& point, const TracedVector& more = {});
    [[nodiscard]] TracedVector reported_courses() const;
    [[nodiscard]] Traced is_last_stop() const;
    void load_stop();
    void pass_instant();
    [[nodiscard]] Traced has_branch_jumped(const Watch::Instant& instant, const TracedVector& arriving) const;
    void report_turns(const TracedVector& arriving, const TracedVector& unjumped, const Traced& has_jumped);
    [[nodiscard]] bool is_peak(std::size_t mark) const;
    void clear_tallies();
    void tally_marks(const TracedVector& fired, const TracedVector& arriving);
    void tally_columns();
    void pass_stop();

    // control.cpp
    void ask_for_review();
    void check_last_step();
    void plan_fixed_step();
    void begin_control(const Point& start);
    void control();
    Traced spectral_radius();
    void review_stiffness();
    void measure_progress(Traced is_strained, Traced t);

    const Task& task_;
    Loop& loop_;
    Variables v_;
    Header<Traced>& run_;
    Family family_;
    Watch watch_;
    std::optional<Multistep> multistep_;
    Attempt step_;

    // What the attempt has found.
    TracedVector& window_ = v_.temporaries(v_.window.size());
    Traced &length_ = v_.temporary(), &passes_ = v_.temporary(), &is_sound_ = v_.temporary();
    Traced &next_step_ = v_.temporary(), &error_ = v_.temporary();
    Traced &is_strained_ = v_.temporary(), &is_scanned_ = v_.temporary();
    Traced& loses_a_state_ = v_.temporary();
    // Newton's method is taken up again if two iterations have not done.
    TracedVector& iterate_ = v_.temporaries(task_.is_implicit() ? task_.info.states : 0);
    TracedVector& guess_ = v_.temporaries(iterate_.size());
    Traced& repeats_ = v_.temporary();
    // The end of this pass's piece of it.
    TracedVector& x_ = v_.temporaries(task_.info.states);
    TracedVector& derivatives_ = v_.temporaries(2 * task_.info.states);
    Place<Traced>& place_ = v_.temporary_place();
    Traced &time_ = v_.temporary(), &stands_ = v_.temporary(), &is_at_stop_ = v_.temporary();
    Traced &piece_ = v_.temporary(), &is_past_ = v_.temporary();  // The second is as in a Watch::Piece.
    Traced &crosses_ = v_.temporary(), &restarts_ = v_.temporary();
    Traced& is_whole_ = v_.temporary();  // The next step starts there.
    // The start of that piece.
    TracedVector& earlier_ = v_.temporaries(task_.info.states);
    Traced& before_piece_ = v_.temporary();
};

}  // namespace odec::compiler::device

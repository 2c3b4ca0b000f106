#include <fmt/format.h>

#include <cmath>

#include "compiler/device/loop_builder.hpp"
#include "runtime/formulas/unit_vectors.hpp"

namespace odec::compiler::device {
namespace {

// A compiler of OpenCL takes minutes over more.
constexpr std::size_t max_loop_operations = 40'000;

}  // namespace

Builder::Builder(const Task& task, Loop& loop)
    : task_(task),
      loop_(loop),
      v_(task, loop.graph),
      run_(v_.run),
      family_(family_in(loop.stage, task)),
      watch_(v_, family_ == Family::Rodas5p && !task.is_fixed()) {
    loop.stops = loop.graph.add_native({.name = "stops", .role = Native::Role::OfPiece});
    if (task.loop) multistep_.emplace(v_);
}

void Builder::build() {
    v_.when(!run_.has_begun, [&] { begin(); });
    // Only a row would show it otherwise, and that may be days away.
    v_.always([&] { leave(!v_.are_finite(v_.newest()), Stage::Void); });
    look_just_after();
    const std::size_t starting = v_.routine().blocks.size();
    if (multistep_) multistep_->attempt([&] { return next_length(v_, room()); });
    v_.always([&] { try_step(); });
    if (step_.may_hide_modes) ask_for_review();
    if (task_.plan.method.family == Family::Auto) review_stiffness();
    v_.when(is_scanned_, [&] { scan(); });
    if (!watch_.empty() && !task_.info.is_sampled()) v_.when(is_past_, [&] { locate(); });
    v_.when(is_scanned_, [&] { finish_piece(); });
    if (!watch_.empty()) pass_instant();
    if (task_.is_fixed() && !task_.info.is_sampled()) check_last_step();
    v_.when(is_whole_, [&] { commit(); });
    if (multistep_) multistep_->accept(is_whole_);
    if (task_.vectors() > 0) take_logarithms();
    const Traced is_new_point = !is_scanned_ || run_.scanned > 0;
    if (!task_.reports.tallied_columns.empty())
        v_.when(stands_ && run_.is_past_transient && is_new_point, [&] { tally_columns(); });
    if (!iterate_.empty()) v_.always([&] { repeat_newton(); });
    pass_stop();
    task_.is_fixed() ? v_.when(is_scanned_, [&] { plan_fixed_step(); }) : v_.always([&] { control(); });
    look_just_after();

    const std::vector<Block> blocks = v_.routine().blocks;
    const auto first_pass = blocks.begin() + static_cast<std::ptrdiff_t>(starting);
    loop_.start.assign(blocks.begin(), first_pass);
    loop_.passes.assign(first_pass, blocks.end());
    loop_.variables = v_.size();
    loop_.row_width = v_.row_width();
    loop_.rows_in_a_pass = v_.rows_in_a_pass();
    loop_.evaluations = step_.evaluations;
    loop_.jacobians = family_ == Family::Rodas5p ? 1 : 0;
    loop_.dense_degree = step_.dense.degree();
    if (count_operations(loop_.graph, v_.routine()) > max_loop_operations)
        refuse(fmt::format("so large a model: a step, with its events, may have {} operations", max_loop_operations));
}

void Builder::begin() {
    const Point start = v_.point(v_.time_at(run_.place), v_.newest());
    run_.has_begun = 1;
    watch_.start(start);
    load_stop();
    run_.aim = infinity;
    run_.last_instant = -infinity;
    for (Traced& stretch : v_.stretches) stretch = 1;
    clear_tallies();
    begin_control(start);
}

/// Whatever follows takes the step to be routine, until the scan says otherwise.
void Builder::try_step() {
    step_ = attempt_step(v_, family_, room(), {repeats_ > 0, guess_}, multistep_ ? &*multistep_ : nullptr);
    set(window_, step_.window);
    set(x_, step_.window);
    length_ = step_.length;
    passes_ = step_.passes;
    stands_ = is_sound_ = step_.passes && step_.is_trusted;
    crosses_ = restarts_ = is_at_stop_ = 0;
    if (task_.is_fixed()) {
        place_ = {run_.place.high + 1, 0};
        time_ = v_.time_at(place_);
        set(iterate_, step_.iterate);
        leave(!stands_ && !(step_.may_repeat && repeats_ < max_repeats), Stage::NeedsDriver);
        const Traced is_clear = watch_.is_plainly_clear(step_, here());
        is_scanned_ = stands_ && (run_.place.high >= run_.routine_until || !is_clear);
    } else {
        place_ = run_.place.plus(Traced(length_.in(v_.graph)));
        time_ = place_.high;
        next_step_ = step_.next_step;
        error_ = step_.error;
        is_strained_ = step_.is_strained;
        loses_a_state_ = step_.loses_a_state;
        is_scanned_ = stands_ && (watch_.empty() ? run_.scanned > 0 || v_.until(run_.stop.place) <= length_ : 1);
    }
    is_whole_ = stands_;
}

/// Under noise, a condition such as t > 1 turns true just after that point of the grid, and after its row. It then gets
/// a piece of no length.
void Builder::look_just_after() {
    if (task_.info.noises == 0 || std::ranges::none_of(task_.info.switches, &runtime::Switch::is_timed)) return;
    v_.when(watch_.is_outside(v_.point(just_after(), v_.newest())), [&] {
        run_.aim = 0;
        run_.routine_until = -1;
    });
}

Traced Builder::just_after() const {
    const Traced t = v_.time_at(run_.place);
    return t + (4 * task_.number.epsilon * magnitude(t) + task_.number.epsilon * grid_step());
}

/// That of a point so far into the step.
Place<Traced> Builder::place_after(Traced length) const {
    if (!task_.is_fixed()) return run_.place.plus(length);
    const Traced is_on_grid = length >= grid_step() - run_.place.low;
    return {run_.place.high + is_on_grid, choose(is_on_grid, 0, run_.place.low + length)};
}

void Builder::end_piece_at(Traced piece) {
    piece_ = piece;
    is_at_stop_ = piece >= v_.until(run_.stop.place);
    const Place<Traced> place = place_after(piece);
    place_ = {choose(is_at_stop_, run_.stop.place.high, place.high),
              choose(is_at_stop_, run_.stop.place.low, place.low)};
    time_ = choose(is_at_stop_, run_.stop.time, v_.time_at(place));
    if (task_.info.is_sampled()) return;
    set(x_, step_.dense.at(piece / length_), piece < length_);
    if (!watch_.empty()) set(derivatives_, step_.dense.derivatives_at(piece / length_, length_));
}

void Builder::scan() {
    end_piece_at(lesser(lesser(run_.aim, v_.until(run_.stop.place)), length_));
    before_piece_ = run_.scanned;
    if (task_.info.is_sampled()) {
        set(x_, v_.newest(), piece_ == 0);
        time_ = choose(piece_ == 0, just_after(), time_);
        crosses_ = watch_.is_outside(here());
    } else if (!watch_.empty()) {
        set(earlier_, v_.newest());
        set(earlier_, step_.dense.at(run_.scanned / length_), run_.scanned > 0);
        const Watch::Piece found = watch_.scan(step_.dense, length_, piece_start(), here(), piece_);
        stands_ = found.stands;
        crosses_ = found.crosses;
        is_past_ = found.is_past;
    }
}

Point Builder::piece_start() const {
    Point start = v_.point(v_.time_at(place_after(run_.scanned)), earlier_);
    start.derivatives = step_.dense.derivatives_at(run_.scanned / length_, length_);
    return start;
}

/// The piece is cut just past its first crossing. If that is not found, a shorter one is tried.
void Builder::locate() {
    const Bracket bracket = watch_.locate(step_.dense, length_, piece_start(), here(), piece_);
    const Traced is_cut = bracket.is_found && bracket.outside < 1;
    v_.only_if(is_cut, [&] { end_piece_at(run_.scanned + bracket.outside * (piece_ - run_.scanned)); });
    crosses_ = watch_.is_outside(here());
    stands_ = bracket.is_found;
    is_past_ = 0;
}

void Builder::finish_piece() {
    for (Traced* flag : {&crosses_, &is_at_stop_}) *flag = *flag && stands_;
    is_whole_ = stands_ && piece_ >= length_;
    const Traced after_success =
        choose(crosses_ || task_.info.is_sampled(), infinity, piece_ + 2 * (piece_ - run_.scanned));
    run_.aim = choose(stands_, after_success, 0.5 * (run_.scanned + piece_));
    run_.scanned = choose(stands_, piece_, run_.scanned);
}

/// The driver goes on from the start of the piece that has just been scanned.
void Builder::hand_over(Traced condition) {
    leave(condition, Stage::NeedsDriver);
    for (Traced* flag : {&stands_, &crosses_, &is_whole_, &is_at_stop_}) *flag = *flag && !condition;
    run_.scanned = choose(condition, 0, run_.scanned);
    if (task_.info.is_sampled()) return;
    const Place<Traced> place = place_after(before_piece_);
    run_.place = {choose(condition, place.high, run_.place.high), choose(condition, place.low, run_.place.low)};
    for (std::size_t i = 0; i < x_.size(); ++i) v_.window[i] = choose(condition, earlier_[i], v_.window[i]);
}

void Builder::commit() {
    TracedVector window = window_;
    std::ranges::copy(x_, window.begin());
    if (task_.vectors() > 0) renew_vectors(window);
    // A formula of one point may start anywhere, with the rate there.
    if (task_.points() == 1 && window.size() > x_.size()) {
        const Point end = v_.point(time_, {window.begin(), window.begin() + std::ssize(x_)});
        const TracedVector rates = v_.at(all_rates(v_), end);
        const Traced is_stale = task_.vectors() > 0 ? 1 : restarts_;
        for (std::size_t i = 0; i < x_.size(); ++i)
            window[x_.size() + i] = choose(is_stale, rates[i], window[x_.size() + i]);
    }
    set(v_.window, window);
    run_.place = place_;
    // The pieces of a fixed step are forgotten when the next is planned.
    if (!task_.is_fixed()) forget_pieces(1);
}

/// These variables last only for a launch. The next then comes to the same guess in the same way.
void Builder::repeat_newton() {
    repeats_ = choose(is_whole_, 0, repeats_ + !passes_);
    set(guess_, iterate_, !passes_);
}

void Builder::forget_pieces(Traced where) {
    run_.scanned = choose(where, 0, run_.scanned);
    run_.aim = choose(where, infinity, run_.aim);
}

void Builder::renew_vectors(TracedVector& x) {
    const double least_share =
        task_.info.is_map ? 0 : runtime::unit_vectors::wiped_share * task_.number.epsilon / runtime::epsilon;
    const std::size_t size = task_.info.own_states();
    runtime::unit_vectors::orthonormalise<Traced>(
        size, task_.vectors(), least_share, runtime::unit_vectors::vectors_in(x.data(), size),
        [&](std::size_t k, Traced, Traced length) { v_.stretches[k] *= length; });
}

/// A logarithm costs as much as a small step, so it is taken only before a product leaves the range of the numbers.
void Builder::take_logarithms() {
    const double most = std::pow(task_.number.most, 0.25);
    Traced is_due;
    for (const Traced& stretch : v_.stretches)
        is_due = is_due || (stretch > 0 && runtime::straying<Traced>(stretch, 1 / most, most) > 0);
    v_.when(is_due, [&] {
        for (std::size_t k = 0; k < v_.growth.size(); ++k)
            v_.growth[k] += v_.apply(Op::Log, std::exchange(v_.stretches[k], 1));
    });
}

Loop run_loop(const Task& task, Stage stage) {
    Loop loop{task.model.graph, stage};
    Builder(task, loop).build();
    return loop;
}

}  // namespace odec::compiler::device

#include "runtime/events/scanner.hpp"

namespace odec::runtime {
namespace {

constexpr std::size_t last = Resolution::places.size() - 1;

// Then the driver looks at its budgets.
constexpr int pieces_per_call = 1000;
// Of the first step, for the first piece. Pieces grow quickly, and one that is too long can hide a swing.
constexpr double first_share = 1.0 / 256;
constexpr double growth = 2;
// The piece after one that had to be cut, as a share of the last length that failed.
constexpr double shrinkage = 0.6;
// A piece is stretched by this much to reach the end of the step.
constexpr double stretch = 1.05;
// Two ends alone vouch for a piece only this much longer than the last that had inner samples.
constexpr double max_unsampled_growth = 1.5;
// What is still rough after this many cuts is noise or a pole, and its samples must do.
constexpr int max_cuts = 14;
// After every so many in one step, it is worth finding how much of each function is rounding.
constexpr int cuts_before_noise = 4;
// As a share of the position. In a shorter piece the samples differ by little more than rounding.
constexpr double shortest_piece = 1e-12;

// Of the step: for a crossing at its very start, which no relative precision would end.
constexpr double narrowest_bracket = 1e-30;
// A bisection every so often bounds the work on a function that jumps.
constexpr int bisection_period = 8;
// Rounding makes g a staircase, along whose flats the moves must grow.
constexpr double flat_growth = 4;
// A bracket across which g has come to differ this much more than at first holds a pole.
constexpr double pole_growth = 1000;

}  // namespace

void Scanner::begin_step(Stepper& stepper) {
    position_ = 0;
    cuts_in_step_ = 0;
    noise_.clear();
    may_hide_features_ = features_.are_possible() && !features_.is_tame(stepper.segment(), 0, 1);
    is_past_singularity_ = is_past_singularity_ && may_hide_features_;
    if (before_.size() == switches_.g.size()) return;
    for (Vector* values : {&before_, &trial_, &last_change_}) values->resize(switches_.g.size());
    for (Vector& values : samples_) values.resize(switches_.g.size());
}

void Scanner::sample(Stepper& stepper, double fraction, Vector& g) {
    if (fraction != 1) stepper.segment().evaluate(fraction, x_.data());
    switches_.evaluate(stepper.time_at(fraction).high, fraction != 1 ? x_.data() : stepper.state(), g);
}

bool Scanner::is_plainly_clear() const {
    for (std::size_t i = 0; i < before_.size(); ++i) {
        const double change = std::max(std::abs(samples_[last][i] - switches_.g[i]), last_change_[i]);
        if (!Resolution::is_plainly_clear(switches_.scanned[i], samples_[last][i], change)) return false;
    }
    return true;
}

double Scanner::trusted_share() const {
    double share = 1;
    for (std::size_t i = 0; i < before_.size(); ++i) {
        const std::array samples{samples_[0][i], samples_[1][i], samples_[2][i], samples_[3][i]};
        share = std::min(share, Resolution::trusted_share(switches_.scanned[i], switches_.g[i], samples,
                                                          i < noise_.size() ? noise_[i] : 0));
    }
    return share;
}

double Scanner::place(std::size_t k, double end) const {
    return k == last ? end : position_ + Resolution::places[k] * (end - position_);
}

/// Halves the piece until nothing can hide between its samples, and gives its end.
double Scanner::stop_before_features(Stepper& stepper, double end) {
    const Segment& segment = stepper.segment();
    const double whole = end;
    while (!features_.is_tame(segment, position_, end)) {
        if (features_.is_harmless(segment, position_, end, samples_[last])) break;
        // An argument may be rounding noise, which is never tame, and cutting every piece would make the scan crawl.
        if (is_past_singularity_ || end - position_ < shortest_piece) {
            is_past_singularity_ = true;
            return end;
        }
        end = position_ + Resolution::cut * (end - position_);
        sample(stepper, end, samples_[last]);
    }
    is_past_singularity_ = false;
    if (end != whole) piece_ = (end - position_) * std::abs(stepper.step());
    return end;
}

/// Cuts the piece until its samples can be trusted. Gives its end, and chooses the length of the next.
double Scanner::resolve(Stepper& stepper, double end) {
    const double length = std::abs(stepper.step());
    double next_piece = std::max(piece_, growth * (end - position_) * length);
    for (int cuts = 0;; ++cuts) {
        for (std::size_t k = 0; k < last; ++k) sample(stepper, place(k, end), samples_[k]);
        if (cuts > 0 && ++cuts_in_step_ % cuts_before_noise == 0)
            noise_ = switches_.find_roundings(stepper.time_at(end).high, x_.data());
        const double share = trusted_share();
        if (share == 1 || cuts == max_cuts || (end - position_) * share < shortest_piece * position_) {
            // If cutting did not help, the next pieces are long ones, lest noise make the scan crawl.
            piece_ = cuts == max_cuts ? growth * piece_ : next_piece;
            resolved_piece_ = (end - position_) * length;
            return end;
        }
        if (share == Resolution::cut) next_piece = shrinkage * (end - position_) * length;
        end = position_ + share * (end - position_);
        sample(stepper, end, samples_[last]);
    }
}

Scanner::Result Scanner::scan(Stepper& stepper) {
    const double length = std::abs(stepper.step());
    Vector& g = switches_.g;
    if (piece_ == 0) piece_ = first_share * length;
    for (int pieces = 0; position_ < 1; ++pieces) {
        if (pieces == pieces_per_call) return Result::Unfinished;
        double end =
            position_ + stretch * piece_ / length >= 1 ? 1 : position_ + std::max(piece_ / length, 4 * epsilon);
        sample(stepper, end, samples_[last]);
        if (may_hide_features_) end = stop_before_features(stepper, end);
        const double piece = (end - position_) * length;
        const bool is_clear = piece <= max_unsampled_growth * resolved_piece_ && is_plainly_clear();
        if (is_clear) {
            piece_ = std::max(piece_, growth * piece);
        } else {
            end = resolve(stepper, end);
        }
        for (std::size_t k = is_clear ? last : 0; k <= last; ++k) {
            if (!switches_.is_any_outside(samples_[k])) continue;
            const bool is_first = k == 0 || is_clear;
            before_ = is_first ? g : samples_[k - 1];
            g.swap(samples_[k]);
            locate(stepper, is_first ? position_ : place(k - 1, end), place(k, end));
            forget_changes();
            return Result::Crossing;
        }
        for (std::size_t i = 0; i < g.size(); ++i) {
            const double inner = is_clear ? last_change_[i] / 2 : std::abs(samples_[1][i] - g[i]);
            last_change_[i] = std::max(inner, std::abs(samples_[last][i] - g[i]));
        }
        g.swap(samples_[last]);
        position_ = end;
    }
    return Result::Clear;
}

/// The Illinois method, on whichever function seems to cross first. `before_` and g hold the two ends.
void Scanner::locate(Stepper& stepper, double inside, double outside) {
    Vector& g = switches_.g;
    for (std::size_t i = 0; i < g.size(); ++i) last_change_[i] = std::abs(g[i] - before_[i]);
    double bias = 1;
    double least_move = 0;
    int last_side = 0;
    for (int iteration = 1; outside - inside > std::max(2 * epsilon * outside, narrowest_bracket); ++iteration) {
        double share = 1;
        for (std::size_t i = 0; i < g.size(); ++i) {
            const Range range = switches_.scanned[i];
            if (!range.excludes(g[i])) continue;
            const double bound = g[i] < range.low ? range.low : range.high;
            const double near = bias * std::abs(before_[i] - bound);
            share = std::min(share, near / (near + std::abs(g[i] - bound)));
        }
        const double width = outside - inside;
        const bool is_stuck = std::min(share, 1 - share) * width <= least_move + epsilon * outside;
        least_move = is_stuck ? std::max(flat_growth * least_move, epsilon * outside) : 0;
        const double edge = iteration % bisection_period == 0 ? width / 2 : std::min(least_move, width / 2);
        const double trial = inside + std::clamp(share * width, edge, width - edge);
        sample(stepper, trial, trial_);
        const int side = switches_.is_any_outside(trial_) ? 1 : -1;
        bias = side != last_side ? 1 : side > 0 ? bias / 2 : bias * 2;
        last_side = side;
        (side > 0 ? outside : inside) = trial;
        (side > 0 ? g : before_).swap(trial_);
    }
    for (std::size_t i = 0; i < g.size(); ++i) {
        if (std::abs(g[i] - before_[i]) > pole_growth * last_change_[i]) before_[i] = std::nan("");
    }
    position_ = outside;
}

}  // namespace odec::runtime

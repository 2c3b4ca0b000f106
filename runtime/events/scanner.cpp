#include "runtime/events/scanner.hpp"

#include <tuple>

namespace odec::runtime {
namespace {

constexpr std::size_t last = ScanResolution::places.size() - 1;

// Then the driver looks at its budgets.
constexpr int pieces_per_call = 1000;
// Of the first step, for the first piece. Pieces grow quickly, and one that is too long can hide a swing.
constexpr double first_fraction = 1.0 / 256;
constexpr double growth = 2;
// The piece after one that had to be cut, as a fraction of the last length that failed.
constexpr double shrinkage = 0.6;
// A piece is stretched by this much to reach the end of the step.
constexpr double stretch = 1.05;
// Two ends alone vouch for a piece only this much longer than the last that had inner samples.
constexpr double max_unsampled_growth = 1.5;
// What is still rough after this many cuts is noise or a pole, and its samples must do.
constexpr int max_cuts = 14;
// After every so many in one step, it is worth finding how much of each function is rounding.
constexpr int cuts_before_noise = 4;
// This is a fraction of the position. In a shorter piece the samples differ by little more than rounding.
constexpr double shortest_piece = 1e-12;

// This is a fraction of the step. It serves a crossing at its very start, which no relative precision would end.
constexpr double narrowest_bracket = 1e-30;
// A bisection every so often bounds the work on a function that jumps.
constexpr int bisection_period = 8;
// These are fractions of a bracket. A function that has just crossed is within rounding of its level, and may seem to
// cross back there. So the search first comes in from the far end, for any point at which it is well inside.
constexpr double close_return = 1e-3;
constexpr double return_probe = 0.125;
// Rounding makes g a staircase, along whose flats the moves must grow.
constexpr double flat_growth = 4;
// A bracket across which g has come to differ this much more than at first holds a pole.
constexpr double pole_growth = 1000;
// This is a fraction of the position. With many switches each sample is dear, and the last few digits would take half
// of them.
constexpr double coarse_precision = 0x1p-42;

// This is a fraction of the step: how far past a polynomial's root the first sample may lie, and the last.
constexpr double max_first_overshoot = 1e-11;
constexpr double max_overshoot = 1e-8;
constexpr double overshoot_growth = 4;
constexpr double overshoot_decay = 0.95;

/// Whether a function is near enough to its level for its shape to matter, as in ScanResolution::trusted_fraction.
struct IsNear {
    RangesView ranges;
    const double* first;
    std::array<const double*, ScanResolution::places.size()> samples;

    [[gnu::always_inline]] auto operator()(auto at) const {
        auto margin = ranges.margin(at, first);
        decltype(margin) variation{};
        for (const double* g : samples) {
            variation = greater(variation, magnitude(at(g) - at(first)));
            margin = lesser(margin, ranges.margin(at, g));
        }
        return margin < ScanResolution::safe_margin * variation;
    }
};

struct NeedsInnerSamples {
    RangesView ranges;
    const double* first;
    const double* last;
    const double* last_change;

    [[gnu::always_inline]] auto operator()(auto at) const {
        const auto change = greater(magnitude(at(last) - at(first)), at(last_change));
        return ScanResolution::needs_inner_samples(ranges.margin(at, last), change);
    }
};

/// `middle` is null for a piece that had no inner samples.
[[gnu::always_inline]] inline void note_changes(double* __restrict changes, const double* first, const double* middle,
                                                const double* end, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) {
        const double change = std::abs(end[i] - first[i]);
        changes[i] = middle == nullptr ? ScanResolution::recent_change(changes[i], change)
                                       : std::max(std::abs(middle[i] - first[i]), change);
    }
}

}  // namespace

Scanner::Scanner(Problem& problem, Switches& switches)
    : switches_(switches), features_(problem, switches), x_(problem.size) {
    if (switches.are_many() && std::ranges::all_of(problem.info.switches, &Switch::is_affine))
        screen_.emplace(switches);
}

void Scanner::reset() {
    piece_ = resolved_piece_ = overshoot_ = 0;
    is_past_singularity_ = false;
    if (screen_) screen_->reset();
}

bool Scanner::trusts_whole_steps() const { return piece_ > 0 && stretch * piece_ >= scanned_step_; }

bool Scanner::trusts_ends(double step) const {
    return was_plainly_clear_ && piece_ >= growth * step && step <= max_unsampled_growth * resolved_piece_;
}

void Scanner::catch_up(const Stepper& stepper) {
    switches_.evaluate(stepper.step_start().high, stepper.state_before());
    forget_changes();
}

void Scanner::begin_step(Stepper& stepper) {
    scanned_step_ = std::abs(stepper.step());
    position_ = 0;
    sampled_ = crossed_at_ = -1;
    cuts_in_step_ = pieces_ = 0;
    noise_.clear();
    // While the solution slides, modes vary within a step.
    is_screened_ = screen_ && switches_.g.size() == switches_.size();
    may_hide_features_ = features_.are_possible() && !features_.is_resolved(stepper.segment(), 0, 1);
    is_past_singularity_ = is_past_singularity_ && may_hide_features_;
    is_rest_clear_ = false;
    fit_regime();
}

bool Scanner::take_crossing(const LocatedCrossing& crossing, Time start, double step) {
    const auto& [fields, results] = crossing;
    if (results[fields.is_found] == 0) return false;
    fit_regime();
    sampled_ = results[fields.fraction];
    results.read(fields.x, x_.data());
    switches_.evaluate(start.plus(sampled_ * step).high, x_.data(), trial_);
    if (!switches_.is_any_outside(trial_)) return false;
    switches_.g.swap(trial_);
    results.read(fields.before, before_.data());
    position_ = crossed_at_ = sampled_;
    cuts_in_step_ = pieces_ = 0;
    noise_.clear();
    // The kernel has seen to the features, but other modes may bring others.
    is_screened_ = is_past_singularity_ = false;
    may_hide_features_ = features_.are_possible();
    is_rest_clear_ = results[fields.is_mark] != 0;
    forget_changes();
    return true;
}

void Scanner::fit_regime() {
    if (before_.size() == switches_.g.size()) return;
    for (Vector* values : {&before_, &trial_, &last_change_}) values->resize(switches_.g.size());
    for (Vector& values : samples_) values.resize(switches_.g.size());
}

void Scanner::sample(Stepper& stepper, double fraction, Vector& g) {
    if (fraction != 1) stepper.segment().evaluate(sampled_ = fraction, x_.data());
    switches_.evaluate(stepper.time_at(fraction).high, fraction != 1 ? x_.data() : stepper.state(), g);
}

const double* Scanner::state(Stepper& stepper) {
    if (position_ == 1) return stepper.state();
    if (std::exchange(sampled_, position_) != position_) stepper.segment().evaluate(position_, x_.data());
    return x_.data();
}

/// Goes to the first sample after the screen's root at which a function has crossed. False if none is near.
bool Scanner::step_past_root(Stepper& stepper) {
    const double length = std::abs(stepper.step());
    const double root = screen_->root();
    double overshoot =
        std::max({std::min(overshoot_ / length, max_first_overshoot), 2 * epsilon * root, narrowest_bracket});
    double end = root;
    for (bool has_crossed = false; !has_crossed; overshoot *= has_crossed ? 1 : overshoot_growth) {
        if (overshoot > max_overshoot) return false;
        end = std::min(root + overshoot, 1.0);
        sample(stepper, end, trial_);
        const IsOutside is_outside{switches_.scanned.view(), trial_.data()};
        const std::size_t count = trial_.size();
        for (std::size_t i = find_next(0, count, is_outside); i < count; i = find_next(i + 1, count, is_outside)) {
            const double bound = std::clamp(trial_[i], switches_.scanned[i].low, switches_.scanned[i].high);
            const double slope = screen_->slope(i, end);
            if (!(std::abs(trial_[i] - bound) <= max_overshoot * std::abs(slope))) return false;
            before_[i] = bound - overshoot * slope;
            has_crossed = true;
        }
    }
    switches_.g.swap(trial_);
    position_ = end;
    overshoot_ = overshoot_decay * overshoot * length;
    return true;
}

/// Nothing if the functions themselves do not bear out their polynomials. The samples must then decide.
std::optional<Scanner::Result> Scanner::scan_by_screen(Stepper& stepper) {
    if (position_ == 1) return Result::Clear;
    forget_changes();
    switch (screen_->search(stepper.segment(), position_)) {
        case Screen::Finding::Clear:
            sample(stepper, 1, trial_);
            if (switches_.is_any_outside(trial_)) break;
            switches_.g.swap(trial_);
            position_ = 1;
            return Result::Clear;
        case Screen::Finding::Crossing:
            if (step_past_root(stepper)) return Result::Crossing;
            break;
        case Screen::Finding::Unsure: break;
    }
    is_screened_ = false;
    piece_ = ScanResolution::cut * std::abs(stepper.step());
    return std::nullopt;
}

bool Scanner::is_plainly_clear() const {
    return !is_any(before_.size(), NeedsInnerSamples{switches_.scanned.view(), switches_.g.data(),
                                                     samples_[last].data(), last_change_.data()});
}

double Scanner::trusted_fraction() const {
    double fraction = 1;
    const IsNear is_near{switches_.scanned.view(),
                         switches_.g.data(),
                         {samples_[0].data(), samples_[1].data(), samples_[2].data(), samples_[3].data()}};
    for_each_found(before_.size(), is_near, [&](std::size_t i) {
        const std::array samples{samples_[0][i], samples_[1][i], samples_[2][i], samples_[3][i]};
        fraction = std::min(fraction, ScanResolution::trusted_fraction(switches_.scanned[i], switches_.g[i], samples,
                                                                       i < noise_.size() ? noise_[i] : 0));
    });
    return fraction;
}

double Scanner::place(std::size_t k, double end) const {
    return k == last ? end : position_ + ScanResolution::places[k] * (end - position_);
}

/// Halves the piece until nothing can hide between its samples, and gives its end.
double Scanner::stop_before_features(Stepper& stepper, double end) {
    const Segment& segment = stepper.segment();
    const double whole = end;
    while (!features_.is_resolved(segment, position_, end)) {
        if (features_.is_harmless(segment, position_, end, samples_[last])) break;
        // An argument may be rounding noise, which is never resolved, and cutting every piece would make the scan
        // crawl.
        if (is_past_singularity_ || end - position_ < shortest_piece) {
            is_past_singularity_ = true;
            return end;
        }
        end = position_ + ScanResolution::cut * (end - position_);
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
        const double fraction = trusted_fraction();
        if (fraction == 1 || cuts == max_cuts || (end - position_) * fraction < shortest_piece * position_) {
            // If cutting did not help, the next pieces are long ones, lest noise make the scan crawl.
            piece_ = cuts == max_cuts ? growth * piece_ : next_piece;
            resolved_piece_ = (end - position_) * length;
            return end;
        }
        if (fraction == ScanResolution::cut) next_piece = shrinkage * (end - position_) * length;
        end = position_ + fraction * (end - position_);
        sample(stepper, end, samples_[last]);
    }
}

Scanner::Result Scanner::scan(Stepper& stepper) {
    if (is_rest_clear_) {
        pass_over(stepper);
        position_ = 1;
        return Result::Clear;
    }
    if (is_screened_) {
        if (const auto result = scan_by_screen(stepper)) return *result;
    }
    const double length = std::abs(stepper.step());
    Vector& g = switches_.g;
    if (piece_ == 0) piece_ = first_fraction * length;
    for (int pieces = 0; position_ < 1; ++pieces) {
        if (pieces == pieces_per_call) return Result::Unfinished;
        ++pieces_;
        double end =
            position_ + stretch * piece_ / length >= 1 ? 1 : position_ + std::max(piece_ / length, 4 * epsilon);
        sample(stepper, end, samples_[last]);
        if (may_hide_features_) end = stop_before_features(stepper, end);
        const double piece = (end - position_) * length;
        const bool is_clear = piece <= max_unsampled_growth * resolved_piece_ && is_plainly_clear();
        was_plainly_clear_ = is_clear;
        if (is_clear) {
            piece_ = std::max(piece_, growth * piece);
        } else {
            end = resolve(stepper, end);
        }
        for (std::size_t k = is_clear ? last : 0; k <= last; ++k) {
            if (!switches_.is_any_outside(samples_[k])) continue;
            const bool is_first = k == 0 || is_clear;
            std::optional<double> guess;
            if (!is_clear) guess = std::lerp(position_, end, guess_crossing(k));
            before_ = is_first ? g : samples_[k - 1];
            g.swap(samples_[k]);
            locate(stepper, is_first ? position_ : place(k - 1, end), place(k, end), guess);
            forget_changes();
            return Result::Crossing;
        }
        dispatch<note_changes>(last_change_.data(), g.data(), is_clear ? nullptr : samples_[1].data(),
                               samples_[last].data(), g.size());
        g.swap(samples_[last]);
        position_ = end;
    }
    return Result::Clear;
}

/// Where in the piece the first of the functions that are outside at sample k crosses, by the quartic through its
/// samples.
double Scanner::guess_crossing(std::size_t k) const {
    double first = 1;
    for_each_found(before_.size(), IsOutside{switches_.scanned.view(), samples_[k].data()}, [&](std::size_t i) {
        const double bound = std::clamp(samples_[k][i], switches_.scanned[i].low, switches_.scanned[i].high);
        const std::array samples{samples_[0][i], samples_[1][i], samples_[2][i], samples_[3][i]};
        first = std::min(first, ScanResolution::guess_root(switches_.g[i], samples, bound, k));
    });
    return first;
}

/// Anderson and Björck's false position, on whichever function seems to cross first. `before_` and g hold the two ends.
void Scanner::locate(Stepper& stepper, double inside, double outside, std::optional<double> guess) {
    Vector& g = switches_.g;
    dispatch<note_changes>(last_change_.data(), before_.data(), g.data(), g.data(), g.size());
    const auto for_each_outside = [&](const auto& visit) {
        for_each_found(g.size(), IsOutside{switches_.scanned.view(), g.data()}, visit);
    };
    const double precision = switches_.are_many() ? coarse_precision : epsilon;
    double bias = 1;
    double least_move = 0;
    int last_side = 0;
    for (int iteration = 1; outside - inside > std::max(2 * precision * outside, narrowest_bracket); ++iteration) {
        double fraction = 1;
        std::size_t first = 0;
        double level = 0;
        for_each_outside([&](std::size_t i) {
            const Range range = switches_.scanned[i];
            const double bound = g[i] < range.low ? range.low : range.high;
            const double near = bias * std::abs(before_[i] - bound);
            const double own = near / (near + std::abs(g[i] - bound));
            if (own <= fraction) std::tie(fraction, first, level) = std::tuple(own, i, bound);
        });
        const double width = outside - inside;
        if (iteration == 1 && guess > inside && guess < outside) fraction = (*guess - inside) / width;
        if (inside == crossed_at_ && fraction < close_return) fraction = return_probe;
        const bool is_stuck = std::min(fraction, 1 - fraction) * width <= least_move + precision * outside;
        least_move = is_stuck ? std::max(flat_growth * least_move, precision * outside) : 0;
        const double edge = iteration % bisection_period == 0 ? width / 2 : std::min(least_move, width / 2);
        const double trial = inside + std::clamp(fraction * width, edge, width - edge);
        sample(stepper, trial, trial_);
        const int side = switches_.is_any_outside(trial_) ? 1 : -1;
        // The end that stays counts for less, by as much as the other has failed to close in.
        const double gain = 1 - (trial_[first] - level) / ((side > 0 ? g : before_)[first] - level);
        const double weight = gain > 0 && gain <= 1 ? gain : 0.5;
        bias = (side != last_side ? 1 : bias) * (side > 0 ? weight : 1 / weight);
        last_side = side;
        (side > 0 ? outside : inside) = trial;
        (side > 0 ? g : before_).swap(trial_);
    }
    for_each_outside([&](std::size_t i) {
        if (std::abs(g[i] - before_[i]) > pole_growth * last_change_[i]) before_[i] = std::nan("");
    });
    position_ = crossed_at_ = outside;
}

}  // namespace odec::runtime

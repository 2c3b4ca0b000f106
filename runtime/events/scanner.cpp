#include "runtime/events/scanner.hpp"

namespace odec::runtime {
namespace {

// Uneven, so that no periodic function looks constant. The parabola goes through 0, the second and the last.
constexpr std::array places{0.1837, 0.5, 0.7913, 1.0};
constexpr int pieces_per_call = 1000;
// What is still rough after this many cuts is noise or a pole, and its samples must do.
constexpr int max_cuts = 14;
constexpr double first_share = 1.0 / 256;

}  // namespace

Scanner::Scanner(Problem& problem, Watch& watch)
    : switches_(problem.kernel(KernelKind::Switches)),
      watch_(watch),
      x_(problem.size),
      before_(problem.modes.size()),
      trial_(before_),
      last_change_(before_) {
    samples_.fill(before_);
}

void Scanner::reset() { piece_ = last_piece_ = 0; }

void Scanner::sample(Stepper& stepper, double fraction, Vector& g) {
    if (fraction != 1) stepper.interpolate(fraction, x_.data());
    switches_(stepper.time_at(fraction).high, fraction != 1 ? x_.data() : stepper.state(), g.data());
}

bool Scanner::is_any_outside(const Vector& g) const {
    for (std::size_t i = 0; i < g.size(); ++i) {
        if (watch_.is_outside(i, g[i])) return true;
    }
    return false;
}

/// Far from its bounds, and slow over two pieces running, a function needs no look inside the piece.
bool Scanner::is_plainly_clear() const {
    constexpr double room = 16;
    for (std::size_t i = 0; i < before_.size(); ++i) {
        const double change = std::max(std::abs(samples_[3][i] - watch_.g[i]), last_change_[i]);
        if (watch_.margin(i, samples_[3][i]) < room * change) return false;
    }
    return true;
}

/// 1 if the samples show every crossing in the piece; otherwise the share of it to try instead.
double Scanner::trusted_share() const {
    double share = 1;
    for (std::size_t i = 0; i < before_.size(); ++i) {
        const double first = watch_.g[i];
        const double curve = 2 * (samples_[3][i] - first) - 4 * (samples_[1][i] - first);
        const double slope = samples_[3][i] - first - curve;
        const auto parabola = [&](double s) { return first + s * (slope + s * curve); };
        const double misfit =
            std::max(std::abs(samples_[0][i] - parabola(places[0])), std::abs(samples_[2][i] - parabola(places[2])));
        double variation = 0;
        double margin = watch_.margin(i, first);
        for (const Vector& g : samples_) {
            variation = std::max(variation, std::abs(g[i] - first));
            margin = std::min(margin, watch_.margin(i, g[i]));
        }
        if (!(margin < 30 * variation)) continue;
        const double turn = -slope / (2 * curve);
        const auto is_near = [&](double s) { return std::abs(watch_.margin(i, parabola(s))) < 4 * misfit; };
        const auto may_graze_at = [&](double s) { return std::abs(slope + 2 * s * curve) < 24 * misfit && is_near(s); };
        const bool turns = turn > 0 && turn < 1;
        if (misfit > 0.1 * variation || may_graze_at(0) || may_graze_at(1) || (turns && is_near(turn))) {
            share = std::min(share, 0.5);
        } else if (turns && margin >= 0 && watch_.margin(i, parabola(turn)) < 0) {
            share = std::min(share, turn);
        }
    }
    return share;
}

Scanner::Result Scanner::scan(Stepper& stepper) {
    const double length = std::abs(stepper.step());
    if (piece_ == 0) piece_ = first_share * length;
    for (int pieces = 0; position_ < 1; ++pieces) {
        if (pieces == pieces_per_call) return Result::Unfinished;
        double end = position_ + 1.05 * piece_ / length >= 1 ? 1 : position_ + std::max(piece_ / length, 4 * epsilon);
        const auto place = [&](std::size_t k) { return k == 3 ? end : position_ + places[k] * (end - position_); };
        sample(stepper, end, samples_[3]);
        const bool is_clear = (end - position_) * length <= 1.5 * last_piece_ && is_plainly_clear();
        int cuts = 0;
        double next_piece = std::max(piece_, 2 * (end - position_) * length);
        for (; !is_clear; ++cuts) {
            for (std::size_t k = 0; k < 3; ++k) sample(stepper, place(k), samples_[k]);
            const double share = trusted_share();
            if (share == 1 || cuts == max_cuts || (end - position_) * share < 1e-12 * position_) break;
            if (share == 0.5) next_piece = 0.6 * (end - position_) * length;
            end = position_ + share * (end - position_);
            sample(stepper, end, samples_[3]);
        }
        // Cutting did not help, so the next pieces are long ones, lest noise make the scan crawl.
        piece_ = cuts == max_cuts ? 2 * piece_ : next_piece;
        for (std::size_t k = is_clear ? 3 : 0; k < 4; ++k) {
            if (!is_any_outside(samples_[k])) continue;
            before_ = k == 0 || is_clear ? watch_.g : samples_[k - 1];
            watch_.g.swap(samples_[k]);
            locate(stepper, k == 0 || is_clear ? position_ : place(k - 1), place(k));
            last_piece_ = 0;
            return Result::Crossing;
        }
        for (std::size_t i = 0; i < before_.size(); ++i) {
            const double inner = is_clear ? last_change_[i] / 2 : std::abs(samples_[1][i] - watch_.g[i]);
            last_change_[i] = std::max(inner, std::abs(samples_[3][i] - watch_.g[i]));
        }
        // A glance vouches for no longer piece than the last close look did.
        if (!is_clear) last_piece_ = (end - position_) * length;
        watch_.g.swap(samples_[3]);
        position_ = end;
    }
    return Result::Clear;
}

/// The Illinois method, on whichever function seems to cross first. `before_` and the watch hold the two ends.
void Scanner::locate(Stepper& stepper, double inside, double outside) {
    double bias = 1;
    double least_move = 0;
    int last_side = 0;
    for (int iteration = 0; outside - inside > std::max(2 * epsilon * outside, 1e-30); ++iteration) {
        double share = 1;
        for (std::size_t i = 0; i < before_.size(); ++i) {
            if (!watch_.is_outside(i, watch_.g[i])) continue;
            const double bound = watch_.g[i] < watch_.low[i] ? watch_.low[i] : watch_.high[i];
            const double near = bias * std::abs(before_[i] - bound);
            share = std::min(share, near / (near + std::abs(watch_.g[i] - bound)));
        }
        const double width = outside - inside;
        // Rounding makes g a staircase, along whose flats the moves must grow.
        const bool is_stuck = std::min(share, 1 - share) * width <= least_move + epsilon * outside;
        least_move = is_stuck ? std::max(4 * least_move, epsilon * outside) : 0;
        const double edge = iteration % 8 == 7 ? width / 2 : std::min(least_move, width / 2);
        const double trial = inside + std::clamp(share * width, edge, width - edge);
        sample(stepper, trial, trial_);
        const int side = is_any_outside(trial_) ? 1 : -1;
        bias = side != last_side ? 1 : side > 0 ? bias / 2 : bias * 2;
        last_side = side;
        (side > 0 ? outside : inside) = trial;
        (side > 0 ? watch_.g : before_).swap(trial_);
    }
    position_before_ = inside;
    position_ = outside;
}

}  // namespace odec::runtime

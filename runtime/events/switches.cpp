#include "runtime/events/switches.hpp"

#include <iterator>
#include <random>

#include "runtime/problem/frame.hpp"

namespace odec::runtime {
namespace {

using Kind = Switch::Kind;

constexpr double tiniest = std::numeric_limits<double>::denorm_min();
// It is measured in widths of its band: so far out, a function does not come back by error alone.
constexpr double well_clear = 1000;
// Of each argument, in a function of a few operations, with room for a probe in which they partly cancel.
constexpr double roundings = 32;
// This is a fraction of a function's terms: 10⁸ times their rounding, in case its gains have grown since they were
// found.
constexpr double dwarfing_fraction = 1e-6;
constexpr int uses_between_gains = 32;

double beside(double level, int side) { return side == 0 ? level : std::nextafter(level, side * infinity); }

template <class Size>
[[gnu::always_inline]] inline void scale_probe(double* __restrict out, const double* probe, Size size, std::size_t n) {
    for (std::size_t k = 0; k < n; ++k) out[k] = probe[k] * size(k);
}

[[gnu::always_inline]] inline void keep_largest(double* __restrict most, const double* values, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) most[i] = std::max(most[i], finite_or_zero(std::abs(values[i])));
}

}  // namespace

Switches::Switches(Problem& problem, const Tolerance& tolerance, State& state)
    : g(state.g),
      scanned(state.scanned),
      awaited(state.awaited),
      direction(state.direction),
      problem_(problem),
      tolerance_(tolerance),
      kernel_(&problem.kernel(KernelKind::Switches)),
      state_(state),
      marked_modes_(problem.info.switches.size(), std::nan("")),
      change_(problem.size),
      part_(marked_modes_.size()),
      drifts_(part_),
      roundings_(part_),
      uncertainties_(part_) {
    g = part_;
    state_.ranges = scanned = awaited = Ranges(g.size());
    state_.roles.resize(g.size());
    touched_.reserve(size());
    // Sizes from 1/2 to 3/2. Signs alternate in one, so that no difference of neighbours cancels in both.
    std::minstd_rand random;
    for (std::size_t k = 0; k <= problem.size; ++k) {
        for (Vector& probe : probes_) {
            random.discard(1);
            probe.push_back(0.5 + static_cast<double>(random()) / std::minstd_rand::max());
        }
        if (k % 2 != 0) probes_[1][k] = -probes_[1][k];
    }
}

void Switches::reset() {
    std::ranges::fill(problem_.modes, 0.0);
    std::ranges::fill(state_.roles, Role::Watched);
    if (problem_.modes.size() > size()) {
        for (std::size_t i = 0; i < size(); ++i) set_sides(i, std::nan(""), std::nan(""));
    }
    state_.widened.clear();
    uses_of_gains_ = 0;
    for (std::size_t i = 0; i < size(); ++i) {
        const bool is_pin = about(i).kind == Kind::Pin;
        set(i, 0, is_pin ? Range{-tolerance_.absolute()[about(i).state], infinity} : Range{infinity, -infinity});
    }
}

bool Switches::has_band(std::size_t i, Band band) const {
    const auto found = std::ranges::find(state_.widened, i, &Widened::index);
    return found != state_.widened.end() && found->band == band;
}

/// Where that piece begins.
double Switches::knot(std::size_t i, double piece) const {
    if (!(piece > 0)) return -infinity;
    if (const auto& knots = about(i).knots)
        return piece <= static_cast<double>(knots->size()) ? (*knots)[static_cast<std::size_t>(piece) - 1] : infinity;
    return problem_.setup.past->start_of(piece);
}

/// A run mostly stays in its piece or moves on to the next.
double Switches::piece_at(std::size_t i, double value) const {
    const auto& knots = about(i).knots;
    if (!knots) return problem_.setup.past->stretch_at(value);
    for (const double piece : {mode(i), mode(i) + 1}) {
        if (knot(i, piece) <= value && value < knot(i, piece + 1)) return piece;
    }
    return static_cast<double>(std::ranges::upper_bound(*knots, value) - knots->begin());
}

void Switches::follow_past() {
    const double kink = problem_.setup.past->start_of(problem_.setup.past->stretch_at(infinity));
    for (std::size_t i = 0; i < size(); ++i) {
        if (!about(i).reads_past() || state_.ranges[i].high < kink) continue;
        state_.ranges.set(i, {state_.ranges[i].low, beside(kink, -1)});
        set_role(i, state_.roles[i]);
        if (is_outside(i)) update(i, nullptr);
    }
}

double Switches::nearest_level(std::size_t i, double value) const {
    if (about(i).kind == Kind::Piece) {
        const double piece = mode_at(i, value);
        return value - knot(i, piece) <= knot(i, piece + 1) - value ? knot(i, piece) : knot(i, piece + 1);
    }
    return about(i).kind == Kind::Floor ? std::round(value) : 0;
}

double Switches::mode_at(std::size_t i, double value) const {
    switch (about(i).kind) {
        case Kind::Positive: return value > 0 ? 1 : 0;
        case Kind::NonNegative: return value >= 0 ? 1 : 0;
        case Kind::Zero: return value == 0 ? 1 : 0;
        case Kind::Floor: return std::floor(value);
        case Kind::Piece: return piece_at(i, value);
        case Kind::Pin: break;
    }
    return mode(i);
}

double Switches::mode_beside(std::size_t i, double level, int side) const { return mode_at(i, beside(level, side)); }

Range Switches::range_at(std::size_t i, double value) const {
    const Kind kind = about(i).kind;
    if (kind == Kind::Floor) return {std::floor(value), std::max(value, beside(std::floor(value) + 1, -1))};
    if (kind == Kind::Piece) {
        const double piece = piece_at(i, value);
        return {knot(i, piece), std::max(value, beside(knot(i, piece + 1), -1))};
    }
    if (value > 0 || (value == 0 && kind == Kind::NonNegative))
        return {kind == Kind::NonNegative ? 0 : tiniest, infinity};
    if (kind == Kind::Positive) return {-infinity, 0};
    return value < 0 ? Range{-infinity, -tiniest} : Range{0, 0};
}

void Switches::imagine_modes(double t, const double* x, const std::function<bool(std::size_t)>& is_kept) {
    real_modes_ = problem_.modes;
    imagined_g_.resize(g.size());
    // Outer switches read the modes of inner ones.
    for (std::size_t round = 0, changes = 1; changes > 0 && round < size(); ++round) {
        evaluate(t, x, imagined_g_);
        changes = 0;
        for (std::size_t i = 0; i < size(); ++i) {
            if (state_.roles[i] == Role::Held || about(i).kind == Kind::Pin || is_kept(i)) continue;
            const double imagined =
                state_.ranges[i].excludes(imagined_g_[i]) ? mode_at(i, imagined_g_[i]) : real_modes_[i];
            changes += std::exchange(problem_.modes[i], imagined) != imagined ? 1 : 0;
        }
    }
}

void Switches::mark_modes() {
    for (const std::size_t i : touched_) marked_modes_[i] = std::nan("");
    touched_.clear();
}

void Switches::set_mode(std::size_t i, double mode) {
    if (std::isnan(marked_modes_[i])) {
        touched_.push_back(i);
        marked_modes_[i] = std::isnan(problem_.modes[i]) ? infinity : problem_.modes[i];
    }
    problem_.modes[i] = mode;
}

void Switches::list_changed(List<std::size_t>& changed) const {
    changed.clear();
    std::ranges::copy_if(touched_, std::back_inserter(changed),
                         [&](std::size_t i) { return mode(i) != marked_modes_[i]; });
    std::ranges::sort(changed);
}

void Switches::set(std::size_t i, double mode, Range range) {
    set_mode(i, mode);
    state_.ranges.set(i, range);
    set_role(i, state_.roles[i]);
    std::erase_if(state_.widened, [i](const Widened& entry) { return entry.index == i; });
}

void Switches::set_role(std::size_t i, Role role) {
    state_.roles[i] = role;
    scanned.set(i, about(i).is_timed || role == Role::Masked ? Range{} : state_.ranges[i]);
    awaited.set(i, about(i).is_timed && role == Role::Watched ? state_.ranges[i] : Range{});
}

void Switches::set_sides(std::size_t i, double below, double above) {
    const ModeLayout layout{size()};
    problem_.modes[layout.below(i)] = below;
    problem_.modes[layout.above(i)] = above;
}

void Switches::update(std::size_t i, double* x) {
    if (about(i).kind != Kind::Pin) return set(i, mode_at(i, g[i]), range_at(i, g[i]));
    // A dip within the tolerance is only hidden from the rows, since noise around zero would never stop crossing.
    if (mode(i) != 0) return set(i, 0, {-tolerance_.absolute()[about(i).state], infinity});
    x[about(i).state] = 0;
    set(i, 1, {0, infinity});
}

void Switches::take_side(std::size_t i, double level, int side, double margin, Band band) {
    Range range = side == 0 ? Range{level, level} : range_at(i, beside(level, side));
    if (side >= 0) range.low = std::min(range.low, g[i] - margin);
    if (side <= 0) range.high = std::max(range.high, g[i] + margin);
    set(i, mode_beside(i, level, side), range);
    if (side != 0) state_.widened.push_back({i, margin + std::abs(g[i] - level), band});
}

void Switches::narrow_bands() {
    for (std::size_t k = state_.widened.size(); k-- > 0;) {
        const auto [i, width, band] = state_.widened[k];
        if (band != Band::Dead && state_.ranges[i].margin(g[i]) > well_clear * width) update(i, nullptr);
    }
}

void Switches::follow_regime(std::size_t surfaces) {
    load_kernel();
    g.resize(size() + surfaces);
    scanned.resize(size());
    scanned.resize(g.size());
}

void Switches::find_slopes(double t, const double* x, double t_change, const double* x_change, double* slopes) {
    if (slopes_ == nullptr) slopes_ = &problem_.kernel(KernelKind::SwitchSlopes);
    const SwitchSlopesLayout layout(problem_.size);
    ClockArray clock;
    clock[layout.t] = t;
    clock[layout.t_change] = t_change;
    (*slopes_)(clock.data(), x, x_change, slopes);
}

const Vector& Switches::find_drifts(double t, const double* x) {
    problem_.rates(t, x, change_.data());
    if (direction < 0) std::ranges::transform(change_, change_.begin(), std::negate());
    find_slopes(t, x, direction, change_.data(), drifts_);
    return drifts_;
}

bool Switches::is_noise(double drift, std::size_t i, double t, const double* x) {
    constexpr double tolerances = 10;
    nudged_.resize(problem_.size);
    for (std::size_t k = 0; k < nudged_.size(); ++k)
        nudged_[k] = x[k] + tolerances * probe(1, k + 1) * tolerance_.allowed(k, x[k]);
    problem_.rates(t, nudged_.data(), change_.data());
    find_slopes(t, nudged_.data(), 1, change_.data(), part_);
    return std::abs(direction * part_[i] - drift) > std::abs(drift);
}

template <class Size>
void Switches::find_spreads(double t, const double* x, double t_size, Size size_of_state, Vector& spreads) {
    std::ranges::fill(spreads, 0.0);
    for (const Vector& probe : probes_) {
        dispatch<scale_probe<Size>>(change_.data(), probe.data() + 1, size_of_state, problem_.size);
        find_slopes(t, x, probe[0] * t_size, change_.data(), part_);
        dispatch<keep_largest>(spreads.data(), part_.data(), size());
    }
}

const Vector& Switches::find_roundings(double t, const double* x) {
    const auto rounding = [](double value) { return roundings * epsilon * std::abs(value); };
    find_spreads(t, x, rounding(t), [=](std::size_t k) { return rounding(x[k]); }, roundings_);
    return roundings_;
}

/// An affine function's gains change only with the parameters and constant states, so they are found seldom.
bool Switches::dwarfs_rounding(std::size_t i, double t, const double* x, double change) {
    if (!about(i).is_affine || about(i).depth > 0) return false;
    if (uses_of_gains_ == 0) {
        gains_.resize(size());
        find_spreads(t, x, 1, [](std::size_t) { return 1.0; }, gains_);
    }
    uses_of_gains_ = (uses_of_gains_ + 1) % uses_between_gains;
    const double scale = gains_[i] * (std::abs(t) + largest(x, problem_.size));
    return scale > 0 && change > dwarfing_fraction * scale;
}

const Vector& Switches::find_uncertainties(double t, const double* x) {
    const auto allowed = [x, &tolerance = tolerance_](std::size_t k) {
        return tolerance.allowed(k, x[k]) + roundings * epsilon * std::abs(x[k]);
    };
    find_spreads(t, x, roundings * epsilon * std::abs(t), allowed, uncertainties_);
    return uncertainties_;
}

}  // namespace odec::runtime

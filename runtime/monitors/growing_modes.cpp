#include "runtime/monitors/growing_modes.hpp"

#include <fmt/format.h>

#include "runtime/formulas/instability.hpp"

namespace odec::runtime {
namespace {

// A mode that is above the tolerance never lets a step be this long, in units of its own time.
constexpr double hiding_step = 1;
// A mode is hidden if its size is within both of these: so many tolerances, and this fraction of the states.
constexpr double hidden_tolerances = 1000;
constexpr double hidden_fraction = 1e-4;
// While one grows, it is reviewed after so many steps, which are no longer than this.
constexpr std::int64_t steps_while_growing = 16;
constexpr double resolving_step = 0.6;
// An engine of order 5 damps by about the sixth power of that, so a mode that grows slowly needs shorter steps yet.
constexpr double order = 5;
constexpr double least_fraction_of_frequency = 1e-4;
// What was below the tolerance is no longer negligible once it has grown a thousandfold.
constexpr double telling_growth = 6.9;
constexpr std::int64_t most_steps_between = 8192;

/// A review costs about as much as a few steps if the largest block is small, and some tens otherwise.
instability::Reviews schedule_for(std::size_t block) {
    if (block <= 8) return instability::of_small_blocks;
    return block <= max_abscissa_size ? instability::Reviews{6, 256} : instability::Reviews{2, 1024};
}

}  // namespace

void GrowingModes::prepare() {
    if (is_small()) {
        pattern_ = problem_.kernel(KernelKind::PlainJacobian).compiled().patterns.data();
    } else {
        if (!jacobian_) jacobian_.emplace(problem_);
        if (!matrix_) matrix_.emplace(*jacobian_);
        matrix_->prepare();
        pattern_ = jacobian_->pattern();
    }
    if (!blocks_ && has_plain_matrix()) blocks_.emplace(*pattern_);
    // There are no entries until a review has evaluated them.
    pattern_ = nullptr;
}

void GrowingModes::start(double t, const double* x, double span) {
    has_been_stiff_ = false;
    const instability::Reviews schedule = schedule_for(largest_block());
    first_x_ = x;
    span_ = std::abs(span);
    interval_ = schedule.interval(span_);
    watch_ = {t, problem_.stats.steps + schedule.steps_between, schedule.steps_between};
    if (radius_) radius_->reset();
    if (jacobian_) jacobian_->reset();
    if (matrix_) matrix_->reset();
}

/// A state that is exactly 0, or has never moved, is no seed of growth, and no rounding makes it one. One that is below
/// its atol and grows by itself is for SmallStates to follow.
void GrowingModes::mark_dormant(const Step& step) {
    const std::size_t first_unknown = problem_.info.first_unknown();
    is_dormant_.resize(problem_.own);
    for (std::size_t i = 0; i < problem_.own; ++i)
        is_dormant_[i] = i >= first_unknown ||
                         (step.after[i] == step.before[i] && (step.after[i] == 0 || step.after[i] == first_x_[i]));
    if (pattern_ == nullptr) return;
    for_entries(*pattern_, [&](std::size_t row, std::size_t column, int at) {
        if (row != column || row >= problem_.own || !(step.h * entries_[at] > hiding_step)) return;
        if (std::abs(step.after[row]) < noise_below_zero * tolerance_.absolute()[row]) is_dormant_[row] = true;
    });
}

double GrowingModes::radius_at(const Step& step) {
    if (!radius_) radius_.emplace(problem_, tolerance_);
    return radius_->estimate(step.t + step.h, step.after);
}

std::optional<std::size_t> GrowingModes::quicker_than(const Step& step, double times) {
    if (!(std::abs(step.h) * radius_at(step) > times)) return std::nullopt;
    return radius_->leading_state();  // NOLINT(bugprone-unchecked-optional-access): radius_at() has made it.
}

/// A bound on the size of any eigenvalue that grows, from Gershgorin's discs where the Jacobian is a plain matrix.
double GrowingModes::reach_of_growth(const Step& step) {
    if (!has_plain_matrix()) return 2 * radius_at(step);
    centres_.assign(problem_.own, 0);
    radii_.assign(problem_.own, 0);
    for_entries(*pattern_, [&](int row, int column, int at) {
        const double entry = finite_or_zero(entries_[at]);
        (row == column ? centres_ : radii_)[column] +=
            row == column ? std::copysign(1.0, step.h) * entry : std::abs(entry);
    });
    double reach = 0;
    for (std::size_t i = 0; i < problem_.own; ++i) {
        const double edge = centres_[i] + radii_[i];
        if (edge * span_ > 1) reach = std::max(reach, edge * (edge - 2 * std::min(centres_[i], 0.0)));
    }
    return std::sqrt(reach);
}

bool GrowingModes::has_plain_matrix() const {
    return pattern_ != nullptr && pattern_->size() == problem_.own && problem_.info.unknowns == 0;
}

/// It is 0 while the reviews have no need of the Jacobian.
std::size_t GrowingModes::largest_block() const {
    return !has_been_stiff_ ? 0 : blocks_ ? blocks_->largest : problem_.own;
}

Eigenvalues GrowingModes::of_blocks(const DiagonalBlocks& blocks, const Step& step, double least) {
    Eigenvalues found;
    for (std::size_t block = 0; block < blocks.rows.size(); ++block) {
        const int first = blocks.rows.row_starts[block];
        const std::size_t n = blocks.rows.row_starts[block + 1] - first;
        dense_.assign(n * n, 0);
        for (std::size_t i = 0; i < n; ++i) {
            const int row = blocks.rows.columns[first + i];
            if (is_dormant_[row]) continue;
            for (int at = pattern_->row_starts[row]; at < pattern_->row_starts[row + 1]; ++at) {
                const int column = pattern_->columns[at];
                if (blocks.group_of[column] != blocks.group_of[row]) continue;
                dense_[blocks.place_in_group[column] * n + i] =
                    std::copysign(1.0, step.h) * finite_or_zero(entries_[at]);
            }
        }
        std::ranges::copy(growing_eigenvalues(dense_.data(), n, least), std::back_inserter(found));
    }
    return found;
}

Eigenvalues GrowingModes::by_arnoldi(const Step& step, double reach, double least) {
    constexpr double between_shifts = 50;
    constexpr double accuracy = 1e-7;
    const std::size_t n = problem_.own;
    if (!matrix_) matrix_.emplace(*jacobian_);
    weights_.resize(problem_.size);
    tolerance_.weights(step.after, weights_.data());
    // The states are counted in tolerances, which takes out their units.
    const auto invert = [&](double* v) {
        for (std::size_t i = 0; i < n; ++i) v[i] = is_dormant_[i] ? 0 : v[i] / weights_[i];
        const bool is_solved = matrix_->solve_block(v, {weights_.data(), accuracy});
        for (std::size_t i = 0; i < n; ++i) v[i] = is_dormant_[i] ? 0 : v[i] * weights_[i];
        return is_solved && all_finite(v, n);
    };
    Eigenvalues found;
    double gamma = has_found_one() ? longest_step() : std::abs(step.h) / std::sqrt(between_shifts);
    do {
        if (matrix_->factor(std::copysign(gamma, step.h), weights_.data()))
            found = growing_eigenvalues(invert, n, gamma, least);
        gamma /= between_shifts;
    } while (found.empty() && !has_found_one() && gamma * reach * std::sqrt(between_shifts) > 1);
    return found;
}

/// The rate above which a mode must be small, since the step would otherwise bend more than it does.
double GrowingModes::slowest_hidden(Step& step) {
    bend_.resize(in_quads(problem_.size));
    step.segment().evaluate(0.5, bend_.data());
    double bend = 0;
    for (std::size_t i = 0; i < problem_.own - problem_.info.unknowns; ++i)
        bend = std::max(
            bend, 4 * std::abs(step.before[i] - 2 * bend_[i] + step.after[i]) / tolerance_.allowed(i, step.after[i]));
    const double size = std::min(hidden_tolerances, hidden_fraction / tolerance_.level());
    return std::min(hiding_step, std::sqrt(bend / size)) / std::abs(step.h);
}

void GrowingModes::evaluate_jacobian(const Step& step) {
    if (is_small()) {
        Kernel& kernel = problem_.kernel(KernelKind::PlainJacobian);
        pattern_ = kernel.compiled().patterns.data();
        small_entries_.resize(pattern_->columns.size());
        kernel(step.t + step.h, step.after, small_entries_.data());
        entries_ = small_entries_.data();
    } else {
        if (!jacobian_) jacobian_.emplace(problem_);
        jacobian_->evaluate(step.t + step.h, step.after);
        pattern_ = jacobian_->pattern();
        entries_ = jacobian_->entries().data();
    }
    if (!blocks_ && has_plain_matrix()) blocks_.emplace(*pattern_);
}

/// If so, the Jacobian has been evaluated. A run that is never stiff does without it.
bool GrowingModes::may_hide_a_mode(const Step& step, double slowest, double& reach) {
    has_been_stiff_ = has_been_stiff_ || radius_at(step) > slowest;
    if (!has_been_stiff_) return false;
    evaluate_jacobian(step);
    mark_dormant(step);
    reach = reach_of_growth(step);
    return has_found_one() || reach > slowest;
}

Verdict GrowingModes::judge(Step& step) {
    const double h = std::abs(step.h);
    double reach = 0;
    const double slowest = slowest_hidden(step);
    const bool may_hide_one = may_hide_a_mode(step, slowest, reach);
    Eigenvalues modes;
    const bool has_small_blocks = blocks_ && blocks_->largest <= max_abscissa_size;
    if (may_hide_one)
        modes = has_small_blocks ? of_blocks(*blocks_, step, 1 / span_) : by_arnoldi(step, reach, 1 / span_);
    if (!has_found_one()) std::erase_if(modes, [&](auto mode) { return std::abs(mode) <= slowest; });

    const Watch before = watch_;
    const instability::Reviews schedule = schedule_for(largest_block());
    const std::int64_t usual = schedule.steps_between;
    interval_ = schedule.interval(span_);
    watch_ = {.time = step.t + step.h,
              .steps_between = may_hide_one ? usual : std::min(2 * before.steps_between, most_steps_between)};
    for (const std::complex<double> mode : modes) {
        const double fraction = std::max(mode.real() / std::abs(mode), least_fraction_of_frequency);
        watch_.longest_step =
            std::min(watch_.longest_step, resolving_step * std::pow(fraction, 1 / order) / std::abs(mode));
        watch_.rate = std::max(watch_.rate, mode.real());
    }
    watch_.review_step = problem_.stats.steps + (!has_found_one()   ? watch_.steps_between
                                                 : has_small_blocks ? steps_while_growing
                                                                    : usual / 4);
    if (!has_found_one()) return {};

    if (h > 2 * watch_.longest_step) {
        // The mode may have begun to grow anywhere in that step, so the shorter one is reviewed too.
        watch_ = {before.time, 0, before.steps_between, watch_.longest_step, before.rate, before.growth};
        return Verdict::retry("growing-mode", watch_.longest_step);
    }
    watch_.growth = before.growth + (before.rate + watch_.rate) / 2 * std::abs(watch_.time - before.time);
    Verdict verdict;
    if (watch_.growth > telling_growth && !problem_.has_warned(Cause::SmallState)) {
        verdict.failure = {
            Cause::Onset, step.t,
            fmt::format("the solution has become unstable, to a disturbance that grows at a rate of {:.3g} "
                        "from about the size of the errors. The time at which that shows depends on rounding, and so "
                        "may all that follows. A small forcing or noise would decide it.",
                        watch_.rate)};
    }
    return verdict;
}

}  // namespace odec::runtime

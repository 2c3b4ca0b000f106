#include "runtime/problem/unknowns.hpp"

#include "runtime/support/interrupt.hpp"

namespace odec::runtime {
namespace {

// Newton's step is the last if it is below this fraction of the unknown.
constexpr double last_step = 1e-10;
// These two are in roundings of a constraint's terms.
constexpr double exact = 2;
constexpr double near = 1000;
// An iterate may turn an angle by this much, which is less than from one fold of a sine to the next.
constexpr double max_turn = 2;
// This is a fraction of an unknown.
constexpr double nudge_size = 1e-8;
// In the test of progress, an unknown counts as at least this fraction of the largest in its block.
constexpr double least_fraction = 1e-3;

/// Next to a singular point Newton's step can be too long by a hundred decades, so the cuts deepen. The first
/// is slight, for a root that lies just short of a barrier or of the edge of a domain.
double cut_factor(int cuts) { return cuts == 0 ? 0.9 : cuts < 10 ? 0.5 : cuts < 24 ? 0.1 : 1e-4; }

ConstraintsLayout layout_of(const CompiledKernel& kernel) {
    return {kernel.patterns[0].size(), kernel.patterns[0].columns.size(), kernel.distances, kernel.phases};
}

}  // namespace

Unknowns::Unknowns(Problem& problem)
    : allowed_residuals(problem.info.unknowns),
      problem_(problem),
      kernel_(problem.kernel(KernelKind::Constraints)),
      pattern_(kernel_.compiled().patterns[ConstraintsLayout::jacobian]),
      level_starts_(kernel_.compiled().patterns[ConstraintsLayout::levels].row_starts),
      layout_(layout_of(kernel_.compiled())),
      first_(problem.info.first_unknown()),
      results_(layout_.size(Array::Result)),
      base_entries_(layout_.entries.size),
      base_barriers_(layout_.divisors.size + layout_.angles.size),
      guess_(layout_.n),
      base_(guess_),
      step_(guess_),
      next_step_(guess_),
      point_(problem.size) {
    const Pattern& blocks = kernel_.compiled().patterns[ConstraintsLayout::blocks];
    const Pattern& barriers = kernel_.compiled().patterns[ConstraintsLayout::barriers];
    std::vector<int> place(layout_.n);
    for_entries(blocks, [&](int block, int unknown, int at) { place[unknown] = at - blocks.row_starts[block]; });
    const auto row = [](const Pattern& of, std::size_t b) {
        return std::span(of.columns.begin() + of.row_starts[b], of.columns.begin() + of.row_starts[b + 1]);
    };
    searches_.reserve(blocks.size());
    for (std::size_t b = 0; b < blocks.size(); ++b)
        searches_.push_back({{pattern_, row(blocks, b), place}, {row(barriers, b).begin(), row(barriers, b).end()}});
}

void Unknowns::reset() {
    for (Search& search : searches_) search.block.reset();
}

void Unknowns::evaluate(double t, const double* x) {
    kernel_(t, x, results_.data());
    if (other_modes == nullptr) return;
    other_results_.resize(results_.size());
    saved_modes_ = problem_.modes;
    std::ranges::copy(*other_modes, problem_.modes.begin());
    kernel_(t, x, other_results_.data());
    std::ranges::copy(saved_modes_, problem_.modes.begin());
    for (std::size_t i = 0; i < results_.size(); ++i)
        results_[i] = std::lerp(results_[i], other_results_[i], other_weight);
}

double Unknowns::spread(std::size_t k, const Tolerance& tolerance, const double* x) const {
    double sum = 0;
    for (int at = pattern_.row_starts[k]; at < pattern_.row_starts[k + 1]; ++at) {
        const std::size_t i = first_ + static_cast<std::size_t>(pattern_.columns[at]);
        sum += finite_or_zero(std::abs(entries()[at]) * tolerance.allowed(i, x[i]));
    }
    return sum;
}

Vector Unknowns::signature() const {
    const double* divisors = layout_.divisors.in(results_.data());
    Vector signs(divisors, divisors + layout_.divisors.size);
    for (double& sign : signs) sign = sign > 0 ? 1 : sign < 0 ? -1 : 0;
    for (const Search& search : searches_) signs.push_back(search.block.orientation());
    return signs;
}

bool Unknowns::agrees_with(std::span<const double> signs) const {
    return std::equal(signs.begin(), signs.end(), signature().begin(), [](double a, double b) { return a * b >= 0; });
}

bool Unknowns::factor() {
    for (Search& search : searches_) search.block.factor(entries());
    return std::ranges::none_of(searches_, [](const Search& search) { return search.block.orientation() == 0; });
}

void Unknowns::divide(double* v) {
    for (Search& search : searches_) search.block.substitute(entries(), v);
}

void Unknowns::find_leeways(double* misses) {
    for (std::size_t k = 0; k < layout_.n; ++k) {
        next_step_[k] = std::cos(static_cast<double>(k * k)) * misses[k];
        misses[k] *= uneven(k);
    }
    divide(misses);
    // In one set of residuals, however uneven, the effects may cancel.
    divide(next_step_.data());
    for (std::size_t k = 0; k < layout_.n; ++k) misses[k] = std::max(std::abs(misses[k]), std::abs(next_step_[k]));
}

/// The derivative of a term that has levelled off by overflow is ∞/∞. `rates` are those of a Rates kernel at the point.
void Unknowns::find_by_differences(double t, double* rates) {
    constexpr double fraction = 1e-7;
    double lapse = fraction * std::abs(t - problem_.start_time);
    for (std::size_t i = 0; i < first_; ++i) {
        const double time = fraction * std::abs(point_[i] / rates[i]);
        if (std::isnormal(time) && (lapse == 0 || time < lapse)) lapse = time;
    }
    Vector ahead = point_;
    add_scaled(ahead.data(), lapse, rates, first_);
    evaluate(t + lapse, ahead.data());
    for (std::size_t k = 0; k < layout_.n; ++k) next_step_[k] = residual(k);
    evaluate(t, point_.data());
    for (std::size_t k = 0; k < layout_.n; ++k) {
        if (std::isnan(rates[first_ + k])) rates[first_ + k] = (next_step_[k] - residual(k)) / lapse;
    }
}

void Unknowns::rates(Kernel& kernel, double t, const double* x, double* out) {
    std::copy_n(x, point_.size(), point_.begin());
    const std::optional<std::size_t> lost = solve(t, point_.data(), effort_in_a_step);
    kernel(t, point_.data(), out);
    if (!lost && std::any_of(out + first_, out + point_.size(), [](double rate) { return std::isnan(rate); }))
        find_by_differences(t, out);
    for (std::size_t i = first_; i < point_.size(); ++i) out[i] = -finite_or_zero(out[i]);
    if (lost) {
        out[*lost] = std::nan("");
    } else {
        divide(out + first_);
    }
}

std::optional<std::size_t> Unknowns::solve(double t, double* x, int effort, const double* target) {
    using Status = Search::Status;
    double* const z = x + first_;
    std::copy_n(z, layout_.n, guess_.begin());
    target_ = target;
    const auto is_open = [](const Search& search) { return search.status != Status::Solved; };
    for (std::size_t level = 0; level + 1 < level_starts_.size(); ++level) {
        const std::span searches(searches_.begin() + level_starts_[level],
                                 searches_.begin() + level_starts_[level + 1]);
        for (Search& search : searches) search.status = Status::Starting, search.nudges = 0;
        for (int passes = 0; std::ranges::any_of(searches, is_open); ++passes) {
            auto lost = std::ranges::find(searches, Status::Failed, &Search::status);
            if (passes == effort) lost = std::ranges::find_if(searches, is_open);
            if (lost != searches.end()) {
                std::ranges::copy(guess_, z);
                return first_ + static_cast<std::size_t>(lost->block.members[0]);
            }
            if (passes > effort_in_a_step) poll_interrupt();
            evaluate(t, x);
            for (Search& search : searches) {
                if (is_open(search)) iterate(search, z);
            }
        }
    }
    return std::nullopt;
}

/// The constraints have been evaluated at z.
void Unknowns::iterate(Search& search, double* z) {
    if (search.status == Search::Status::Starting) {
        search.block.factor(entries());
    } else if (!makes_progress(search) || !is_on_branch(search)) {
        return cut(search, z);
    }
    take_base(search, z);
}

bool Unknowns::is_met(const Search& search, double roundings) const {
    return std::ranges::all_of(search.block.members,
                               [&](int k) { return std::abs(miss(k)) <= roundings * epsilon * term_size(k); });
}

/// Relative to the base and its step.
double Unknowns::norm(const Search& search, const Vector& change) const {
    const auto size = [&](int k) { return std::abs(base_[k]) + std::abs(step_[k]); };
    double floor = 0;
    for (const int k : search.block.members) floor = std::max(floor, least_fraction * size(k));
    double sum = 0;
    for (const int k : search.block.members) {
        const double relative = change[k] / (size(k) + floor);
        sum += relative * relative;
    }
    return std::sqrt(sum);
}

/// Whether the next step, by the factors of the base, would be shorter.
bool Unknowns::makes_progress(Search& search) {
    for (const int k : search.block.members) next_step_[k] = miss(k);
    search.block.solve(next_step_.data());
    return norm(search, next_step_) <= (1 - search.damping / 4) * norm(search, step_);
}

/// If so, the factors are now those of the trial point.
bool Unknowns::is_on_branch(Search& search) {
    const double* barriers = layout_.divisors.in(results_.data());
    for (const int b : search.barriers) {
        const bool is_passed = b < static_cast<int>(divisors()) ? std::min(barriers[b], base_barriers_[b]) < 0 &&
                                                                      std::max(barriers[b], base_barriers_[b]) > 0
                                                                : std::abs(barriers[b] - base_barriers_[b]) > max_turn;
        if (is_passed) return false;
    }
    search.block.factor(entries());
    if (search.block.orientation() == search.orientation || is_met(search, exact)) return true;
    search.block.factor(base_entries_.data());
    return false;
}

void Unknowns::take_base(Search& search, double* z) {
    const std::span members = search.block.members;
    for (const int k : members) base_[k] = z[k], step_[k] = miss(k);
    const auto is_finite = [&](int k) { return std::isfinite(step_[k]); };
    const bool is_defined = std::ranges::all_of(members, is_finite);
    search.block.solve(step_.data());
    search.orientation = search.block.orientation();
    search.status = Search::Status::Solved;
    if (is_met(search, exact)) return;
    if (!is_defined || search.orientation == 0 || !std::ranges::all_of(members, is_finite)) return nudge(search, z);

    for (const int k : members) z[k] -= step_[k];
    if (std::ranges::all_of(members,
                            [&](int k) { return std::abs(step_[k]) <= last_step * std::abs(z[k]) + least_size; })) {
        // A multiple root at 0 is never quite reached. The sign tells from which side it was neared.
        for (const int k : members) {
            if (std::abs(z[k]) <= 4 * least_size && std::abs(z[k]) < std::abs(base_[k]))
                z[k] = std::copysign(0.0, base_[k]);
        }
        return;
    }
    search.status = Search::Status::Trying;
    search.damping = 1;
    search.cuts = 0;
    search.is_near = is_met(search, near) || norm(search, step_) <= 10 * last_step;
    for (const int b : search.barriers) base_barriers_[b] = layout_.divisors.in(results_.data())[b];
    for (const int k : members) {
        const int first = pattern_.row_starts[k];
        std::copy(entries() + first, entries() + pattern_.row_starts[k + 1], &base_entries_[first]);
    }
}

void Unknowns::cut(Search& search, double* z) {
    search.damping = search.is_near ? 0 : search.damping * cut_factor(search.cuts++);
    bool moves = false;
    for (const int k : search.block.members) {
        z[k] = base_[k] - search.damping * step_[k];
        moves = moves || z[k] != base_[k];
    }
    if (!moves) search.status = search.is_near ? Search::Status::Solved : Search::Status::Failed;
}

/// The guess is a singular point, as 0 is of q·|q| = 1, or lies just outside the domain, as −0.001 does of √z.
void Unknowns::nudge(Search& search, double* z) {
    constexpr int max_nudges = 3;
    search.status = ++search.nudges <= max_nudges ? Search::Status::Starting : Search::Status::Failed;
    for (const int k : search.block.members) {
        const double size = nudge_size * uneven(k) * (guess_[k] != 0 ? std::abs(guess_[k]) : 1);
        z[k] = search.nudges == max_nudges ? -guess_[k] : guess_[k] + (search.nudges == 1 ? size : -size) * sides[k];
    }
}

}  // namespace odec::runtime

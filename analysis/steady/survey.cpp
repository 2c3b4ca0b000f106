#include "analysis/steady/survey.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "analysis/steady/search.hpp"
#include "analysis/steady/slice.hpp"
#include "analysis/steady/supervision.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::equilibria {
namespace {

constexpr std::size_t most_roots = 1000;
/// Past so many states, the effort falls in proportion.
constexpr double small_model = 30;

}  // namespace

RootSet::RootSet(System& system, double p)
    : system_(system), n_(system.n), start_(system.start(p)), magnitudes_(start_.head(n_).cwiseAbs()) {}

/// They are one if nothing but rounding lies between them, which needs no units and holds for a multiple root too.
bool RootSet::coincide(const Vector& first, const Vector& second) const {
    if (first == second) return true;
    const Vector sizes = system_.region.sizes_for(magnitudes_).cwiseMax(first.head(n_).cwiseAbs());
    if (relative((first - second).head(n_), sizes).maxCoeff() > 0.05) return false;
    const Vector rounding = system_.residual(first).rounding + system_.residual(second).rounding;
    return std::ranges::all_of(std::array{0.382, 0.79}, [&](double share) {
        Residual between = system_.residual(first + share * (second - first));
        between.rounding += 2 * rounding;
        return between.vanishes();
    });
}

/// Far out, a rate may be lost in its rounding error, or underflow.
bool RootSet::is_flat_near(const Vector& u) const {
    const Vector sizes = system_.region.sizes_for(magnitudes_).cwiseMax(u.head(n_).cwiseAbs());
    return std::ranges::any_of(std::array{0.1, -0.1}, [&](double share) {
        Vector aside = u;
        aside.head(n_).array() += share * sizes.array() * (1.5 + scattered(n_, 1).array());
        const Residual rates = system_.residual(aside);
        return (rates.value.array().abs() <= rounding_slack * rates.rounding.array()).any();
    });
}

/// A point of a continuum that is pushed aside comes to rest elsewhere.
bool RootSet::is_isolated(const Vector& u) const {
    constexpr double push = 0.02;
    const Vector sizes = system_.region.sizes_for(magnitudes_.cwiseMax(u.head(n_).cwiseAbs()));
    Vector aside = u;
    aside.head(n_).array() += push * sizes.array() * (1.5 + scattered(n_, 2).array());
    const double pace = Vector(system_.jacobian(aside).cwiseAbs() * sizes).cwiseQuotient(sizes).maxCoeff();
    const std::optional<Root> rest = relax(system_, aside, pace > 0 ? 1e4 / pace : 1, sizes);
    if (!rest || !rest->is_singular) return true;
    const double distance = relative((rest->u - u).head(n_), sizes).maxCoeff();
    return distance < push / 20 || distance > 10 * push;
}

std::optional<std::size_t> RootSet::add(const Root& root) {
    for (std::size_t k = 0; k < entries_.size(); ++k) {
        if (coincide(entries_[k].root.u, root.u)) return k;
    }
    const bool is_unphysical = system_.model().dialect == Dialect::Sbml && is_out_of_reach(system_, root.u);
    const bool counts = system_.region.contains(root.u) && system_.obstacle(root.u).empty() && !is_unphysical;
    if (!counts && (root.is_singular || !system_.region.contains(root.u, 1))) return std::nullopt;
    if (root.is_singular) {
        const auto is_singular = [](const Entry& entry) { return entry.root.is_singular; };
        has_continuum = has_continuum || !is_isolated(root.u);
        if (has_continuum && std::ranges::any_of(entries_, is_singular)) return std::nullopt;
    }
    if (entries_.size() - counted_ >= most_roots && !counts) return std::nullopt;
    if (counted_ == most_roots) {
        is_endless = true;
        return std::nullopt;
    }
    entries_.push_back({root, counts, {}});
    if (counts) {
        ++counted_;
        magnitudes_ = magnitudes_.cwiseMax(root.u.head(n_).cwiseAbs());
    }
    return entries_.size() - 1;
}

std::optional<std::size_t> RootSet::place_from(const Vector& guess) {
    const std::optional<Root> root = newton(system_, guess);
    return root && !(root->is_singular && is_flat_near(root->u)) ? add(*root) : std::nullopt;
}

bool RootSet::add_from(const Vector& guess) {
    const std::size_t before = counted_;
    place_from(guess);
    return counted_ > before;
}

std::string RootSet::add_own(double skip) {
    Finding found = find_equilibrium(system_, start_[n_], skip);
    if (!found.root) return std::move(found.remark);
    add(*found.root);
    return "";
}

void RootSet::follow_slices(const Effort& effort) {
    if (entries_.size() < effort.fewest_to_slice) return;
    for (; sliced_ < entries_.size() && !is_endless; ++sliced_) {
        for (Index k = 0; k < std::min(effort.slices, n_) && !is_endless; ++k) {
            const Index equation = (k * std::max<Index>(1, n_ / effort.slices) + effort.seed) % n_;
            const Entry& entry = entries_[sliced_];
            if (entry.root.is_singular || std::ranges::count(entry.slices, equation) > 0) continue;
            const Vector sizes = system_.region.sizes_for(magnitudes_);
            const SliceZeros zeros = zeros_on_slice(system_, entry.root.u, equation, sizes, effort.slice_steps);
            std::set<std::size_t> places;
            for (const Vector& guess : zeros.guesses) {
                const std::optional<std::size_t> place = place_from(guess);
                if (place && places.insert(*place).second) entries_[*place].slices.push_back(equation);
            }
            // A closed slice with corners may have been followed round and round.
            is_endless = is_endless || (zeros.is_endless && 2 * places.size() > zeros.guesses.size());
        }
    }
}

void RootSet::search(Effort effort) {
    if (!start_.allFinite()) return;
    const double share = std::min(1.0, small_model / static_cast<double>(n_));
    const double patience = std::max(2.0, share * effort.guesses);
    effort.slices = std::lround(share * static_cast<double>(effort.slices));
    add_from(start_);
    follow_slices(effort);
    unsigned seed = 1000 * effort.seed;
    // Where there are many, each is the less likely to be hit.
    for (double misses = 0; misses < patience * (1 + static_cast<double>(counted_) / 10) && !is_endless; ++seed) {
        const bool is_anchored = seed % 2 == 1 && !entries_.empty();
        const Vector anchor = is_anchored ? entries_[seed / 2 % entries_.size()].root.u : start_;
        // Once there is a root, its own size may suit the states better than the largest does.
        const Vector own = anchor.head(n_).cwiseAbs();
        const Vector sizes =
            system_.region.sizes_for(seed % 4 > 1 ? (own.array() > 0).select(own, magnitudes_) : magnitudes_);
        misses = add_from(system_.region.guess(anchor, sizes, seed)) ? 0 : misses + 1;
        follow_slices(effort);
    }
}

std::vector<Root> RootSet::roots() const {
    std::vector<Root> found;
    bool is_represented = false;
    for (const Entry& entry : entries_) {
        const bool is_spare = has_continuum && entry.root.is_singular && std::exchange(is_represented, true);
        if (entry.counts && !is_spare) found.push_back(entry.root);
    }
    return found;
}

std::string endless_warning() {
    return "the search was still finding equilibria when it ended, and there may be infinitely many; a box bounds it";
}

Survey survey_equilibria(System& system, double skip) {
    const Index n = system.n;
    RootSet set(system, system.inputs.own_value);
    Survey survey;
    std::string remark;
    try {
        remark = set.add_own(skip);
        set.search({.guesses = 300, .slices = 8, .slice_steps = 150});
    } catch (const Interruption&) {
        if (n > small_model) throw;
    }
    const InterruptScope none({});
    for (const Root& root : set.roots())
        survey.points.push_back({.u = root.u, .stability = system.stability(root.u, root.is_singular)});
    // States that differ by rounding alone must not decide the order.
    const auto key = [](double x) { return std::stod(fmt::format("{:.9e}", std::abs(x) < 1e-300 ? 0 : x)); };
    std::ranges::sort(survey.points, [&](const Point& a, const Point& b) {
        return std::ranges::lexicographical_compare(a.u, b.u, {}, key, key);
    });

    const auto is_undecided = [](const Point& point) {
        return !point.stability.is_stable() && point.stability.growing() == 0;
    };
    survey.is_endless = set.is_endless;
    survey.has_continuum = set.has_continuum;
    if (set.is_endless) survey.warnings.push_back(endless_warning());
    if (set.has_continuum)
        survey.warnings.emplace_back(
            "some equilibria are not isolated, and one row stands for all where the Jacobian is singular");
    if (const auto count = std::ranges::count_if(survey.points, is_undecided); count > 0)
        survey.warnings.push_back(fmt::format("the eigenvalues do not decide the stability in {} of the {} rows", count,
                                              survey.points.size()));
    survey.failure = !remark.empty()                 ? "no equilibrium was found: " + remark
                     : system.region.is_everywhere() ? "the only equilibria that were found have negative amounts"
                                                     : "no equilibrium was found in the box";
    return survey;
}

}  // namespace odec::equilibria

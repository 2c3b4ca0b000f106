#include "analysis/steady/search.hpp"

#include <fmt/format.h>

#include <utility>

#include "analysis/steady/stability.hpp"
#include "api/run.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"
#include "runtime/support/wording.hpp"

namespace odec::equilibria {
namespace {

using compiler::in_quotes;

/// A run that is looked at in epochs, each of which lasts three times as long as all before it.
class Approach {
public:
    Approach(System& system, double p, double skip)
        : u(system.start(p)), sizes(u.head(system.n).cwiseAbs()), system_(system) {
        Options options = system.inputs.run_options(p);
        const auto cost = static_cast<double>(system.inputs.program->info().rate_cost);
        if (!options.max_steps && skip == 0) options.max_steps = std::lround(std::clamp(1e8 / cost, 5e3, 1e5));
        if (!options.max_steps) options.max_steps = 10'000'000;
        options.timeout.reset();
        options.progress = relay_.as_progress();
        run_.emplace(system.inputs.program, std::move(options), 0.01);
    }
    Approach(const Approach&) = delete;
    Approach& operator=(const Approach&) = delete;
    ~Approach() {
        const Stats work = run_->driver.outcome().stats;
        system_.stats.steps += work.steps;
        system_.stats.rejected += work.rejected;
        system_.stats.rhs_evals += work.rhs_evals;
        system_.stats.jacobian_evals += work.jacobian_evals;
    }

    /// False if the run ends first.
    bool advance_to(double end) {
        constexpr int looks = 7;
        const Index n = system_.n;
        const Vector before = u;
        const double begin = elapsed;
        Vector sum = Vector::Zero(n + 1);
        Vector farthest = Vector::Zero(n);
        for (int look = 1; look <= looks; ++look) {
            double next = std::lerp(begin, end, static_cast<double>(look) / looks);
            if (system_.model().is_map) next = std::ceil(next);
            const bool goes_on = run_->driver.advance_to(system_.inputs.start_time + next);
            relay_.rethrow();
            if (!goes_on) return false;
            elapsed = next;
            u.head(n) = Eigen::Map<const Vector>(run_->driver.state(), n);
            sum += u;
            sizes = sizes.cwiseMax(u.head(n).cwiseAbs());
            farthest = farthest.cwiseMax((u - before).head(n).cwiseAbs());
        }
        mean = sum / looks;
        mean[n] = u[n];
        movement = farthest;
        return true;
    }

    /// The largest of these changes, as a share of its state's size.
    [[nodiscard]] double share(const Vector& change) const {
        return relative(change.head(system_.n), sizes.cwiseMax(1e-8 * sizes.maxCoeff())).maxCoeff();
    }
    [[nodiscard]] Outcome outcome() const { return run_->driver.outcome(); }
    [[nodiscard]] bool is_out_of_steps() const {
        return outcome().stats.steps + outcome().stats.rejected >= *run_->options.max_steps;
    }

    double elapsed = 0;
    Vector u;
    Vector sizes;           ///< The largest so far.
    Vector mean, movement;  ///< Over the last epoch.

private:
    System& system_;
    InterruptRelay relay_;
    std::optional<detail::Run> run_;
};

class Search {
public:
    Search(System& system, double p) : system_(system), n_(system.n), start_(system.start(p)) {}

    Finding find(double skip) {
        if (!start_.allFinite()) return {std::nullopt, "the initial values are not finite"};
        if (skip == 0 && offer(newton(system_, start_)) == Rank::Isolated) return {best_, ""};
        Approach run(system_, start_[n_], skip);
        if (skip > 0 && !run.advance_to(skip)) return {std::nullopt, account_of(run)};
        if ((skip > 0 && try_newton(run.u)) || follow(run)) return {best_, ""};
        if (rank_ < Rank::Isolated) scatter();
        if (!best_) return {std::nullopt, obstacle_.empty() ? account_of(run) : "the rates vanish only " + obstacle_};
        const bool is_unphysical = rank_ == Rank::Negative && system_.model().dialect == Dialect::Sbml;
        return {best_, is_unphysical ? "the only equilibrium that was found has negative amounts" : ""};
    }

private:
    enum class Rank : std::uint8_t { None, Negative, Singular, Isolated };

    /// Keeps the root if none so far is better.
    Rank offer(const std::optional<Root>& root) {
        if (!root) return Rank::None;
        if (const std::string obstacle = system_.obstacle(root->u); !obstacle.empty()) {
            obstacle_ = "where " + obstacle;
            return Rank::None;
        }
        const Rank rank = is_out_of_reach(system_, root->u) ? Rank::Negative
                          : root->is_singular               ? Rank::Singular
                                                            : Rank::Isolated;
        if (rank > rank_) std::tie(best_, rank_) = std::pair(root, rank);
        return rank;
    }

    /// A guess of our own may lie where the rates are lost in rounding, so from there only a regular root counts.
    std::optional<Root> regular_root(const Vector& guess, Damping damping = Damping::On) {
        std::optional<Root> root = newton(system_, guess, damping);
        return root && !root->is_singular ? root : std::nullopt;
    }

    bool try_newton(const Vector& guess, Damping damping = Damping::On) {
        return offer(regular_root(guess, damping)) == Rank::Isolated;
    }

    /// A rate that levels off, as 1 − tanh x does, brings a run to rest by rounding alone.
    bool rests_by_rounding(const Approach& run, const Vector& u) {
        const Vector rounding = system_.residual(u).rounding;
        const Vector response = Sparse(system_.jacobian(u).cwiseAbs()) * u.head(n_).cwiseAbs();
        return (epsilon * response.array() < 1e-8 * rounding.array() &&
                rounding_slack * run.elapsed * rounding.array() > 1e-3 * run.sizes.array())
            .any();
    }

    /// The equilibrium that the run has all but reached.
    std::optional<Root> destination(const Approach& run) {
        std::optional<Root> root = regular_root(run.u);
        if (offer(root) != Rank::None && run.share(root->u - run.u) < 1e-3) return root;
        if (run.share(run.movement) > 1e-6) return std::nullopt;
        // What decays as a power of t is still not quite 0.
        Vector cleared = run.u;
        cleared.head(n_) = (run.u.head(n_).array().abs() < 1e-7 * run.sizes.array()).select(0.0, run.u.head(n_));
        root = relax(system_, cleared, run.elapsed, run.sizes);
        if (!root) root = relax(system_, run.u, run.elapsed, run.sizes);
        const bool is_reached = root && run.share(root->u - run.u) < 1e-5 && !rests_by_rounding(run, root->u);
        return is_reached && offer(root) != Rank::None ? root : std::nullopt;
    }

    bool follow(Approach& run) {
        constexpr int most_epochs = 60;
        const double fastest = system_.jacobian(start_).diagonal().cwiseAbs().cwiseProduct(system_.free()).maxCoeff();
        double end = std::isnormal(fastest) && !system_.model().is_map ? std::min(1 / fastest, 1.0) : 1;
        end = std::max({end, 4 * run.elapsed, 1e-6 * std::abs(system_.inputs.start_time)});
        bool was_near = false;
        for (int epoch = 0; epoch < most_epochs && run.advance_to(end); ++epoch, end *= 4) {
            const std::optional<Root> root = destination(run);
            // A run may only be passing an unstable one.
            if (root && (was_near || system_.stability(root->u, root->is_singular).growing() == 0)) {
                best_ = root;
                return true;
            }
            was_near = root.has_value();
            // A cycle winds round an equilibrium.
            if (rank_ < Rank::Isolated) try_newton(run.mean);
        }
        return false;
    }

    void scatter() {
        constexpr unsigned guesses = 40;
        if (try_newton(start_, Damping::Off)) return;
        const Vector sizes = (start_.head(n_).array() != 0).select(start_.head(n_).cwiseAbs(), 1.0);
        for (unsigned k = 0; k < guesses; ++k) {
            const Vector signs = scattered(n_, k + 1);
            const double reach = std::pow(10.0, static_cast<double>(k) / 8 - 1);
            Vector guess = start_;
            if (k % 2 == 0) {
                guess.head(n_) += reach * sizes.cwiseProduct(signs);
            } else {
                guess.head(n_) = sizes.array() * (std::log1p(reach) * signs).array().exp();
            }
            if (try_newton(guess)) return;
        }
    }

    std::string account_of(const Approach& run) {
        const Outcome outcome = run.outcome();
        const std::string lead = "Newton's method does not converge, and ";
        if (outcome.status == Status::Stopped)
            return fmt::format("{}an event stops the run at t = {:.6g}", lead, outcome.time);
        if (run.movement.size() == 0 || (outcome.status == Status::Failed && !run.is_out_of_steps()))
            return lead + "the run fails: " + outcome.message;
        Index i = 0;
        if (relative(run.movement, run.sizes).maxCoeff(&i) > 1e-9) {
            return fmt::format("{}{} is still changing at t = {:.3g}, where it is {:.6g}{}", lead,
                               in_quotes(system_.model().states[i].name), system_.inputs.start_time + run.elapsed,
                               run.u[i],
                               run.is_out_of_steps() ? "; " + option_name(Option::MaxSteps) + " allows more" : "");
        }
        const Residual rates = system_.rates(run.u);
        relative(rates.value, rates.rounding).maxCoeff(&i);
        return fmt::format(
            "{}the run stalls with {} at {:.6g}, where a switch, a bound or rounding holds it; the Jacobian says "
            "nothing of such a rest",
            lead, in_quotes(system_.model().states[i].name), run.u[i]);
    }

    System& system_;
    const Index n_;
    const Vector start_;
    std::optional<Root> best_;
    Rank rank_ = Rank::None;
    std::string obstacle_;
};

}  // namespace

bool is_out_of_reach(System& system, const Vector& u) {
    const Index n = system.n;
    const Vector start = system.start(u[n]);
    const Eigen::Array<bool, Eigen::Dynamic, 1> crossed = start.head(n).array() >= 0 && u.head(n).array() < 0;
    if (!crossed.any()) return false;
    const auto states = n - static_cast<Index>(system.model().unknowns);
    for (Vector probe : {start, u}) {
        probe.head(n) = crossed.select(0.0, probe.head(n));
        const Residual rates = system.rates(probe);
        if ((crossed && (rates.value + rates.rounding).array() < 0).head(states).any()) return false;
    }
    return crossed.head(states).any();
}

Finding find_equilibrium(System& system, double p, double skip) { return Search(system, p).find(skip); }

}  // namespace odec::equilibria

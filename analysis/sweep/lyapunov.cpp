#include "analysis/sweep/lyapunov.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <random>

#include "analysis/sweep/work.hpp"
#include "api/access.hpp"
#include "api/program.hpp"
#include "runtime/support/wording.hpp"

namespace odec {
namespace detail {
namespace {

/// How far a vector may stretch or shrink. More would cost the weak directions digits; less, more restarts.
constexpr double largest_drift = 50;
/// Of a vector. So small a part outside the span of the others is rounding.
constexpr double wiped_share = 1e-13;

double dot(std::span<const double> a, std::span<const double> b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

std::size_t checked_count(std::size_t wanted, std::size_t size) {
    if (wanted > size)
        throw Error(fmt::format("there are only {} exponents, one for each state, not {}", size, wanted));
    return wanted == 0 ? size : wanted;
}

struct OutOfTime {
    Outcome outcome;
};

enum class Part { Whole, Transient, Measured };

Options over(const LyapunovModel& shared, Options options, Part part) {
    if (shared.measured && !shared.is_one_run && part != Part::Whole)
        (part == Part::Transient ? options.to : options.from) = shared.measured->start;
    options.rows = Rows::final();
    options.cd_order = shared.cd_order;
    return options;
}

Spectrum without_exponents(Outcome outcome) {
    if (outcome.ok()) {
        outcome.status = Status::Failed;
        outcome.message = fmt::format("the run ended at t = {}, with no time left to average over", outcome.time);
    }
    return {std::move(outcome), {}};
}

}  // namespace

LyapunovModel::LyapunovModel(const Model& original, const Options& options, double skip, std::size_t wanted)
    : size(original.states().size()), count(checked_count(wanted, size)), model(original) {
    const Window window = window_after(original, over(*this, options, Part::Whole), skip);
    if (skip > 0) measured = window;
    compiler::CheckedModel checked = Access::unrolled(original);
    is_map = checked.is_map;
    is_one_run = is_map || !checked.schedules.empty() || checked.internals.key;
    // An event that does nothing, so that a step ends with the transient.
    if (measured && is_one_run && !is_map)
        checked.schedules.push_back({.event = {.is_derived = true}, .timings = {checked.graph.constant(window.start)}});
    for (const compiler::Event& event : checked.events) {
        for (const compiler::Assignment& assignment : event.assignments) {
            if (assignment.target != compiler::Space::Parameter) continue;
            set_by_events.push_back(checked.parameters[assignment.index].name);
        }
    }
    model = compile_variant(original, compiler::with_tangents(std::move(checked), count));
    cd_order = repeat_cd_order(original, model.states(), options.cd_order);
}

LyapunovRun::LyapunovRun(const LyapunovModel& shared, const Options& options)
    : shared_(&shared),
      timeout_(options.timeout.value_or(
          Access::program(shared.model).model().defaults.timeout.value_or(std::numeric_limits<double>::infinity()))),
      measured_(shared.model, over(shared, options, Part::Measured)),
      state_(shared.size * (shared.count + 1)),
      lengths_(shared.count),
      growth_(shared.count) {
    if (shared.measured && !shared.is_one_run) transient_.emplace(shared.model, over(shared, options, Part::Transient));
}

Spectrum LyapunovRun::run(const std::map<std::string, double>& set) {
    began_ = std::chrono::steady_clock::now();
    try {
        return average(set);
    } catch (const OutOfTime& late) {
        Spectrum spectrum{late.outcome, {}};
        spectrum.status = Status::Failed;
        spectrum.message = fmt::format("the run reached {} at t = {:.6g}",
                                       option_setting(Option::Timeout, fmt::format("{}", timeout_)), spectrum.time);
        return spectrum;
    }
}

/// An integrator counts only the time of its own steps.
bool LyapunovRun::is_out_of_time() const {
    return std::isfinite(timeout_) &&
           std::chrono::steady_clock::now() - began_ > std::chrono::duration<double>(timeout_);
}

Spectrum LyapunovRun::average(const std::map<std::string, double>& set) {
    Integrator& first = transient_ ? *transient_ : measured_;
    first.reset(set);
    start_vectors(first.state());
    if (transient_) {
        follow(*transient_);
        if (transient_->outcome().status != Status::Done) return without_exponents(transient_->outcome());
        std::map<std::string, double> carried = set;
        for (const std::string& name : shared_->set_by_events) carried[name] = transient_->get(name);
        measured_.reset(carried);
    } else if (shared_->measured) {
        follow(measured_, shared_->measured);
        if (measured_.outcome().status != Status::Done) return without_exponents(measured_.outcome());
        // An orbit that only starts on a critical point, as 1/2 is for the logistic map, has lost nothing for good.
        if (shared_->is_map && std::ranges::count(lengths_, 0) > 0) start_vectors(measured_.state());
    }
    const double start = measured_.time();
    follow(measured_);
    const double duration = std::abs(measured_.time() - start);

    Outcome outcome = measured_.outcome();
    if (transient_) add_work(outcome.stats, transient_->outcome().stats);
    if (!outcome.ok() || duration == 0) return without_exponents(std::move(outcome));
    Spectrum spectrum{std::move(outcome), growth_};
    for (double& exponent : spectrum.exponents) exponent /= duration;
    std::ranges::sort(spectrum.exponents, std::greater());
    return spectrum;
}

/// The axes for a whole spectrum. Fewer vectors must lie in no special subspace, or they could miss the largest.
void LyapunovRun::start_vectors(std::span<const double> state) {
    const std::size_t size = shared_->size;
    std::vector<double> start(state.begin(), state.end());
    std::minstd_rand random;
    for (std::size_t k = 0; k < shared_->count; ++k) {
        for (std::size_t i = 0; i < size; ++i) {
            const double scattered = static_cast<double>(random()) / std::minstd_rand::max() - 0.5;
            start[(k + 1) * size + i] = shared_->count < size ? scattered : static_cast<double>(i == k);
        }
    }
    orthonormalise(start);
}

/// From state_ to the integrator's end, or to the start of `until`. Looking after every step suits a stiff burst as
/// well as a slow drift.
void LyapunovRun::follow(Integrator& integrator, const std::optional<Window>& until) {
    std::ranges::fill(growth_, 0);
    integrator.set_state(state_);
    for (bool going = true; going;) {
        going = integrator.step() && !(until && until->has_reached(integrator.time()));
        if (going && is_out_of_time()) throw OutOfTime{integrator.outcome()};
        if (!orthonormalise(integrator.state()) && going) continue;
        for (std::size_t k = 0; k < growth_.size(); ++k) growth_[k] += std::log(lengths_[k]);
        if (going) integrator.set_state(state_);
    }
}

/// Modified Gram–Schmidt, into state_ and lengths_. True if the vectors had drifted too far.
bool LyapunovRun::orthonormalise(std::span<const double> state) {
    std::ranges::copy(state, state_.begin());
    const auto vector = [&](std::size_t k) {
        return std::span(state_).subspan((k + 1) * shared_->size, shared_->size);
    };
    bool drifted = false;
    for (std::size_t k = 0; k < lengths_.size(); ++k) {
        const std::span<double> own = vector(k);
        const double squared = dot(own, own);
        for (std::size_t j = 0; j < k; ++j) {
            const std::span<const double> earlier = vector(j);
            const double along = dot(own, earlier);
            for (std::size_t i = 0; i < own.size(); ++i) own[i] -= along * earlier[i];
        }
        lengths_[k] = std::sqrt(dot(own, own));
        // A reset or sliding can wipe out a direction. Its vector stays zero, and its exponent is −∞.
        if (!shared_->is_map && lengths_[k] < wiped_share * std::sqrt(squared)) {
            lengths_[k] = 0;
            std::ranges::fill(own, 0);
        }
        if (squared > 0) drifted |= squared > largest_drift * largest_drift || lengths_[k] < 1 / largest_drift;
        if (lengths_[k] == 0) continue;
        for (double& entry : own) entry /= lengths_[k];
    }
    return drifted;
}

std::vector<std::string> exponent_names(std::size_t count) {
    std::vector<std::string> names;
    for (std::size_t k = 1; k <= count; ++k) names.push_back(fmt::format("lambda{}", k));
    return names;
}

}  // namespace detail

Spectrum lyapunov(const Model& model, const Options& options, double skip, std::size_t count) {
    const detail::LyapunovModel shared(model, options, skip, count);
    Options whole = options;
    if (options.progress && shared.measured) {
        const Options span = model.resolve(options);
        whole.progress = [&options, from = *span.from, to = *span.to](double time, double /*fraction*/) {
            return options.progress(time, (time - from) / (to - from));
        };
    }
    return detail::LyapunovRun(shared, whole).run({});
}

}  // namespace odec

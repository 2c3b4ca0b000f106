#include "analysis/fit/runner.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "api/access.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"
#include "runtime/support/wording.hpp"

namespace odec::fit {
namespace {

runtime::Plan plan_for(const Variant& variant) {
    runtime::Plan plan = detail::plan_of(detail::Access::program(variant.model), variant.options);
    plan.gradient_by = variant.units;
    return plan;
}

std::string in_condition(const Condition& condition) {
    return condition.label.empty() ? "" : "in " + compiler::in_quotes(condition.label) + ", ";
}

}  // namespace

Runner::Runner(const CompiledStudy& compiled, const Variant& variant, runtime::Limits limits)
    : compiled_(compiled),
      study_(compiled.study()),
      variant_(variant),
      program_(detail::Access::program(variant.model)),
      driver_(program_, plan_for(variant), std::move(limits)),
      states_(study_.model.states.size()),
      column_of_(study_.model.parameters.size()),
      changes_(variant.parameters.size()) {
    for (std::size_t k = 0; k < variant.parameters.size(); ++k) column_of_[variant.parameters[k]] = k;
    for (const Course& course : study_.courses) {
        for (const Point& point : course.points) {
            if (point.time < infinity) longest_time_ = std::max(longest_time_, point.time);
        }
    }
}

void Runner::prepare(const Condition& condition, const Vector& values) {
    settings_.clear();
    const auto set = [&](std::size_t parameter, double value) { settings_.push_back({{true, parameter}, value}); };
    unknown_of_.assign(variant_.parameters.size(), std::nullopt);
    for (const auto& [parameter, term] : condition.bindings) {
        set(parameter, term.at(values));
        const auto [first, last] = variant_.zeroed_with.equal_range(parameter);
        for (auto entry = first; entry != last; ++entry) set(entry->second, 0);
        const std::optional<std::size_t> column = column_of_[parameter];
        if (!column || !term.unknown) continue;
        unknown_of_[*column] = term.unknown;
        if (*column < variant_.directions)
            set(variant_.units[*column], size_of(study_.unknowns[*term.unknown], term.at(values)));
    }
    detail::prepare_start(program_, variant_.options, settings_, driver_.problem().setup, start_);
}

void Runner::begin(double end) {
    driver_.problem().bind_parameters();
    driver_.start(start_.from, start_.state.data(), end);
}

void Runner::require_success(const Condition& condition) {
    const Outcome outcome = driver_.outcome();
    most_steps_ = std::max(most_steps_, outcome.stats.steps);
    is_one_sided_ = is_one_sided_ || driver_.problem().is_one_sided;
    for (const std::string& warning : outcome.warnings) warnings_.push_back(in_condition(condition) + warning);
    if (outcome.status == Status::Done) return;
    const std::string cause =
        outcome.status == Status::Failed
            ? fmt::format("the run fails at t = {:.6g}: {}", outcome.time, outcome.message)
            : fmt::format("the run stops at t = {:.6g}, before its last measurement", outcome.time);
    throw Failure{in_condition(condition) + cause};
}

/// Goes on until two stretches in a row, each longer than all before it, change nothing.
void Runner::settle(const Condition& condition, double span) {
    constexpr int max_stretches = 40;
    constexpr double slack = 10;
    const std::size_t size = start_.state.size();
    Vector before(driver_.state(), driver_.state() + size);
    int quiet = 0;
    for (int stretch = 0; stretch < max_stretches && quiet < 2; ++stretch) {
        // An irrational ratio keeps a periodic solution from looking still. A map takes odd and even counts in turn.
        const double length = span * std::exp(stretch);
        const double time = start_.from + (study_.model.is_map ? 2 * std::ceil(length / 2) + stretch % 2 : length);
        if (time <= driver_.time()) continue;
        if (!driver_.advance_to(time)) break;
        const double* x = driver_.state();
        ++quiet;
        for (std::size_t i = 0; i < size; ++i) {
            if (!(std::abs(x[i] - before[i]) <= slack * driver_.tolerance().allowed(i, x[i]))) quiet = 0;
        }
        before.assign(x, x + size);
    }
    if (quiet < 2) {
        const Outcome outcome = driver_.outcome();
        throw Failure{fmt::format("{}the model has not reached a steady state by t = {:.6g}{}{}",
                                  in_condition(condition), outcome.time, outcome.message.empty() ? "" : ": ",
                                  outcome.message)};
    }
    require_success(condition);
}

const Vector& Runner::equilibrium(std::size_t preequilibration, const Vector& values) {
    Vector& state = equilibria_[preequilibration];
    if (!state.empty()) return state;
    const Condition& condition = study_.preequilibrations[preequilibration];
    prepare(condition, values);
    const double span = longest_time_ > start_.from ? longest_time_ - start_.from : 1;
    begin(start_.from + span);
    settle(condition, span);
    state.assign(driver_.state(), driver_.state() + start_.state.size());
    return state = converted(state, Measure::Concentrations, driver_.time(), state);
}

const Reading& Runner::evaluate(std::size_t observable, double time, const double* x) {
    const runtime::Setup& setup = driver_.problem().setup;
    const Reading& reading = variant_.readings[observable];
    results_.resize(reading.tape.results());
    const std::array clock{time, 0.0};
    const compiler::Inputs inputs(setup.parameters.data(), clock.data(), x, nullptr, setup.instant.data());
    reading.tape.evaluate(inputs.with(setup.past), results_.data(), scratch_);
    return reading;
}

Vector Runner::size_with_tangents(const Compartment& compartment, double time, const Vector& amounts) {
    const Reading& reading = evaluate(compartment.size, time, amounts.data());
    Vector size(1 + variant_.directions);
    size[0] = results_[0];
    for (std::size_t k = 1; k < size.size(); ++k) {
        for (int entry = reading.row_starts[0]; entry < reading.row_starts[1]; ++entry) {
            const auto column = static_cast<std::size_t>(reading.columns[entry]);
            const double tangent = column < states_ ? amounts[k * states_ + column] : column - states_ == k - 1 ? 1 : 0;
            if (tangent != 0) size[k] += results_[2 + entry] * tangent;
        }
    }
    return size;
}

/// By the sizes that the compartments have at that time and those amounts.
Vector Runner::converted(Vector state, Measure to, double time, const Vector& amounts) {
    for (const Compartment& compartment : study_.compartments) {
        const Vector size = size_with_tangents(compartment, time, amounts);
        const double factor = to == Measure::Amounts ? size[0] : 1 / size[0];
        const double slope = to == Measure::Amounts ? 1 : -factor * factor;
        for (const std::size_t i : compartment.amounts) {
            for (std::size_t k = 1; k < size.size(); ++k)
                state[k * states_ + i] = state[k * states_ + i] * factor + state[i] * slope * size[k];
            state[i] *= factor;
        }
    }
    return state;
}

void Runner::take_over(const Course& course, const Vector& settled) {
    Vector merged = converted(start_.state, Measure::Concentrations, start_.from, start_.state);
    for (std::size_t i = 0; i < settled.size(); ++i) {
        if (!std::ranges::binary_search(course.restarted_states, i % states_)) merged[i] = settled[i];
    }
    start_.state = merged;
    // One compartment's size may follow the amounts in another, so each pass puts at least one more right.
    for (std::size_t pass = 0; pass < study_.compartments.size(); ++pass) {
        Vector amounts = converted(merged, Measure::Amounts, start_.from, start_.state);
        if (amounts == start_.state) break;
        start_.state = std::move(amounts);
    }
}

void Runner::add_slopes(const Point& point, std::size_t of, const double* x, double* slopes) {
    const Reading& reading = variant_.readings[point.observable];
    const std::size_t directions = variant_.directions;
    const std::size_t first_placeholder = variant_.parameters.size() - study_.placeholders.size();
    std::fill_n(changes_.begin(), directions, 0);
    bool reads_states = false;
    for (int entry = reading.row_starts[of]; entry < reading.row_starts[of + 1]; ++entry) {
        const auto column = static_cast<std::size_t>(reading.columns[entry]);
        const double slope = results_[2 + entry];
        if (column < states_) {
            reads_states = true;
            for (std::size_t k = 0; k < directions; ++k) {
                // The slope of a root is infinite at 0, where a state may well rest.
                if (const double tangent = x[(k + 1) * states_ + column]; tangent != 0) changes_[k] += slope * tangent;
            }
            continue;
        }
        const std::size_t k = column - states_;
        const auto unknown = k < first_placeholder ? unknown_of_[k] : point.arguments[k - first_placeholder].unknown;
        if (unknown) slopes[compiled_.blocks().column_of[*unknown]] += slope;
    }
    for (std::size_t k = 0; reads_states && k < directions; ++k) {
        if (const auto unknown = unknown_of_[k]) slopes[compiled_.blocks().column_of[*unknown]] += changes_[k];
    }
}

void Runner::read(const Point& point, std::span<const double> row, const Vector& values, std::size_t index,
                  Prediction& prediction) {
    runtime::Setup& setup = driver_.problem().setup;
    for (std::size_t i = 0; i < point.arguments.size(); ++i)
        setup.parameters[study_.placeholders[i]] = point.arguments[i].at(values);
    const Reading& reading = evaluate(point.observable, row[0], row.data() + 1);
    prediction.values[index] = results_[0];
    prediction.sigmas[index] = results_[1];
    if (reading.row_starts.empty()) return;
    add_slopes(point, 0, row.data() + 1, prediction.value_slopes.data() + index * compiled_.blocks().width);
    if (compiled_.estimates_sigma())
        add_slopes(point, 1, row.data() + 1, prediction.sigma_slopes.data() + index * compiled_.blocks().width);
}

void Runner::run(const Course& course, const Vector& values, std::size_t first, Prediction& prediction) {
    const Vector* settled = course.preequilibration ? &equilibrium(*course.preequilibration, values) : nullptr;
    prepare(course.condition, values);
    if (settled != nullptr) take_over(course, *settled);
    const std::vector<Point>& points = course.points;
    if (points.front().time < start_.from)
        throw Failure{in_condition(course.condition) +
                      fmt::format("the run starts after a measurement, at t = {}", start_.from)};
    if (!course.doses.empty()) return run_with_doses(course, values, first, prediction);
    rows_.times.clear();
    for (const Point& point : points) {
        if (point.time < infinity && (rows_.times.empty() || point.time > rows_.times.back()))
            rows_.times.push_back(point.time);
    }
    const bool settles = points.back().time == infinity;
    double end = rows_.times.empty() ? start_.from : rows_.times.back();
    if (settles) end = longest_time_ > start_.from ? longest_time_ : start_.from + 1;
    begin(end);

    std::size_t next = 0;
    const auto read_all_at = [&](std::span<const double> row) {
        const double time = points[next].time;
        for (; next < points.size() && points[next].time == time; ++next)
            read(points[next], row, values, first + next, prediction);
    };
    driver_.finish(rows_, [&](std::span<const double> row) {
        // A run that stops adds a row of its own.
        if (next < points.size() && row[0] == points[next].time) read_all_at(row);
        return true;
    });
    if (next < points.size() || driver_.outcome().status != Status::Stopped) require_success(course.condition);
    if (settles) {
        settle(course.condition, end - start_.from);
        read_all_at(driver_.row_at(driver_.time(), driver_.state()));
    }
    if (next < points.size())
        throw Failure{in_condition(course.condition) + fmt::format("the run has no row at t = {}", points[next].time)};
}

/// It lands on each dose and each measurement, as a host would. An amount is a constant, so it moves no tangent.
void Runner::run_with_doses(const Course& course, const Vector& values, std::size_t first, Prediction& prediction) {
    const std::vector<Point>& points = course.points;
    if (course.doses.front().time < start_.from)
        throw Failure{in_condition(course.condition) +
                      fmt::format("the run starts after a dose, at t = {}", start_.from)};
    const bool settles = points.back().time == infinity;
    const double end =
        settles ? std::max({longest_time_, course.doses.back().time, start_.from + 1}) : points.back().time;
    begin(end);
    const auto reach = [&](double time) {
        const bool goes_on = driver_.advance_to(time);
        if (!goes_on && (driver_.time() != time || driver_.outcome().status != Status::Stopped))
            require_success(course.condition);
    };
    // With no rows, this only passes the model's own events at the start.
    rows_.times.clear();
    const RowCallback no_reader;
    driver_.open(rows_, no_reader);
    auto dose = course.doses.begin();
    Vector state;
    for (std::size_t i = 0; i < points.size(); ++i) {
        const Point& point = points[i];
        const auto of_its_time = std::ranges::equal_range(course.doses, point.time, {}, &Bolus::time);
        const auto undue =
            of_its_time.end() - static_cast<std::ptrdiff_t>(std::min(point.later_doses, of_its_time.size()));
        while (dose < undue) {
            const double time = dose->time;
            reach(time);
            state.assign(driver_.state(), driver_.state() + start_.state.size());
            for (; dose < undue && dose->time == time; ++dose) state[dose->state] += dose->amount;
            driver_.disturb(state.data());
        }
        if (point.time < infinity) {
            reach(point.time);
        } else if (i == 0 || points[i - 1].time < infinity) {
            settle(course.condition, end - start_.from);
        }
        read(point, driver_.row_at(driver_.time(), driver_.state()), values, first + i, prediction);
    }
    if (!settles && driver_.outcome().status != Status::Stopped) require_success(course.condition);
}

void Runner::predict(const Vector& values, Prediction& prediction) { predict(study_.courses, values, prediction); }

void Runner::predict(const std::vector<Course>& courses, const Vector& values, Prediction& prediction) {
    std::size_t count = 0;
    for (const Course& course : courses) count += course.points.size();
    const bool has_slopes = !variant_.readings.front().row_starts.empty();
    prediction.values.resize(count);
    prediction.sigmas.resize(count);
    prediction.value_slopes.assign(has_slopes ? count * compiled_.blocks().width : 0, 0);
    prediction.sigma_slopes.assign(compiled_.estimates_sigma() ? prediction.value_slopes.size() : 0, 0);
    prediction.is_by_differences = false;
    equilibria_.assign(study_.preequilibrations.size(), {});
    is_one_sided_ = false;
    most_steps_ = 0;
    warnings_.clear();
    std::size_t first = 0;
    for (const Course& course : courses) {
        poll_interrupt();
        try {
            run(course, values, first, prediction);
        } catch (const Error& error) {
            throw Failure{in_condition(course.condition) + error.what()};
        }
        first += course.points.size();
    }
}

double Runner::start_of(const Course& course, const Vector& values) {
    prepare(course.condition, values);
    return start_.from;
}

void Runner::check_times(const Vector& values) {
    if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) return;
    for (const Course& course : study_.courses) {
        const double from = start_of(course, values);
        const auto check = [&](const char* what, double time) {
            if (time < from) {
                throw Error(fmt::format("{}a {} at t = {} lies before the start of the run at {}; move that with {}",
                                        in_condition(course.condition), what, time, from, option_name(Option::From)));
            }
            if (study_.model.is_map && time - from != std::floor(time - from)) {
                throw Error(fmt::format("{}a {} at t = {} lies between two steps of the map",
                                        in_condition(course.condition), what, time));
            }
        };
        for (const Point& point : course.points) check("measurement", point.time);
        for (const Bolus& dose : course.doses) check("dose", dose.time);
    }
}

}  // namespace odec::fit

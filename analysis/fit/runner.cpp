#include "analysis/fit/runner.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "api/access.hpp"
#include "compiler/text/unicode.hpp"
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

/// How many of the doses come before that point.
std::size_t doses_before(const Course& course, const Point& point) {
    const auto of_its_time = std::ranges::equal_range(course.doses, point.time, {}, &Bolus::time);
    return static_cast<std::size_t>(of_its_time.end() - course.doses.begin()) -
           std::min(point.later_doses, of_its_time.size());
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
    on_row_ = [this](std::span<const double> row) {
        read_points_at(row[0], row);
        return true;
    };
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
    Prediction& prediction = trial_->prediction;
    steps_so_far_ += outcome.stats.steps;
    prediction.most_steps = std::max(prediction.most_steps, outcome.stats.steps);
    prediction.is_one_sided = prediction.is_one_sided || driver_.problem().is_one_sided;
    for (const std::string& warning : outcome.warnings)
        prediction.warnings.emplace(course_, in_condition(condition) + warning);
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

const Vector& Runner::equilibrium(std::size_t preequilibration) {
    Vector& state = trial_->equilibria[preequilibration];
    if (!state.empty()) return state;
    const Condition& condition = study_.preequilibrations[preequilibration];
    prepare(condition, trial_->values);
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

void Runner::read(const Point& point, std::span<const double> row, std::size_t index) {
    const Vector& values = trial_->values;
    Prediction& prediction = trial_->prediction;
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

/// A run that stops adds a row of its own, whose time may be no point's.
void Runner::read_points_at(double time, std::span<const double> row) {
    const std::vector<Point>& points = course().points;
    for (; next_point_ < points_in_legs_ && points[next_point_].time == time; ++next_point_)
        read(points[next_point_], row, first_point_ + next_point_);
}

void Runner::take_on(Trial& trial, std::size_t course, std::size_t first_point) {
    trial_ = &trial;
    course_ = course;
    first_point_ = first_point;
    has_begun_ = false;
    next_point_ = points_in_legs_ = next_dose_ = 0;
}

void Runner::abandon() {
    trial_ = nullptr;
    driver_.close();
}

bool Runner::go_on() {
    if (trial_ == nullptr) return false;
    try {
        const bool has_begun = std::exchange(has_begun_, true);
        if (!has_begun) begin_course();
        if (!has_begun || end_leg()) {
            open_leg();
            return true;
        }
    } catch (const Failure& failure) {
        trial_->fail(course_, failure.message);
    } catch (const Error& error) {
        trial_->fail(course_, in_condition(course().condition) + error.what());
    }
    abandon();
    return false;
}

void Runner::begin_course() {
    const auto& [condition, preequilibration, restarted, points, doses] = course();
    const Vector* settled = preequilibration ? &equilibrium(*preequilibration) : nullptr;
    prepare(condition, trial_->values);
    if (settled != nullptr) take_over(course(), *settled);
    const auto require_later = [&](const char* what, double time) {
        if (time >= start_.from) return;
        throw Failure{in_condition(course().condition) +
                      fmt::format("the run starts after a {}, at t = {}", what, start_.from)};
    };
    require_later("measurement", points.front().time);
    if (!doses.empty()) require_later("dose", doses.front().time);
    end_ = points.back().time;
    if (end_ == infinity) {
        end_ = std::max(longest_time_, doses.empty() ? -infinity : doses.back().time);
        if (end_ <= start_.from) end_ = start_.from + 1;
    }
    begin(end_);
}

void Runner::open_leg() {
    const std::vector<Point>& points = course().points;
    rows_.times.clear();
    for (; points_in_legs_ < points.size(); ++points_in_legs_) {
        const Point& point = points[points_in_legs_];
        if (doses_before(course(), point) > next_dose_)
            return driver_.open(rows_, on_row_, course().doses[next_dose_].time);
        if (point.time == infinity) break;
        if (rows_.times.empty() || point.time > rows_.times.back()) rows_.times.push_back(point.time);
    }
    driver_.open(rows_, on_row_);
}

/// It says whether another follows. An amount is a constant, so a dose moves no tangent.
bool Runner::end_leg() {
    const auto& [condition, preequilibration, restarted, points, doses] = course();
    const bool is_read = next_point_ == points.size();
    const Status status = driver_.status();
    if (is_read && status == Status::Stopped) return false;
    const std::size_t due = is_read ? 0 : doses_before(course(), points[next_point_]);
    if (status == Status::Done && next_dose_ < due) {
        Vector state(driver_.state(), driver_.state() + start_.state.size());
        for (; next_dose_ < due && doses[next_dose_].time == driver_.time(); ++next_dose_)
            state[doses[next_dose_].state] += doses[next_dose_].amount;
        driver_.disturb(state.data());
        return true;
    }
    require_success(condition);
    if (points.back().time == infinity) {
        settle(condition, end_ - start_.from);
        points_in_legs_ = points.size();
        read_points_at(infinity, driver_.row_at(driver_.time(), driver_.state()));
    }
    if (next_point_ == points.size()) return false;
    throw Failure{in_condition(condition) + fmt::format("the run has no row at t = {}", points[next_point_].time)};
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

#include "analysis/fit/simulator.hpp"

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::fit {
namespace {

runtime::Limits with_own(runtime::Limits limits, const Options& options) {
    if (options.max_steps) limits.max_steps = options.max_steps;
    limits.timeout = options.timeout;
    return limits;
}

bool is_finite(const Vector& numbers) {
    // Any infinity or NaN shows in the sum, which needs no branch.
    double sum = 0;
    for (const double number : numbers) sum += 0 * number;
    return sum == 0;
}

}  // namespace

Simulator::Simulator(const CompiledStudy& compiled, runtime::Limits limits)
    : compiled_(compiled),
      limits_(with_own(std::move(limits), compiled.plain().options)),
      plain_(compiled, compiled.plain(), limits_) {}

/// The longer queue goes first, which fills more lanes.
void Simulator::answer() {
    try {
        (sensitive_ && sensitive_->questions() > plain_.questions() ? *sensitive_ : plain_).answer();
    } catch (...) {
        plain_.drop_questions();
        if (sensitive_) sensitive_->drop_questions();
        throw;
    }
}

Task<> Simulator::ask_with_slopes(const Vector& values, Prediction& prediction) {
    const std::vector<Course>& courses = compiled_.study().courses;
    if (co_await try_tangents(courses, values, prediction)) co_return;
    take_differences(courses, values, prediction);
    const Blocks& blocks = compiled_.blocks();
    Vector moved = values;
    for (std::size_t course = 0, first = 0; course < courses.size(); first += courses[course++].points.size()) {
        if (blocks.of_course[course] == 0) continue;
        const std::vector<Course> own{courses[course]};
        for (const std::size_t j : blocks.members(blocks.of_course[course]))
            difference(j, own, first, moved, prediction);
    }
}

void Simulator::predict_with_slopes(const Course& course, std::size_t block, const Vector& values,
                                    Prediction& prediction) {
    const std::vector<Course> own{course};
    if (finish(try_tangents(own, values, prediction))) return;
    take_differences(own, values, prediction);
    if (block == 0) return;
    Vector moved = values;
    for (const std::size_t j : compiled_.blocks().members(block)) difference(j, own, 0, moved, prediction);
}

Task<bool> Simulator::try_tangents(const std::vector<Course>& courses, const Vector& values, Prediction& prediction) {
    const Variant* variant = compiled_.sensitive();
    if (variant == nullptr) co_return false;
    if (!sensitive_) sensitive_.emplace(compiled_, *variant, limits_);
    try {
        co_await sensitive_->ask(courses, values, prediction);
    } catch (const Failure&) {
        co_return false;
    }
    // A value that is undefined needs no slopes.
    const std::size_t width = compiled_.blocks().width;
    for (std::size_t i = 0; i < prediction.values.size(); ++i) {
        if (!std::isfinite(prediction.values[i])) std::fill_n(prediction.value_slopes.data() + i * width, width, 0);
    }
    co_return !prediction.is_one_sided && is_finite(prediction.value_slopes) && is_finite(prediction.sigma_slopes);
}

void Simulator::take_differences(const std::vector<Course>& courses, Vector values, Prediction& prediction) {
    const Blocks& blocks = compiled_.blocks();
    plain_.predict(courses, values, prediction);
    prediction.value_slopes.assign(prediction.values.size() * blocks.width, 0);
    prediction.sigma_slopes.assign(compiled_.estimates_sigma() ? prediction.value_slopes.size() : 0, 0);
    prediction.is_by_differences = true;
    for (const std::size_t j : blocks.members(0)) difference(j, courses, 0, values, prediction);
}

void Simulator::difference(std::size_t j, const std::vector<Course>& courses, std::size_t first_point, Vector& values,
                           Prediction& prediction) {
    const Unknown& unknown = compiled_.study().unknowns[j];
    const double value = values[j];
    const double step = std::cbrt(compiled_.accuracy()) / 4 * size_of(unknown, value);
    const bool has_room = unknown.upper - unknown.lower > 4 * step;
    // Both sides if they can be had, and otherwise two points on one.
    std::array<Prediction, 2> others;
    std::array<double, 2> offsets{};
    std::size_t found = 0;
    for (const double steps : {1, -1, 2, -2}) {
        values[j] = value + steps * step;
        if (found == 2 || (has_room && (values[j] < unknown.lower) != (value < unknown.lower)) ||
            (has_room && (values[j] > unknown.upper) != (value > unknown.upper)))
            continue;
        try {
            plain_.predict(courses, values, others[found]);
        } catch (const Failure&) {
            continue;
        }
        const Vector& moved = others[found].values;
        const auto stays_defined = [](double there, double here) {
            return std::isfinite(there) || !std::isfinite(here);
        };
        if (std::equal(moved.begin(), moved.end(), &prediction.values[first_point], stays_defined) &&
            is_finite(others[found].sigmas))
            offsets[found++] = values[j] - value;
    }
    values[j] = value;
    if (found < 2) throw Failure{"the model fails at the least change of " + compiler::in_quotes(unknown.name)};
    const double a = offsets[0];
    const double b = offsets[1];
    const Blocks& blocks = compiled_.blocks();
    const auto fill = [&](Vector Prediction::* field, Vector& slopes) {
        for (std::size_t i = 0; !slopes.empty() && i < others[0].values.size(); ++i) {
            const double here = (prediction.*field)[first_point + i];
            slopes[(first_point + i) * blocks.width + blocks.column_of[j]] =
                (((others[0].*field)[i] - here) * b / a - ((others[1].*field)[i] - here) * a / b) / (b - a);
        }
    };
    fill(&Prediction::values, prediction.value_slopes);
    fill(&Prediction::sigmas, prediction.sigma_slopes);
}

}  // namespace odec::fit

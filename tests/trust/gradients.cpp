#include "tests/trust/gradients.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "odec/sweep.hpp"
#include "tests/trust/model.hpp"

namespace trust {
namespace {

constexpr int parameters_tried = 4;
constexpr std::int64_t max_gradient_steps = 500'000;
constexpr double width = 1e-4;
// Of the largest derivative of a state, or of the state itself for a whole change of the input.
constexpr double allowed_gradient_error = 2e-3;
// A state far below its absolute tolerance is noise, and so are its differences.
constexpr double least_change = 1e-12;

using Values = std::vector<double>;

/// Row after row. Empty if a run fails.
Values differences(const odec::Model& model, odec::Options options, const std::string& name, double value,
                   double step) {
    options.set[name] = value + step;
    odec::Solution above = model.solve(options);
    options.set[name] = value - step;
    const odec::Solution below = model.solve(options);
    if (!above.ok() || !below.ok() || above.size() != below.size()) return {};
    for (std::size_t i = 0; i < above.values.size(); ++i)
        above.values[i] = (above.values[i] - below.values[i]) / (2 * step);
    return above.values;
}

/// The largest disagreement in any state.
double disagreement(const odec::Model& model, const odec::Solution& plain, double size, const Values& a,
                    const Values& b) {
    const std::size_t columns = model.columns().size();
    if (a.size() != plain.values.size() || b.size() != a.size()) return INFINITY;
    double worst = 0;
    for (std::size_t state = 1; state <= model.states().size(); ++state) {
        double scale = least_change / size;
        for (std::size_t i = state; i < a.size(); i += columns)
            scale = std::max({scale, std::abs(a[i]), 1e-2 * std::abs(plain.values[i]) / size});
        for (std::size_t i = state; i < a.size(); i += columns) {
            const double error = std::abs(a[i] - b[i]) / scale;
            worst = error <= worst ? worst : error;
        }
    }
    return worst;
}

}  // namespace

void judge_gradients(std::uint64_t seed, const odec::Model& model, const std::vector<double>& times,
                     const std::string& method, GradientTally& tally) {
    Dice dice(seed);
    std::set<std::string> picked{model.states()[dice.pick(model.states().size())]};
    for (int i = 0; i < parameters_tried && !model.parameters().empty(); ++i)
        picked.insert(model.parameters()[dice.pick(model.parameters().size())]);
    odec::Options options{
        .method = method, .to = times.back(), .rows = odec::Rows::at(times), .max_steps = max_gradient_steps};
    odec::Solution found;
    try {
        found = odec::Sensitivities(model, {picked.begin(), picked.end()}).solve(options);
    } catch (const odec::Error& error) {
        found.status = odec::Status::Failed;
        found.message = error.what();
    }
    const bool is_refused = !found.ok() || !found.warnings.empty();
    if (is_refused) fmt::print("{} {}: {}\n", seed, method, found.ok() ? found.warnings.front() : found.message);
    options.method = "auto";
    options.rtol = 1e-12;
    const odec::Solution plain = model.solve(options);
    if (!plain.ok()) {
        tally.unjudged += static_cast<int>(picked.size());
        return;
    }
    // A run that takes far more has met a singularity that the perturbation opened.
    options.max_steps = 10 * (plain.stats.steps + plain.stats.rejected) + 1000;
    const odec::Integrator start(model, options);
    for (const std::string& name : picked) {
        const double value = start.get(name);
        const double size = value == 0 ? 1 : std::abs(value);
        const Values wide = differences(model, options, name, value, width * size);
        const Values narrow = differences(model, options, name, value, width * size / 7);
        if (!(disagreement(model, plain, size, wide, narrow) <= allowed_gradient_error / 10)) {
            ++tally.unjudged;
            continue;
        }
        if (is_refused) {
            ++tally.refused;
            continue;
        }
        Values exact(narrow.size());
        for (std::size_t i = 0; i < model.states().size(); ++i) {
            const std::string heading =
                fmt::format("d{}/d{}{}", model.states()[i], name, model.state_index(name) ? "(0)" : "");
            const auto column =
                static_cast<std::size_t>(std::ranges::find(found.columns, heading) - found.columns.begin());
            for (std::size_t row = 0; row < std::min(found.size(), plain.size()); ++row)
                exact[row * model.columns().size() + 1 + i] = found.row(row)[column];
        }
        const double error = disagreement(model, plain, size, narrow, exact);
        ++(error <= allowed_gradient_error ? tally.right : tally.wrong);
        if (!(error <= allowed_gradient_error))
            fmt::print("{} {}: SILENTLY WRONG by {:.1e} in the derivatives by {}\n", seed, method, error, name);
    }
}

}  // namespace trust

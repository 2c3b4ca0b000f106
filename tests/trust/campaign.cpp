// Solves generated models with several methods, and compares each answer with brute force.
//
//     trust_campaign FIRST COUNT [extended | systems] [respelt] [swept | device] [gradients] [show] [METHOD...]
//
// takes COUNT seeds from FIRST on. It fails if an answer is wrong without a warning, or if `auto` is right less than 99
// times in 100. `extended` adds delays, tables, schedules and constraints, and `show` prints each model.
// `systems` takes whole systems instead, and `swept` solves each model in the lanes of a sweep. `device` does
// so on the first device of OpenCL, and leaves out the models that it does not serve.
// `gradients` judges sensitivities instead. Differences must vouch for 4 in 5; of those, 4 in 5 must be right and none
// silently wrong. Some of the models have no derivative, and one name that has none ends the run for all.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "odec/sweep.hpp"
#include "tests/trust/gradients.hpp"
#include "tests/trust/reference.hpp"

namespace trust {
namespace {

constexpr std::size_t least_rows = 4;
constexpr std::int64_t crawling_steps = 50'000;
constexpr std::int64_t max_steps = 500'000;
// Many systems are stiff, and an explicit method would spend all of its steps on those.
constexpr std::int64_t max_steps_of_a_system = 150'000;

/// As a share of each state's largest size. Methods of low order gather the errors of many more steps.
double allowed_error(const std::string& method) {
    return method == "auto" || method == "taylor" || method == "dop853" ? 1e-4 : 1e-3;
}

struct Tally {
    std::string method;
    int right = 0;
    int warned = 0;  ///< And wrong.
    int failed = 0;
    int silently_wrong = 0;
    int refused = 0;  ///< By a device.
    int ended_on_device = 0;
    std::int64_t steps = 0;
    std::int64_t rejected = 0;
    GradientTally gradients;
};

struct Request {
    std::uint64_t first = 0;
    std::uint64_t count = 0;
    bool extends = false;
    bool takes_systems = false;
    bool sweeps = false;
    bool uses_device = false;
    bool respells = false;
    bool shows = false;
    bool differentiates = false;
    std::vector<Tally> tallies;
};

Request read_request(std::span<char*> words) {
    if (words.size() < 3)
        throw std::invalid_argument(
            "usage: trust_campaign FIRST COUNT [extended | systems] [respelt] [swept | device] [gradients] [show] "
            "[METHOD...]");
    Request request{std::stoull(words[1]), std::stoull(words[2])};
    for (const std::string word : words.subspan(3)) {
        bool* flag = word == "respelt"     ? &request.respells
                     : word == "show"      ? &request.shows
                     : word == "extended"  ? &request.extends
                     : word == "systems"   ? &request.takes_systems
                     : word == "swept"     ? &request.sweeps
                     : word == "device"    ? &request.uses_device
                     : word == "gradients" ? &request.differentiates
                                           : nullptr;
        if (flag != nullptr) *flag = true;
        if (flag == nullptr) request.tallies.push_back({word});
    }
    if (request.tallies.empty() && request.uses_device) request.tallies = {{"auto"}, {"dop853"}, {"rodas5p"}};
    if (request.tallies.empty() && request.takes_systems) request.tallies = {{"auto"}, {"lil4"}, {"esimm"}, {"tdhlm2"}};
    if (request.tallies.empty()) request.tallies = {{"auto"}, {"taylor"}, {"dop853"}, {"lil4"}, {"esimm4"}, {"tdhlm2"}};
    // Taylor's method takes no delay.
    for (Tally& tally : request.tallies)
        tally.method = request.extends && tally.method == "taylor" ? "bdf" : tally.method;
    return request;
}

/// The last of a few equal runs, which share the lanes of a vector wherever the method has them.
odec::Solution solve_in_sweep(const odec::Model& compiled, const odec::Options& options, bool uses_device,
                              Tally& tally) {
    const std::size_t runs = uses_device ? 1 : 4;
    odec::Solution solution;
    odec::Sweep sweep(compiled, {}, {.threads = 1}, options);
    if (uses_device) sweep.run_on({odec::Device::Kind::OpenCl});
    solution.columns = sweep.columns();
    sweep.run(
        runs, [](std::size_t, std::span<double>) {},
        [&](const odec::SweepRun& run) {
            static_cast<odec::Outcome&>(solution) = run.outcome;
            solution.values.assign(run.rows.begin(), run.rows.end());
            return true;
        });
    tally.ended_on_device += static_cast<int>(sweep.device_runs());
    return solution;
}

void judge(std::uint64_t seed, const odec::Model& compiled, std::size_t states, const Reference& reference,
           const Request& request, Tally& tally) {
    const odec::Options options{.method = tally.method,
                                .to = reference.times.back(),
                                .rows = odec::Rows::at(reference.times),
                                .max_steps = request.takes_systems ? max_steps_of_a_system : max_steps};
    odec::Solution solution;
    try {
        solution = request.sweeps || request.uses_device ? solve_in_sweep(compiled, options, request.uses_device, tally)
                                                         : compiled.solve(options);
    } catch (const odec::Error& error) {
        if (!std::string_view(error.what()).starts_with("a device does not serve")) throw;
        ++tally.refused;
        return fmt::print("{} {}: {}\n", seed, tally.method, error.what());
    }
    tally.steps += solution.stats.steps;
    tally.rejected += solution.stats.rejected;
    if (!solution.ok()) {
        ++tally.failed;
        return fmt::print("{} {}: failed {}\n", seed, tally.method, solution.message);
    }
    for (std::size_t row = 0; row < reference.rows.size(); ++row) {
        for (std::size_t i = 0; i < states; ++i) {
            const double value = row < solution.size()
                                     ? solution.row(row)[compiled.column_index(fmt::format("x{}", i)).value_or(0)]
                                     : NAN;
            const double error = std::abs(value - reference.rows[row][i]) / reference.scales[i];
            if (error <= allowed_error(tally.method)) continue;
            ++(solution.warnings.empty() ? tally.silently_wrong : tally.warned);
            return fmt::print("{} {}: {} by {:.1e}: x{} at t = {} is {:.9g}, not {:.9g}\n", seed, tally.method,
                              solution.warnings.empty() ? "SILENTLY WRONG" : "warned, and wrong", error, i,
                              reference.times[row], value, reference.rows[row][i]);
        }
    }
    ++tally.right;
    if (solution.stats.steps > crawling_steps)
        fmt::print("{} {}: right, in {} steps\n", seed, tally.method, solution.stats.steps);
}

bool run(Request request) {
    int judged = 0;
    for (std::uint64_t seed = request.first; seed < request.first + request.count; ++seed) {
        Model model = request.takes_systems ? generate_system(seed) : generate(seed);
        if (request.extends) extend(model, seed);
        const auto [text, time_unit] = spell(model, request.respells ? seed + 1 : 0);
        if (request.shows) fmt::print("# Seed {}\n{}", seed, text);
        Reference reference = solve_by_brute_force(model);
        if (reference.rows.size() < least_rows) continue;
        ++judged;
        for (double& time : reference.times) time = (model.origin + time) * time_unit;
        const odec::Model compiled = odec::compile(text);
        for (Tally& tally : request.tallies) {
            request.differentiates ? judge_gradients(seed, compiled, reference.times, tally.method, tally.gradients)
                                   : judge(seed, compiled, model.equations.size(), reference, request, tally);
        }
        std::fflush(stdout);
    }
    fmt::print("# The reference vouches for {} of {} models\n", judged, request.count);
    bool passes = 4 * static_cast<std::uint64_t>(judged) >= 3 * request.count;
    for (const Tally& tally : request.tallies) {
        if (request.differentiates) {
            const auto [right, wrong, refused, unjudged] = tally.gradients;
            fmt::print("# {}: {} right, {} refused, {} not judged, {} silently wrong\n", tally.method, right, refused,
                       unjudged, wrong);
            passes = passes && wrong == 0 && right >= 4 * refused && right + refused >= 4 * unjudged;
            continue;
        }
        fmt::print("# {}: {} right, {} warned, {} failed, {} silently wrong; {} steps, {} rejected\n", tally.method,
                   tally.right, tally.warned, tally.failed, tally.silently_wrong, tally.steps, tally.rejected);
        if (request.uses_device)
            fmt::print("# {}: {} refused, {} ended on the device\n", tally.method, tally.refused,
                       tally.ended_on_device);
        passes = passes && tally.silently_wrong == 0 &&
                 (tally.method != "auto" || 100 * tally.right >= 99 * (judged - tally.refused));
    }
    return passes;
}

}  // namespace
}  // namespace trust

int main(int count, char** words) {
    try {
        return trust::run(trust::read_request({words, static_cast<std::size_t>(count)})) ? 0 : 1;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "%s\n", error.what());
        return 2;
    }
}

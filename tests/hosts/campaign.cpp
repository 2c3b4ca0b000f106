// host_campaign FIRST COUNT [show]: drives generated models frame by frame, as a host does. Once prepared, a run must
// not allocate, and once restored, it must go on in every bit as it did.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstring>

#include "odec/odec.hpp"
#include "tests/hosts/allocations.hpp"
#include "tests/trust/model.hpp"

namespace hosts {
namespace {

constexpr int frames = 60;
constexpr int saved_frame = 23;

/// The kinds that the generators lack, with seeded rates.
std::string special_model(trust::Dice& random) {
    static constexpr std::array equations{
        "x' = v\nv' = u - k*x - 0.6*sign(v)",
        "x' = v\nv' = u - k*x - 0.3*sign(v) - 0.2*sign(v - w)\ninit w = 0\nw' = sign(v - w) - 0.1*w",
        "x' = v\nv' = u - 9.8\nwhen x < 0: v = -v",
        "x' = v\nv' = 300*k*((1 - x^2)*v - x) + u",
        "noise w\nx' = v\nv' = u - k*x - v + 0.3*w",
        "x' = -k*x\nv' = u + x\nwhen x < 0.5 after 0.3: x = x + 1\nevery 0.7: v = v + uniform(0, 1)",
        "x' = v - x\nv' = delay(u - k*x, 0.4)",
        "x' = u - sqrt(k*x)\nv' = sqrt(k*x) - sqrt(v)",
        "next x = 1 - 1.4*x^2 + v + 0.01*u\nnext v = 0.1*k*x",
    };
    const std::string chosen = equations.at(random.pick(equations.size()));
    return fmt::format("param u = 0, k = {}\ninit x = 0.9, v = 0\n{}\ntime 0 .. {}\n", random.uniform(0.5, 3), chosen,
                       chosen.starts_with("next") ? 5 * frames : 6);
}

std::string text_of(std::uint64_t seed, trust::Dice& random) {
    if (seed % 4 == 3) return special_model(random);
    trust::Model model = seed % 4 == 0 ? trust::generate_system(seed) : trust::generate(seed);
    if (seed % 4 == 2) trust::extend(model, seed);
    return trust::spell(model, 0).text;
}

odec::Options options_for(const odec::Model& model, const std::string& text, trust::Dice& random) {
    static constexpr std::array controlled{"auto",   "auto",   "auto",    "bdf",  "lil4",
                                           "esimm5", "tdhlm2", "rodas5p", "adams"};
    static constexpr std::array fixed{"lil4", "ab3", "bdf2", "esimm4", "tdmm2", "rk4", "cd"};
    const bool has_noise = text.find("noise ") != std::string::npos;
    const odec::Options options = model.resolve({.step = has_noise ? std::optional(1.0) : std::nullopt});
    const double frame = (*options.to - *options.from) / frames;
    if (text.find("next ") != std::string::npos) return {.from = options.from, .to = options.to};
    if (has_noise) return {.step = frame / 2.5, .from = options.from, .to = options.to};
    const bool is_fixed = random.chance(0.3);
    return {.method = is_fixed ? fixed.at(random.pick(fixed.size())) : controlled.at(random.pick(controlled.size())),
            .step = is_fixed ? std::optional(frame / 20) : std::nullopt,
            .from = options.from,
            .to = options.to,
            .max_steps = 200'000};
}

class Host {
public:
    Host(const odec::Model& model, const odec::Options& options)
        : run(model, options),
          from_(*options.from),
          span_(*options.to - from_),
          first_state_(run.handle(model.states().front())) {
        if (!model.parameters().empty()) input_ = run.handle(model.parameters().front());
        if (input_) usual_input_ = run.get(*input_);
        run.prepare();
        // A run that has failed allocates its message.
        rows.reserve(frames * (model.states().size() + 1));
    }

    /// False once the run has ended.
    bool take_frame(int frame) {
        const double input = usual_input_ + 0.01 * (std::abs(usual_input_) + 1) * (1 + std::sin(0.3 * frame));
        if (input_) frame % 7 == 0 ? run.set(*input_, input) : run.feed(*input_, input);
        if (frame % 17 == 0) run.set(first_state_, 1.001 * run.get(first_state_));
        const bool goes_on = run.advance_to(from_ + span_ * frame / frames);
        rows.push_back(run.time());
        rows.insert(rows.end(), run.state().begin(), run.state().end());
        return goes_on;
    }

    void take_frames(int first, int last) {
        rows.clear();
        for (int frame = first; frame <= last && take_frame(frame); ++frame) continue;
    }

    odec::Integrator run;
    std::vector<double> rows;

private:
    double from_, span_;
    odec::Integrator::Handle first_state_;
    std::optional<odec::Integrator::Handle> input_;
    double usual_input_ = 0;
};

bool have_same_bits(const std::vector<double>& a, const std::vector<double>& b) {
    return a.size() == b.size() && std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0;
}

struct Tally {
    int compared = 0;
    int counted = 0;
    int faults = 0;
};

void try_model(std::uint64_t seed, bool shows, Tally& tally) {
    trust::Dice random(seed);
    const std::string text = text_of(seed, random);
    const odec::Model model = odec::compile(text);
    const odec::Options options = options_for(model, text, random);
    const auto note_fault = [&](const std::string& what) {
        fmt::print("{} {} {}: {}\n{}", seed, options.method.value_or(""), options.step ? "fixed" : "", what,
                   shows ? text : "");
        ++tally.faults;
    };
    std::optional<Host> host;
    try {
        host.emplace(model, options);
    } catch (const odec::Error&) {
        // The method does not serve this kind of model, unless it is preparing that fails.
        host.reset();
        try {
            const odec::Integrator unprepared(model, options);
        } catch (const odec::Error&) {
            return;
        }
        throw;
    }
    odec::Integrator::Checkpoint saved;
    host->run.save(saved);

    begin_counting();
    host->take_frames(1, saved_frame);
    host->run.save(saved);
    host->take_frames(saved_frame + 1, frames);
    std::int64_t allocations = end_counting();
    const std::vector<double> first = host->rows;
    const odec::Outcome outcome = host->run.outcome();

    begin_counting();
    host->run.restore(saved);
    host->take_frames(saved_frame + 1, frames);
    allocations += end_counting();
    if (!have_same_bits(host->rows, first)) note_fault("the restored run differs");
    if (host->run.outcome().warnings != outcome.warnings || host->run.outcome().stats.events != outcome.stats.events)
        note_fault("the restored run reports otherwise");

    Host other(model, options);
    other.take_frames(1, 3);
    other.run.restore(saved);
    other.take_frames(saved_frame + 1, frames);
    if (!have_same_bits(other.rows, first)) note_fault("the run differs in another integrator");
    ++tally.compared;

    // These are the limits that the manual states.
    const bool has_long_past = text.find("delay(") != std::string::npos && outcome.stats.steps > 10'000;
    if (!outcome.ok() || !outcome.warnings.empty() || has_long_past) return;
    if (allocations > 0) note_fault(fmt::format("{} allocations", allocations));
    ++tally.counted;
}

}  // namespace
}  // namespace hosts

int main(int count, char** words) {
    if (count < 3) return 2;
    const std::uint64_t first = std::stoull(words[1]);
    const int seeds = std::stoi(words[2]);
    hosts::Tally tally;
    for (int k = 0; k < seeds; ++k) hosts::try_model(first + k, count > 3, tally);
    fmt::print("{} runs restored, {} with nothing to report counted, {} faults\n", tally.compared, tally.counted,
               tally.faults);
    return tally.faults == 0 && 2 * tally.counted >= seeds ? 0 : 1;
}

// A narrow feature of a switching function, such as a pulse that pushes a held block, shows in none of the scanner's
// samples. The arguments of its operations give it away, as they do those of f in the check of a step.
#pragma once

#include <deque>
#include <optional>

#include "runtime/events/switches.hpp"
#include "runtime/problem/argument_sampler.hpp"
#include "runtime/problem/segment.hpp"

namespace odec::runtime {

class Features {
public:
    Features(Problem& problem, const Switches& switches);

    /// Whether the functions have any operation that could hide one, in the problem's present regime.
    bool are_possible();
    /// Whether every such operation is resolved between those fractions of the step.
    bool is_resolved(const Segment& segment, double from, double to);
    /// Whether it cannot matter that the last piece was not resolved. `last` is g at its end.
    bool is_harmless(const Segment& segment, double from, double to, const Vector& last);

private:
    struct Regime {
        bool is_known = false;
        const CompiledKernel* kernel = nullptr;
        std::optional<ArgumentSampler> sampler;
    };

    Problem& problem_;
    const Switches& switches_;
    std::deque<Regime> regimes_;
    Regime* regime_ = nullptr;
    AlignedVector low_, high_;
    Vector effects_;
};

}  // namespace odec::runtime

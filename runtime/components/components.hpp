// The one place that knows which kinds of equation need which component.
#pragma once

#include "runtime/components/constraints.hpp"
#include "runtime/components/delays.hpp"
#include "runtime/components/lyapunov_vectors.hpp"
#include "runtime/components/tied_tangents.hpp"

namespace odec::runtime {

/// It lists them in the problem, and so must be made before anything that asks that for a kernel.
class Components {
public:
    struct State {
        Delays::State delays;
        Constraints::State constraints;
        LyapunovVectors::State vectors;
    };

    Components(Problem& problem, const Tolerance& tolerance, State& state) {
        if (!problem.info.channels.empty()) problem.components.push_back(&delays_.emplace(problem, state.delays));
        if (problem.info.unknowns > 0)
            problem.components.push_back(&constraints_.emplace(problem, tolerance, state.constraints));
        if (!problem.gradient_parameters.empty()) problem.components.push_back(&tangents_.emplace(problem));
        if (problem.info.has_unit_tangents) problem.components.push_back(&vectors_.emplace(problem, state.vectors));
    }

    /// Null unless the run is for Lyapunov exponents.
    [[nodiscard]] LyapunovVectors* vectors() { return vectors_ ? &*vectors_ : nullptr; }

private:
    std::optional<Delays> delays_;
    std::optional<Constraints> constraints_;
    std::optional<TiedTangents> tangents_;
    std::optional<LyapunovVectors> vectors_;
};

}  // namespace odec::runtime

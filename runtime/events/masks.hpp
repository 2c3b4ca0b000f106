// Stops watching the switches that nothing depends on, such as those of a pulse train whose gate is shut.
#pragma once

#include <span>

#include "runtime/events/switches.hpp"

namespace odec::runtime {

/// Two factors of 0 hide each other, and one of them must stay watched. So a switch is masked only as it crosses,
/// which picks the quicker one, and only if all the masked ones together then have no effect.
class Masks {
public:
    struct State {
        List<std::size_t> masked;
        List<bool> has_crossed;
        std::int64_t tries_to_skip = 0;
        std::int64_t failures = 0;
    };

    Masks(Problem& problem, Switches& switches, State& state);

    void reset();
    /// Call this when anything has changed. `crossed` are the switches to try masking.
    void update(const double* x, std::span<const std::size_t> crossed);
    /// Call this after each step. A stale mode could let a term overflow, and 0 · ∞ is not 0.
    void refresh();
    [[nodiscard]] bool empty() const { return state_.masked.empty(); }

private:
    bool try_masking(const double* x, std::span<const std::size_t> some, std::span<const std::size_t> more);
    [[nodiscard]] bool may_mask(std::size_t i) const;

    Problem& problem_;
    Switches& switches_;
    List<std::size_t> candidates_;
    Vector unknown_, results_;
    State& state_;
};

}  // namespace odec::runtime

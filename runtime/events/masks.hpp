// Stops watching the switches that nothing depends on, such as those of a pulse train whose gate is shut.
#pragma once

#include <span>

#include "runtime/events/switches.hpp"

namespace odec::runtime {

/// Two factors of 0 hide each other, and one of them must stay watched. So a switch is masked only as it crosses,
/// which picks the quicker one, and only if all the masked ones together then have no effect.
class Masks {
public:
    Masks(Problem& problem, Switches& switches);

    void reset();
    /// After anything has changed. `crossed` are the switches to try masking.
    void review(const double* x, std::span<const std::size_t> crossed);
    /// After each step. A stale mode could let a term overflow, and 0 · ∞ is not 0.
    void refresh();
    [[nodiscard]] bool empty() const { return masked_.empty(); }

private:
    bool try_masking(const double* x, std::span<const std::size_t> some, std::span<const std::size_t> more);
    [[nodiscard]] bool may_mask(std::size_t i) const;

    Problem& problem_;
    Switches& switches_;
    std::vector<std::size_t> masked_, candidates_;
    std::vector<bool> has_crossed_;
    Vector unknown_, results_;
    std::int64_t tries_to_skip_ = 0;
    std::int64_t failures_ = 0;
};

}  // namespace odec::runtime

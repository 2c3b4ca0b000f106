// When an implicit engine solves its equation by simple iteration, which needs no matrix, and when by Newton's method.
#pragma once

#include <algorithm>
#include <cstdint>

namespace odec::runtime {

/// It sees only numbers. Each failure leaves twice as many steps to Newton's method, so a stiff model seldom pays for a
/// vain try, and a run of successes starts the count again.
class IterationPolicy {
public:
    static constexpr std::int64_t successes_to_forget = 8;
    static constexpr int longest_pause = 256;

    [[nodiscard]] bool is_paused() const { return pause_left_ > 0; }
    /// Ask once for each step.
    bool iterates_simply() {
        if (pause_left_ == 0) return true;
        --pause_left_;
        return false;
    }

    void note_successes(std::int64_t count) { successes_ += count; }

    void note_failure() {
        pause_left_ = pause_ = successes_ >= successes_to_forget ? 0 : std::clamp(2 * pause_, 1, longest_pause);
        successes_ = 0;
    }

private:
    std::int64_t successes_ = 0;
    int pause_ = 0;
    int pause_left_ = 0;
};

}  // namespace odec::runtime

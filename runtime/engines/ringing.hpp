// BDF and LIL above order 2 are unstable for a fast oscillation that is only lightly damped. Error control then holds
// the step at the edge of stability, where the oscillation rings at the size of the tolerance for ever, and no order
// beside the present one does better (Hindmarsh, Applied Numerical Mathematics 17, 1995).
#pragma once

#include <algorithm>

namespace odec::runtime {

/// Says when to try the A-stable orders, which damp the ringing and let the step grow past the edge.
class RingingPolicy {
public:
    static constexpr int stable_order = 2;
    /// So many reviews in a row must look like ringing before the first trial.
    static constexpr int first_patience = 12;
    /// A trial lasts at most this many reviews.
    static constexpr int trial_length = 40;

    void reset() { *this = {}; }
    [[nodiscard]] bool caps_order() const { return trial_left_ > 0; }

    /// `decay` is the ratio of the highest difference to the one before, which is small for a solution that the steps
    /// resolve.
    void note_step(double step, double decay) {
        if (trial_left_ > 0) {
            const bool has_escaped = step > escape_growth * stuck_step_;
            trial_left_ = has_escaped ? 0 : trial_left_ - 1;
            if (trial_left_ == 0) patience_ = has_escaped ? first_patience : std::min(2 * patience_, most_patience);
            return;
        }
        const bool is_stuck = decay > ringing_decay && step < drift * stuck_step_ && drift * step > stuck_step_;
        if (!is_stuck) {
            stuck_step_ = step;
            stuck_reviews_ = 0;
        } else if (++stuck_reviews_ >= patience_) {
            stuck_reviews_ = 0;
            trial_left_ = trial_length;
        }
    }

private:
    static constexpr double ringing_decay = 0.3;
    static constexpr double drift = 2;
    /// The unstable stretch of the imaginary axis ends near |hλ| = 9 for order 5, and begins near 0.7.
    static constexpr double escape_growth = 20;
    static constexpr int most_patience = 1 << 20;

    double stuck_step_ = 0;
    int stuck_reviews_ = 0;
    int patience_ = first_patience;
    int trial_left_ = 0;
};

}  // namespace odec::runtime

// The times, known in advance, on which a step must end.
#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/numerics/pool.hpp"

namespace odec::runtime {

struct Breakpoint {
    /// Who queued it, and is told when it is passed. Those of one instant are passed in this order.
    enum class Source : std::uint8_t {
        Switches,
        Agenda,
        Waiting,  ///< Only the agenda has these.
    };

    double time = 0;
    bool is_just_after = false;  ///< Like t > 5, it is not seen by a row or an end at that time.
    Source source = Source::Switches;
    std::size_t index = 0;  ///< The source may use it as it likes.
};

/// Nearest first. A source with many times keeps only its next one here, and pushes another as that one is passed.
class Breakpoints {
public:
    /// Empties the queue, for a run in that direction.
    void reset(double direction);
    void push(const Breakpoint& breakpoint);
    /// A source calls this when its times have changed.
    void withdraw(Breakpoint::Source source);
    Breakpoint pop();

    [[nodiscard]] bool empty() const { return heap_.empty(); }
    [[nodiscard]] const Breakpoint& next() const { return heap_.front(); }
    /// Whether a run that has come to time t has met the next one.
    [[nodiscard]] bool is_reached(double t) const;
    /// Whether the next one must be passed before a step from time t.
    [[nodiscard]] bool is_imminent(double t) const;

    /// Times closer than this differ only by rounding, as 0.3 and 3 · 0.1 do, and no step is taken between them.
    static double slack(double t);

private:
    [[nodiscard]] auto is_later() const;

    List<Breakpoint> heap_;
    double direction_ = 1;
};

}  // namespace odec::runtime

// Several runs in the lanes of vector registers. Each keeps its own driver, so steps, events, rows and failures are
// those of a single run; only the arithmetic of the steps is done for all at once.
#pragma once

#include <list>

#include "runtime/driver/driver.hpp"
#include "runtime/driver/wide_kernel.hpp"

namespace odec::runtime {

/// Each engine has a wide kernel of its own, in which a run has the same lane. The kernels take turns.
class Lanes {
public:
    /// For runs like this one, which must not have begun. It is 1 if they must go one at a time.
    static std::size_t width_for(Driver& driver);
    /// Whether its present engine gives the same bits in a lane as alone.
    static bool keep_bits(Driver& driver);

    /// One driver for each lane.
    explicit Lanes(const std::vector<Driver*>& drivers);

    /// `open_next` is called for each lane that is free, and opens a run on its driver unless none is left.
    void run(const std::function<bool(std::size_t lane)>& open_next);

    /// Results are the same whether or not the lanes do the work, so only this can tell.
    struct Usage {
        std::int64_t steps_alone = 0;
        std::int64_t driver_calls = 0;
    };
    [[nodiscard]] const Usage& usage() const { return usage_; }

private:
    struct Station {
        KernelKind kind;
        std::unique_ptr<WideKernel> kernel;  // Null if the compiler has declined it.
        LaneSet runs = 0;
        std::int64_t turns_waited = 0;  // By all of those together.
    };
    struct Place {
        Driver* driver;
        Station* station = nullptr;
        std::int64_t steps = 0;  // That it has offered, and that are yet to be taken.
    };

    void proceed(Driver& driver, std::int64_t steps) {
        ++usage_.driver_calls;
        driver.proceed(steps);
    }
    Station* station_for(Driver& driver);
    void fill(std::size_t lane, const std::function<bool(std::size_t)>& open_next);
    Station* next_turn();
    LaneSet report(WideKernel& kernel, LaneSet marked, LaneSet with_rows);

    std::vector<Place> places_;
    std::list<Station> stations_;
    Usage usage_;
};

}  // namespace odec::runtime

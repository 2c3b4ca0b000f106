// Several runs in the lanes of vector registers. Each keeps its own driver, so steps, events, rows and failures are
// those of a single run; only the arithmetic of the steps is done for all at once.
#pragma once

#include "runtime/driver/driver.hpp"

namespace odec::runtime {

class Lanes {
public:
    /// The wide kernel for runs like this one, which must not have begun. Nothing if they must go one at a time.
    static std::optional<KernelRequest> request_for(Driver& driver);

    /// One driver for each lane of the request.
    Lanes(const KernelRequest& request, std::vector<Driver*> drivers);

    /// `open_next` is called for each lane that is free, and opens a run on its driver unless none is left.
    void run(const std::function<bool(std::size_t lane)>& open_next);

    /// Results are the same whether or not the lanes do the work, so only this can tell.
    struct Usage {
        std::int64_t kernel_steps = 0;  ///< Each in all lanes at once.
        std::int64_t driver_calls = 0;
    };
    [[nodiscard]] const Usage& usage() const { return usage_; }

private:
    void proceed(Driver& driver, std::int64_t steps) {
        ++usage_.driver_calls;
        driver.proceed(steps);
    }
    std::int64_t fill(std::size_t lane, const std::function<bool(std::size_t)>& open_next);

    std::vector<Driver*> drivers_;
    std::optional<TaylorStepLayout> taylor_;  // Otherwise the kernel is a fixed-step loop.
    LaneControlLayout control_;
    Frame kernel_frame_, control_frame_;
    AlignedVector modes_;
    std::vector<std::int64_t> bindings_;  // Of each lane's problem, when the kernel was last bound to it.
    Kernel kernel_;
    std::vector<Lane> lanes_;
    Usage usage_;
};

}  // namespace odec::runtime

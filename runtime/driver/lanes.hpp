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

private:
    std::int64_t fill(std::size_t lane, const std::function<bool(std::size_t)>& open_next);

    std::vector<Driver*> drivers_;
    std::int64_t steps_alone_;  // What a run may take by itself before it is asked again.
    AlignedVector modes_, clock_, state_, second_, third_, leashes_;
    Kernel kernel_;
    std::vector<Lane> lanes_;
    const double* taylor_results_ = nullptr;
};

}  // namespace odec::runtime

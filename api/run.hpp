// What stands behind an Integrator: a driver, with the options that it starts from.
#pragma once

#include "api/resolve.hpp"
#include "runtime/driver/driver.hpp"

namespace odec::detail {

class Run {
public:
    Run(const std::shared_ptr<const Program>& model, const Options& asked);
    /// With options that the model's own are not to fill in, and a fraction of the default atol.
    Run(std::shared_ptr<const Program> model, Options resolved, double atol_factor);

    /// Goes back to the start, with `changes` laid over the options' own settings.
    void reset(std::span<const Setting> changes);
    void set(const Setting& setting);
    [[nodiscard]] Outcome outcome() const;

    const std::shared_ptr<const Program> program;
    const Options options;
    runtime::Driver driver;
    Start start;

private:
    std::vector<Setting> settings_;
    std::size_t own_settings_;
    runtime::Setup draft_;  // So that a refused reset leaves the run as it was.
    Start draft_start_;
};

}  // namespace odec::detail

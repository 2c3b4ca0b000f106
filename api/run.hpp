// What stands behind an Integrator: a driver, with the options that it starts from.
#pragma once

#include "api/resolve.hpp"
#include "runtime/driver/driver.hpp"

namespace odec::detail {

class Run {
public:
    Run(const std::shared_ptr<const Program>& compiled, const Options& asked);
    /// With options that the model's own are not to fill in, and a fraction of the default atol.
    Run(std::shared_ptr<const Program> compiled, Options resolved, double atol_factor);

    /// Goes back to the start, with `changes` laid over the options' own settings.
    void reset(std::span<const Setting> changes);
    void set(const Setting& setting, runtime::Change kind = runtime::Change::Abrupt);
    void prepare();
    /// Enough for all that grows in a run.
    [[nodiscard]] std::size_t pool_bytes() const;
    [[nodiscard]] Outcome outcome() const;

    const std::shared_ptr<const Program> model;  ///< As it was compiled, of which the other may be a variant.
    const std::shared_ptr<const Program> program;
    const Options options;
    runtime::Driver driver;
    Start start;
    runtime::Pool::Owner pool;  ///< Null until it is prepared.

private:
    std::vector<Setting> settings_;
    std::size_t own_settings_;
    runtime::Setup draft_;  // So that a refused reset leaves the run as it was.
    Start draft_start_;
};

}  // namespace odec::detail

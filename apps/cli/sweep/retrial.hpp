// Solves a few runs of a sweep again, as they were asked for or slightly disturbed.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "apps/cli/sweep/comparison.hpp"
#include "apps/cli/sweep/request.hpp"
#include "apps/cli/sweep/summary.hpp"

namespace odec::cli {

/// Here a run is what the table counts, which in a summary is a point.
class Retrial {
public:
    /// All of these must outlive it.
    Retrial(const SweepRequest& request, const Model& model, Ensemble& ensemble, const Layout& table_layout,
            std::optional<Summary>& summary);

    [[nodiscard]] const Runs& listed() const { return summary_ ? ensemble_.points : ensemble_.listed; }
    /// How many of the solver's runs make one of the table's.
    [[nodiscard]] std::size_t runs_in_each() const { return summary_ ? ensemble_.repeats : 1; }
    [[nodiscard]] RowKind row_kind() const;
    [[nodiscard]] bool may_have_peaks_at_jumps() const;
    [[nodiscard]] double rtol() const {
        constexpr double in_single_precision = 1e-5;
        return std::max(*resolved_.rtol, request_.device.is_single ? in_single_precision : 0);
    }

    [[nodiscard]] std::vector<RunRows> solve(const std::vector<std::size_t>& runs) const;
    /// With errors about `factor` times those of the tolerance. A fixed step has none, so its start moves instead.
    [[nodiscard]] std::vector<RunRows> solve_disturbed(const std::vector<std::size_t>& runs, double factor) const;
    /// With rows at those times, as far as the sweep's span holds them.
    [[nodiscard]] RunRows solve_at(std::size_t run, std::vector<double> times) const;

    const Layout& layout;

private:
    [[nodiscard]] std::vector<RunRows> tabulate(const std::vector<std::size_t>& runs, const Runs& inputs,
                                                const SweepOptions& sweep, const Options& options) const;
    [[nodiscard]] Runs with_moved_start(double share) const;

    const SweepRequest& request_;
    const Model& model_;
    Ensemble& ensemble_;
    std::optional<Summary>& summary_;
    Options resolved_;
};

}  // namespace odec::cli

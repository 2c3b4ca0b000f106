// The flags of `odec sweep`.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "apps/cli/model_flags.hpp"
#include "apps/cli/plot_flags.hpp"
#include "apps/cli/precision.hpp"
#include "apps/cli/row_flags.hpp"
#include "apps/cli/sweep/ensemble.hpp"

namespace odec::cli {

struct SweepRequest {
    ModelFlags source;
    Options options;
    SweepOptions sweep;
    RowFlags rows;
    std::vector<Range> ranges;
    std::optional<std::string> runs_path;
    std::optional<std::size_t> repeat;
    bool carries = false;
    Device device;
    PrecisionFlag precision;
    bool summarises = false;
    std::vector<double> quantiles;  ///< Ascending.
    std::vector<std::string> columns;
    std::optional<std::string> path;
    PlotFlags plot;
    bool resume = false;
    bool no_mpi = false;
    bool stats = false;

    /// Declares and parses the flags, and refuses those that do not go together.
    explicit SweepRequest(Flags& flags);

    /// Compiles the model, and settles the options that depend on it.
    [[nodiscard]] Model load();
    [[nodiscard]] Ensemble runs(const Model& model) const;
    [[nodiscard]] bool has_one_row_a_run() const;
};

}  // namespace odec::cli

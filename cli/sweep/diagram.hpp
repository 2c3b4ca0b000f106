// A sweep's picture: dots against one varied name, or a heat map over two.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "cli/sweep/request.hpp"
#include "cli/sweep/table.hpp"
#include "lab/plot/trace.hpp"

namespace odec::cli {

class Diagram {
public:
    /// Throws odec::Error if the sweep has no picture. `request` must outlive it.
    Diagram(const SweepRequest& request, const Model& model, const Runs& runs, const Layout& layout);

    void add(const TableRow& row);
    /// Returns the exit code.
    [[nodiscard]] int draw();

private:
    const SweepRequest* request_;
    lab::Figure figure_;
    std::size_t varied_;  // Places in a row.
    std::vector<std::size_t> shown_;
    std::vector<std::string> labels_;
    std::vector<lab::Trace> traces_;
    std::optional<lab::HeatMap> heat_map_;
    std::optional<std::size_t> run_;  // The one whose cell was set last, and to what.
    double cell_ = 0;
};

}  // namespace odec::cli

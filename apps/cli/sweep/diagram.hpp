// The picture of a sweep's runs: dots against one varied name or else against time, or a heat map over two.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "analysis/lab/plot/trace.hpp"
#include "apps/cli/stroboscope.hpp"
#include "apps/cli/sweep/picture.hpp"
#include "apps/cli/sweep/request.hpp"

namespace odec::cli {

class Diagram final : public Picture {
public:
    /// Throws odec::Error if the sweep has no picture. `request` must outlive it.
    Diagram(const SweepRequest& request, const Model& model, const Runs& points, const Layout& layout);

    void add(const TableRow& row) override;
    [[nodiscard]] int draw() override;

private:
    const SweepRequest* request_;
    lab::Figure figure_;
    std::size_t across_;  // Places in a row.
    std::vector<std::size_t> shown_;
    std::vector<std::string> labels_;
    std::vector<lab::Trace> traces_;
    std::optional<lab::HeatMap> heat_map_;
    std::optional<std::size_t> run_;  // The one that was drawn last, and its cell.
    double cell_ = 0;
    std::optional<std::size_t> even_time_;  // The place of the time, if the rows are at even times.
    Stroboscope stroboscope_;
};

}  // namespace odec::cli

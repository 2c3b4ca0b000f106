// The picture of a summary: for each variable, its mean within bands, against time or against the varied name.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "apps/cli/sweep/picture.hpp"
#include "apps/cli/sweep/request.hpp"
#include "apps/cli/sweep/summary.hpp"

namespace odec::cli {

class Bands final : public Picture {
public:
    /// Throws odec::Error if the summary has no such picture. `request` must outlive it.
    Bands(const SweepRequest& request, const Runs& points, SummaryShape shape, Layout layout);

    void add(const TableRow& row) override;
    [[nodiscard]] int draw() override;

private:
    /// The rows of one point against time, or those of all points against their value.
    struct Curve {
        std::string label;
        std::vector<std::vector<double>> rows;
    };

    void draw_curve(std::size_t index, std::size_t variable, lab::Figure& figure) const;

    const SweepRequest* request_;
    SummaryShape shape_;
    Layout layout_;
    std::size_t across_;  // The place in a row of what the x axis shows.
    std::vector<Curve> curves_;
};

}  // namespace odec::cli

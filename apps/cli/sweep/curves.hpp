// The picture of a sweep whose runs have rows at many times: a panel for each result, and in it a curve for each run.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <vector>

#include "analysis/lab/plot/trace.hpp"
#include "apps/cli/sweep/picture.hpp"
#include "apps/cli/sweep/request.hpp"

namespace odec::cli {

class Curves final : public Picture {
public:
    /// Whether the runs' rows are better drawn against time than against what is varied.
    static bool suit(const SweepRequest& request, const Model& model, const Runs& points);

    /// Throws odec::Error if the sweep has no such picture. `request` must outlive it.
    Curves(const SweepRequest& request, const Model& model, const Ensemble& ensemble, const Layout& layout);

    void add(const TableRow& row) override;
    [[nodiscard]] int draw() override;

private:
    /// A point with all its repeats.
    struct Bundle {
        lab::Series look;
        std::vector<lab::Trace> traces;  ///< One for each panel.
    };

    void choose_bundles(const Runs& points, lab::Trace::Kind kind);

    const SweepRequest* request_;
    std::size_t repeats_;
    std::size_t time_ = 0;  // Places in a row.
    std::vector<std::size_t> shown_;
    std::vector<lab::Figure> panels_;
    std::map<std::size_t, Bundle> bundles_;  // By the number of the point.
    std::optional<std::size_t> run_;         // The one that was drawn last.
};

}  // namespace odec::cli

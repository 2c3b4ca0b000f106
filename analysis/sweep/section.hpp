// Which points of a run are reported: its rows after a transient, or in their place its peaks or its crossings.
#pragma once

#include <optional>
#include <span>

#include "analysis/sweep/inputs.hpp"
#include "analysis/sweep/sequence_peaks.hpp"
#include "odec/sweep.hpp"

namespace odec::detail {

/// Throws odec::Error if the request asks for a result, and also for rows or sensitivities that do not go with it.
void require_one_result(const Model& model, const Options& options, const SweepOptions& wanted);

/// A copy of it serves each run.
class Section {
public:
    /// Gives `model` any mark that is needed, and adapts the options. Throws odec::Error.
    Section(Model& model, Options& options, const SweepOptions& wanted);

    /// The event that marks the points, if one does.
    [[nodiscard]] std::optional<std::size_t> mark() const { return mark_; }

    /// These give the row to report in turn for one of the options' rows, or one at the mark. It may be empty.
    std::span<const double> of_row(std::span<const double> row) {
        return mark_ ? row.first(0) : in_window(peaks_ ? peaks_->add(row) : row);
    }
    [[nodiscard]] std::span<const double> in_window(std::span<const double> row) const {
        return row.empty() || !window_ || window_->has_reached(row[0]) ? row : row.first(0);
    }

private:
    std::optional<Window> window_;
    std::optional<std::size_t> mark_;
    std::optional<SequencePeaks> peaks_;  // Those of a map are found among its rows.
};

}  // namespace odec::detail

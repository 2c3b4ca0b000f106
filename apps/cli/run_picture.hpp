// The picture of one run: time series and heat maps, or a phase portrait.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "analysis/lab/plot/trace.hpp"
#include "api/facade/facade.hpp"
#include "apps/cli/field_map.hpp"
#include "apps/cli/plot_flags.hpp"
#include "apps/cli/stroboscope.hpp"

namespace odec::cli {

class RunPicture {
public:
    /// `--plot`, `--phase` and `--log`.
    void declare(Flags& flags);
    [[nodiscard]] bool wanted() const { return plot_.path.has_value(); }

    /// Call it before the run. `chosen` are the columns that `--columns` names. Throws odec::Error.
    void start(const Model& model, const Options& options, const SweepOptions& section,
               const std::vector<std::string>& chosen, const std::string& model_path,
               const std::optional<std::string>& csv_path);
    /// Unless rows at certain times were asked for, the picture follows the steps themselves, and so misses no spike.
    /// This then gives an observer of the path, and otherwise an empty one. `section` must outlive it.
    [[nodiscard]] std::function<void(std::span<const double>)> follower(const facade::Section& section);
    void add_row(std::span<const double> row) {
        if (draws_rows_ && (!stroboscope_ || stroboscope_->is_in_phase(row[0]))) add(row);
    }
    /// Returns the exit code.
    [[nodiscard]] int draw();

private:
    struct Curve {
        std::string label;
        std::size_t x, y, z;
        lab::Trace trace;
    };

    void add(std::span<const double> row);
    void start_time_series(const std::vector<std::string>& columns, const std::vector<std::string>& chosen);
    void start_phase_portrait(const std::vector<std::string>& columns);
    [[nodiscard]] std::vector<lab::Figure> finish_panels();

    PlotFlags plot_;
    std::vector<std::string> phase_;
    bool draws_rows_ = false;
    bool draws_dots_ = false;  // The run does not go straight from one point to the next.
    std::optional<Stroboscope> stroboscope_;
    lab::Figure figure_;
    std::vector<Curve> curves_;
    std::vector<FieldMap> maps_;
    std::optional<lab::Range> times_;
};

}  // namespace odec::cli

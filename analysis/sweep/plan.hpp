// What each run of a sweep does, apart from where and when it runs.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "analysis/sweep/inputs.hpp"
#include "api/batch.hpp"
#include "odec/sweep.hpp"

namespace odec::detail {

/// A run's rows are held until it ends, since they are reported with its outcome.
inline constexpr std::size_t max_numbers_in_a_run = std::size_t{1} << 23;

/// Consecutive runs, done in one go.
struct Chunk {
    std::vector<double> values;  ///< Of SweepPlan::varied, run after run.
    std::vector<std::vector<double>> rows;
    std::vector<Outcome> outcomes;
};

class SweepPlan;

/// It belongs to one thread at a time.
class Worker {
public:
    Worker(const SweepPlan& plan, const Options& options);

    [[nodiscard]] std::size_t preferred_runs() const { return batch_.preferred_runs(); }
    /// Fills the rows, which come empty, and the outcomes.
    void run(Chunk& chunk);

private:
    std::optional<Window> window_;
    std::optional<std::size_t> peak_column_;
    Batch batch_;
};

/// For options that choose no rows. Nothing where the sweep's result is not rows.
std::optional<Rows> default_rows(const Model& model, const SweepOptions& sweep);

class SweepPlan {
public:
    SweepPlan(const Model& original, const std::vector<std::string>& names, const SweepOptions& sweep, Options given);

    /// A run is cancelled when `keep_going` returns false. The plan must outlive the worker.
    [[nodiscard]] std::unique_ptr<Worker> make_worker(const std::function<bool()>& keep_going) const;

    Model model;
    Options options;
    std::vector<std::string> varied;
    bool numbers_streams = false;  ///< The last varied name is then the stream, which is the run's index.
    std::vector<std::string> columns;
    std::size_t threads;
    std::size_t preferred_runs = 1;
    std::optional<Window> window;
    std::optional<std::size_t> event;        ///< The one that marks peaks or crossings.
    std::optional<std::size_t> peak_column;  ///< For a map, whose peaks are found among its rows.
    bool reports_exponents = false;

private:
    void mark(const SweepOptions& sweep, bool backward);
};

}  // namespace odec::detail

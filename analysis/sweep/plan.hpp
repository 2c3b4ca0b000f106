// What each run of a sweep does, apart from where and when it runs.
#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "analysis/device/listener.hpp"
#include "analysis/sweep/measures.hpp"
#include "analysis/sweep/section.hpp"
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
    std::vector<bool> ended_on_device;  ///< Empty if there is none.
};

class DeviceBatch;
class DevicePlan;
class SweepPlan;

/// It belongs to one thread at a time.
class Worker {
public:
    Worker(const SweepPlan& plan, const Options& options);

    [[nodiscard]] std::size_t preferred_runs() const { return batch_.preferred_runs(); }
    /// Fills the rows, which come empty, and the outcomes.
    void run(Chunk& chunk);

private:
    void open_device(const Options& options);
    void solve(Chunk& chunk, const RunListener& listener);
    void report_sections(Chunk& chunk, const Section& section);
    void report_measures(Chunk& chunk, const Measures& measures);
    void report_precisely(Chunk& chunk, const PreciseModel& model, const Section& section) const;
    static void fail_long_runs(Chunk& chunk);

    const SweepPlan& plan_;
    Options options_;
    Batch batch_;
    std::shared_ptr<DeviceBatch> device_;
};

/// For options that choose no rows. Nothing where the sweep's result is not rows, or the model's interval decides.
std::optional<Rows> default_rows(const Model& model, const SweepOptions& sweep);

class SweepPlan {
public:
    SweepPlan(const Model& original, const std::vector<std::string>& names, const SweepOptions& sweep, Options given);

    /// Throws odec::Error if the states do not hold all that one run would have to pass to the next.
    void carry(std::size_t length);
    /// Throws odec::Error.
    void run_on(const Device& wanted);
    void use_double_double(const PreciseNumbers& given, const std::map<std::string, DoubleDouble>& constants);
    /// The doubles that hold one run's values.
    [[nodiscard]] std::size_t width() const { return varied.size() * (precise ? 2 : 1); }

    /// A run is cancelled when `keep_going` returns false. The plan must outlive the worker.
    [[nodiscard]] std::unique_ptr<Worker> make_worker(const std::function<bool()>& keep_going) const;

    Model model;
    Options options;
    std::vector<std::string> varied;
    bool numbers_streams = false;  ///< The last varied name is then the stream, which is the run's index.
    std::vector<std::string> columns;
    std::size_t threads;
    std::size_t preferred_runs = 1;
    /// A run reports one of these two, or else its Lyapunov exponents.
    std::optional<Section> section;
    std::optional<Measures> measures;
    std::optional<double> average_from;   ///< For the exponents, if there is a transient.
    std::size_t chain = 1;                ///< As for Batch::carry().
    std::vector<std::size_t> own_states;  ///< Where those of the original model are.
    std::optional<PreciseModel> precise;
    PreciseNumbers numbers;
    std::shared_ptr<const DevicePlan> device;
    /// Copies of a Sweep share its plan, and may be on other threads.
    std::shared_ptr<std::atomic<std::size_t>> device_runs = std::make_shared<std::atomic<std::size_t>>();
};

}  // namespace odec::detail

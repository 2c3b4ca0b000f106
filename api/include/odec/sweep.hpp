// Many runs of one model, Lyapunov spectra and forward sensitivities. Bad requests throw odec::Error.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "odec/odec.hpp"
#include "odec/precise.hpp"

namespace odec {

namespace detail {
class SweepPlan;
class SensitiveModel;
}  // namespace detail

struct SweepOptions {
    enum class Result {
        Rows,       ///< Those of Options::rows. By default the last alone, or for a map every step from `skip` on.
        Peaks,      ///< A row at each local maximum of `variable`.
        Crossings,  ///< A row wherever `variable` passes `level`.
        Lyapunov,   ///< One row of exponents, largest first.
        /// One row, with a column for each measure in `variable`, such as "max(x),min(x),mean(x),period(x),rate(x=0)".
        Measures,
    };
    enum class Direction { Up, Down, Both };

    Result result = Result::Rows;
    std::string variable;  ///< A state or an output.
    double level = 0;
    Direction direction = Direction::Up;
    double skip = 0;                         ///< How long a transient to leave out at the start of each run.
    std::size_t exponents = 0;               ///< How many of the largest; 0 for all.
    std::vector<std::string> sensitivities;  ///< As for Sensitivities.
    std::size_t threads = 0;                 ///< 0 for one on each core.
};

/// Where the runs of a sweep are advanced.
struct Device {
    enum class Kind {
        Cpu,
        Gpu,     ///< The first GPU that OpenCL finds.
        OpenCl,  ///< Its first device of any kind.
    };

    Kind kind = Kind::Cpu;
    std::size_t index = 0;   ///< Among the devices of that one's make. It wraps round, so it may be a rank of MPI.
    bool is_single = false;  ///< Whether it computes in single precision.
};

/// One finished run. It is valid only during the callback.
struct SweepRun {
    std::size_t index;
    std::span<const double> values;  ///< Of the varied names.
    std::span<const double> rows;    ///< Row after row of Sweep::columns(). There may be none.
    const Outcome& outcome;
};

/// Runs of one model that differ in some parameters and initial values. It belongs to one thread at a time.
/// Run k draws its random numbers from stream k, unless the options set the stream or the sweep varies it or the seed.
/// So with no varied name, the runs are an ensemble.
class ODEC_API Sweep {
public:
    /// Fills in one value for each varied name.
    using Values = std::function<void(std::size_t run, std::span<double> values)>;
    /// Return false to cancel the sweep.
    using RunCallback = std::function<bool(const SweepRun& run)>;

    /// Options::progress receives the number of runs reported so far in place of a time.
    Sweep(const Model& model, const std::vector<std::string>& varied, const SweepOptions& sweep = {},
          const Options& options = {});

    [[nodiscard]] const std::vector<std::string>& columns() const;

    /// From now on runs come in chains of this length, and each starts with the states that the one before it in its
    /// chain has ended with. That shows hysteresis. After a run that fails, the next starts as the first does.
    void carry(std::size_t length);

    /// From now on that device advances the runs, and the CPU finishes only those that need more than routine steps and
    /// plain events. This loads OpenCL and compiles the kernel, or says why the device does not serve the sweep.
    void run_on(const Device& device);
    /// How many of the runs that have been reported, by all calls of run(), have ended on a device.
    [[nodiscard]] std::size_t device_runs() const;

    /// From now on the runs are those of a PreciseModel with these constants. Their values, both as they are filled in
    /// and as they are reported, and their rows then hold all the high parts, followed by all the low ones.
    void use_double_double(const PreciseNumbers& numbers = {},
                           const std::map<std::string, DoubleDouble>& constants = {});

    /// Reports runs 0 to `count` − 1 in order, with the same numbers for any number of threads. Every callback comes
    /// on the calling thread. A run that fails says so in its outcome, and the rest go on. False if cancelled.
    bool run(std::size_t count, const Values& values, const RunCallback& on_run);

private:
    std::shared_ptr<const detail::SweepPlan> plan_;
};

/// The model with rows that are by default so far apart. The interval is a formula of parameters, such as "2*pi/w", so
/// each run of a sweep has its own.
ODEC_API Model with_rows_every(const Model& model, const std::string& interval);

struct Spectrum : Outcome {
    std::vector<double> exponents;  ///< Largest first. Empty unless ok().
};

/// The Lyapunov exponents, averaged over the span less its first `skip`: the `count` largest, or all for 0.
ODEC_API Spectrum lyapunov(const Model& model, const Options& options = {}, double skip = 0, std::size_t count = 0);

/// A model with the derivatives of its states and outputs by some parameters and initial values, as columns such as
/// `dx/da` and `dx/dy(0)`. It is compiled once; copies share it, and any number of threads may use it.
class ODEC_API Sensitivities {
public:
    /// Each name is a parameter, or a state that stands for its initial value.
    Sensitivities(const Model& model, const std::vector<std::string>& names);

    [[nodiscard]] const std::vector<std::string>& columns() const;
    [[nodiscard]] Solution solve(const Options& options = {}) const;
    [[nodiscard]] Outcome solve(const Options& options, const RowCallback& on_row) const;

private:
    std::shared_ptr<const detail::SensitiveModel> model_;
};

}  // namespace odec

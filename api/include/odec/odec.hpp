// The C++ API: compile a model, then solve it, step through it, or call its equations.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "odec/errors.hpp"
#include "odec/options.hpp"

namespace odec {

namespace detail {
class Program;
class Run;
class Evaluator;
struct Saved;
struct Access;
}  // namespace detail

enum class Status {
    Done,       ///< The end time was reached.
    Stopped,    ///< A `stop` event fired.
    Cancelled,  ///< A callback asked for it.
    Failed,
};

struct Stats {
    std::string method;
    std::int64_t steps = 0;
    std::int64_t rejected = 0;
    std::int64_t rhs_evals = 0;
    std::int64_t jacobian_evals = 0;
    std::int64_t events = 0;
    std::int64_t engine_switches = 0;
    double compile_seconds = 0;  ///< Spent on this model so far, by all runs.
    double solve_seconds = 0;
};

struct Outcome {
    Status status = Status::Done;
    double time = 0;      ///< Where the run ended.
    std::string message;  ///< For Failed: the time, the state, the likely cause and what to try.
    std::vector<std::string> warnings;
    Stats stats;

    [[nodiscard]] bool ok() const { return status == Status::Done || status == Status::Stopped; }
};

struct Solution : Outcome {
    std::vector<std::string> columns;
    std::vector<double> values;  ///< Row after row.

    [[nodiscard]] std::size_t size() const { return columns.empty() ? 0 : values.size() / columns.size(); }
    [[nodiscard]] std::span<const double> row(std::size_t index) const {
        return std::span(values).subspan(index * columns.size(), columns.size());
    }
};

/// Receives `t`, the states and the outputs. Return false to cancel the run.
using RowCallback = std::function<bool(std::span<const double> row)>;

/// One attempted step.
struct StepRecord {
    double t = 0;  ///< Where it starts.
    double h = 0;
    std::string_view engine;
    bool is_accepted = false;
    std::string_view reason;  ///< What refused the step, or changed the run after it. It is empty if nothing did.
};

/// The record's texts last until the callback returns.
using StepCallback = std::function<void(const StepRecord& step)>;

/// A compiled model. Copies share it, any number of threads may use it, and the last one dropped frees its code.
class ODEC_API Model {
public:
    [[nodiscard]] const std::vector<std::string>& states() const;
    [[nodiscard]] const std::vector<std::string>& parameters() const;
    [[nodiscard]] const std::vector<std::string>& constants() const;
    [[nodiscard]] const std::vector<std::string>& columns() const;  ///< `t`, the states, the outputs.
    [[nodiscard]] std::optional<std::size_t> state_index(std::string_view name) const;
    [[nodiscard]] std::optional<std::size_t> parameter_index(std::string_view name) const;
    [[nodiscard]] std::optional<std::size_t> column_index(std::string_view name) const;
    [[nodiscard]] const std::vector<Diagnostic>& warnings() const;

    /// `options` with the method, span, tolerance and rows that a run would use filled in. Throws as solve() does.
    [[nodiscard]] Options resolve(const Options& options = {}) const;

    [[nodiscard]] Solution solve(const Options& options = {}) const;
    [[nodiscard]] Outcome solve(const Options& options, const RowCallback& on_row) const;

    /// solve() makes native code only once that pays. After this it does so at once. Results are the same to the bit.
    void expect_many_runs() const;

private:
    friend struct detail::Access;
    explicit Model(std::shared_ptr<const detail::Program> program) : program_(std::move(program)) {}
    std::shared_ptr<const detail::Program> program_;
};

/// The model can read no file.
ODEC_API Model compile(std::string_view text, const CompileOptions& options = {});
/// It can read the files in that folder and below it.
ODEC_API Model compile_in(const std::filesystem::path& folder, std::string_view text,
                          const CompileOptions& options = {});
/// It can read any file that it names, relative to its own.
ODEC_API Model compile_file(const std::filesystem::path& path, CompileOptions options = {});

/// One run that the host drives. It belongs to one thread at a time.
class ODEC_API Integrator {
public:
    /// A parameter, state or output, found once by its name. It serves every integrator of the same model.
    class Handle {
        friend class Integrator;
        const void* model_ = nullptr;
        std::size_t index_ = 0;
        int kind_ = 0;
    };

    /// A run as it was. Copies share it, and it keeps its model alive.
    class Checkpoint {
        friend class Integrator;
        std::shared_ptr<detail::Saved> saved_;
    };

    explicit Integrator(const Model& model, const Options& options = {});
    Integrator(Integrator&&) noexcept;
    Integrator& operator=(Integrator&&) noexcept;
    Integrator(const Integrator&) = delete;
    Integrator& operator=(const Integrator&) = delete;
    ~Integrator();

    /// Compiles and sets aside all that the run could need, so that no later call does either, unless it has something
    /// to report. docs/embedding.md has the limits.
    void prepare();

    /// Takes one step towards the end time. False once the run has ended; outcome() says how.
    bool step();
    /// Lands on `time`, which may lie past the model's end. False if the run stopped or failed first.
    bool advance_to(double time);
    /// Runs from the present time to the end, reporting the rows that the options ask for.
    Outcome finish(const RowCallback& on_row);

    /// Reports each attempted step from now on, which changes no result. An empty callback ends that.
    void log_steps(StepCallback on_step);

    /// Changes a parameter or a state from the present time on.
    void set(std::string_view name, double value);
    void set(Handle handle, double value);
    void set_state(std::span<const double> state);
    /// Changes a parameter as a sample of a smooth signal: a multistep method keeps its past, where set() restarts it.
    void feed(std::string_view name, double value);
    void feed(Handle handle, double value);

    /// A fixed-step method keeps its past, and error control starts afresh, both here and after each restore().
    [[nodiscard]] Checkpoint save();
    /// The same into memory that is used again. Only the first call with it allocates.
    void save(Checkpoint& into);
    /// The run goes on bit for bit as it did. The checkpoint may be another's, with the same Model and options.
    void restore(const Checkpoint& saved);
    /// Goes back to the start, with `set` laid over the options' own. Much cheaper than a new Integrator.
    void reset(const std::map<std::string, double>& set = {});

    [[nodiscard]] double time() const;
    [[nodiscard]] std::span<const double> state() const;
    /// The present value of a parameter, state or output.
    [[nodiscard]] double get(std::string_view name) const;
    [[nodiscard]] double get(Handle handle) const;
    [[nodiscard]] Handle handle(std::string_view name) const;
    [[nodiscard]] Outcome outcome() const;
    /// So many of a fixed-step method's steps were taken by its error-controlled starter.
    [[nodiscard]] std::int64_t starting_steps() const;

private:
    friend struct detail::Access;
    explicit Integrator(std::unique_ptr<detail::Run> run);
    void change(Handle handle, double value, bool is_smooth);
    std::unique_ptr<detail::Run> run_;
};

/// The compiled right-hand side and its derivatives, for a host's own solver. It belongs to one thread at a time.
class ODEC_API Equations {
public:
    /// Where the Jacobian can be non-zero, in compressed rows.
    struct Pattern {
        std::vector<int> row_starts;
        std::vector<int> columns;
    };

    explicit Equations(const Model& model);
    Equations(Equations&&) noexcept;
    Equations& operator=(Equations&&) noexcept;
    Equations(const Equations&) = delete;
    Equations& operator=(const Equations&) = delete;
    ~Equations();

    void set(std::string_view parameter, double value);
    [[nodiscard]] std::span<const double> parameters() const;
    [[nodiscard]] std::vector<double> initial_state() const;
    [[nodiscard]] const Pattern& pattern();

    void f(double t, std::span<const double> x, std::span<double> out);
    /// The total time derivatives f′ and f″ along the solution through x.
    void derivatives(double t, std::span<const double> x, std::span<double> first, std::span<double> second);
    /// Dense, row after row.
    void jacobian(double t, std::span<const double> x, std::span<double> out);
    /// The entries of pattern().
    void sparse_jacobian(double t, std::span<const double> x, std::span<double> out);

private:
    std::unique_ptr<detail::Evaluator> evaluator_;
};

struct MethodInfo {
    std::string name;
    int order = 0;  ///< 0 when it varies.
    bool needs_step = false;
    std::string suits;
};

ODEC_API std::vector<MethodInfo> methods();
ODEC_API std::string_view version();

/// How many threads may share the work of one large model, in all of the process. At first it is 1, and 0 means one
/// for each core. Results do not depend on it.
ODEC_API void set_threads(std::size_t count);

}  // namespace odec

// What odec's own program and laboratory need beyond the public API. They include nothing else of the library, and
// none of this is promised to hosts.
#pragma once

#include <variant>

#include "odec/sweep.hpp"

namespace odec::detail {
class Section;
}  // namespace odec::detail

namespace odec::facade {

// Text, read as the front end reads it.

/// From now on, inputs_read() lists every file that is opened: models, the files that they name, and data.
void record_inputs();
std::vector<std::filesystem::path> inputs_read();
/// Names a libSBML for a system that has none. It must come before any SBML is read.
void offer_libsbml(const std::filesystem::path& file);
/// The bytes of a model's file, or of standard input for `-`. Throws ModelError under that name.
std::string read_model(const std::string& path, const std::string& name);
/// The front end refuses a longer model.
std::size_t max_model_bytes();
/// For the text of the file at `path`, which may read other files. Standard input counts as a file in the current
/// folder.
Model compile(std::string_view text, const CompileOptions& options, const std::filesystem::path& path);
/// The one spelling of a name with accents.
std::string normal_name(std::string_view bytes);
std::string in_quotes(std::string_view text);
/// `; did you mean 'x'?`, or nothing when no name is near.
std::string did_you_mean(std::string_view word, const std::vector<std::string>& names);
/// The value of a formula with no names of its own, such as `2*pi`.
std::optional<double> constant_value(std::string_view formula);

struct Conversion {
    std::string text;
    std::vector<Diagnostic> warnings;
};

/// The model in odec's own language. Throws as compile() does.
Conversion convert(std::string_view bytes, const CompileOptions& options, const std::filesystem::path& path);

// A compiled model.

struct Description {
    Dialect dialect = Dialect::Odec;
    std::size_t events = 0;  ///< With a condition.
    std::size_t schedules = 0;
    std::size_t delays = 0;    ///< The times at which it reads its past.
    std::size_t unknowns = 0;  ///< The last of the states.
    std::vector<std::string> noises;
    std::vector<std::string> tables;
    std::string_view special_kind;  ///< Such as "a map"; nothing for plain differential equations.
    bool is_map = false;
    bool is_random = false;
    bool can_stop = false;
    bool has_nonnegative_states = false;
    bool has_row_interval = false;  ///< From with_rows_every().
    Options defaults;               ///< What the model's own statements ask for.
};

Description describe(const Model& model);
/// As Model::resolve(), for a command that makes no run, and so needs no step for noise.
Options resolve_without_run(const Model& model, Options options);

struct StartValues {
    std::vector<double> states;  ///< With the guess of each unknown.
    std::vector<double> parameters;
};

StartValues start_values(const Model& model, const Options& resolved);
/// Throws odec::Error for a model that verify() would refuse.
void require_verifiable(const Model& model);
/// Those of `columns` to show when none are asked for. Empty if that is all of them.
std::vector<std::string> usual_columns(const Model& model, const std::vector<std::string>& columns);
/// The model as if no statement gave it a fixed step.
Model without_default_step(const Model& model);
/// The model with forward sensitivities, and `options` adapted to it. With no names, that is `model` itself.
Model with_sensitivities(const Model& model, const std::vector<std::string>& names, Options& options);

enum class View { Jacobian, Derivatives, Split, Llvm };

/// A stage of the compiler's work, for a run with these options.
std::string show(const Model& model, View view, const Options& options);

// Runs and sweeps.

/// An integrator for finish() alone, which makes native code only once that pays. If the timeout or the progress
/// callback ends the compiling, this gives the outcome instead. The seconds spent already count towards the timeout.
std::variant<Integrator, Outcome> single_run(const Model& model, const Options& options, double seconds_spent);

/// Keeps those rows of a single run that a sweep would report of it.
class Section {
public:
    /// Adapts the model and the options. Throws odec::Error.
    Section(Model& model, Options& options, const SweepOptions& wanted);

    [[nodiscard]] bool is_after_transient(std::span<const double> row) const;
    /// For an integrator of that model, in place of its own finish().
    Outcome finish(Integrator& integrator, const RowCallback& on_row) const;

private:
    std::shared_ptr<const detail::Section> section_;
};

/// Reports each event as it fires, with the state from before it.
void on_event(Integrator& integrator, std::function<void(std::size_t event, double t, std::span<const double> x)> see);
/// Reports, during finish(), rows close enough to draw: at each fixed step, or several in each controlled one.
void on_path(Integrator& integrator, std::function<void(std::span<const double> row)> see);

/// Whether a sweep can vary it: a parameter, a state written `x` or `x(0)`, the seed or the stream.
bool is_input(const Model& model, std::string_view name);
/// The model's own spelling of each input, with `(0)` after a state. Throws odec::Error for a bad or repeated name.
std::vector<std::string> input_headings(const Model& model, const std::vector<std::string>& names);
/// Those of a sweep whose options choose none. Nothing if its result is not rows, or the model's interval decides.
std::optional<Rows> default_rows(const Model& model, const SweepOptions& sweep);
/// `lambda1`, `lambda2`, …
std::vector<std::string> exponent_names(std::size_t count);
void add_work(Stats& total, const Stats& part);

}  // namespace odec::facade

// odec MODEL: one run, as CSV.
#include <fmt/format.h>

#include <algorithm>

#include "api/facade/facade.hpp"
#include "api/facade/precise.hpp"
#include "apps/cli/commands.hpp"
#include "apps/cli/csv.hpp"
#include "apps/cli/deadline.hpp"
#include "apps/cli/formula_flags.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/precision.hpp"
#include "apps/cli/progress.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/row_flags.hpp"
#include "apps/cli/run_picture.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

constexpr const char* run_examples = R"(Examples:
  odec rossler.ode
  odec rossler.ode --method lil4 --step 0.01 --to 100 -o orbit.csv
  odec rossler.ode --set c=4 --every 0.1 --columns t,x
  odec rossler.ode --to 300 --final --plot orbit.png --phase x,y,z
  odec rossler.ode --to 5000 --skip 100 --crossings y=0 --plot section.png --phase x,z

)";

/// Writes the chosen columns of each row.
class RowWriter {
public:
    RowWriter(Output& output, const std::vector<std::string>& columns, std::vector<std::size_t> chosen)
        : csv_(output), chosen_(std::move(chosen)), cells_(chosen_.size()) {
        for (const std::size_t column : chosen_) csv_.text(columns[column]);
        csv_.end_row();
    }

    void add(std::span<const double> row) {
        for (std::size_t i = 0; i < chosen_.size(); ++i) cells_[i] = row[chosen_[i]];
        csv_.row(cells_);
    }
    void add(std::span<const DoubleDouble> row) {
        std::vector<DoubleDouble> cells(chosen_.size());
        for (std::size_t i = 0; i < chosen_.size(); ++i) cells[i] = row[chosen_[i]];
        csv_.row(cells);
    }

private:
    CsvWriter csv_;
    std::vector<std::size_t> chosen_;
    std::vector<double> cells_;
};

/// Writes a row for each attempted step.
class StepTable {
public:
    explicit StepTable(const std::string& path) : output_(path), csv_(output_) {
        csv_.row(std::vector<std::string>{"t", "h", "engine", "verdict", "reason"});
    }

    void add(const StepRecord& step) {
        csv_.number(step.t);
        csv_.number(step.h);
        csv_.text(step.engine);
        csv_.text(step.is_accepted ? "accepted" : "rejected");
        csv_.text(step.reason);
        csv_.end_row();
    }
    void close() { output_.close(); }

private:
    Output output_;
    CsvWriter csv_;
};

/// Ctrl-C stays caught until the rows are safely written.
Outcome solve_into(Output& output, const Model& model, Options options, const facade::Section& section,
                   const std::optional<PreciseModel>& precise, const PreciseNumbers& numbers, RowWriter& table,
                   RunPicture& picture, std::optional<StepTable>& steps, const Deadline& deadline) {
    Progress progress(output);
    PipeGuard guard(picture.wanted());
    const auto close = [&] {
        guard([&] { output.close(); });
        if (steps) guard([&] { steps->close(); });
    };
    std::optional<Watchdog> watchdog(std::in_place, deadline, "in work that cannot be interrupted", close);
    const auto write = [&](const auto& work) {
        const auto held = watchdog->hold();
        guard(work);
    };
    bool is_compiled = precise.has_value();
    options.progress = [&](double time, double fraction) {
        write([&] { progress.update(fraction, is_compiled ? fmt::format("t = {:.6g}", time) : "compiling"); });
        return !interrupted();
    };
    StepCallback on_step;
    if (steps) on_step = [&](const StepRecord& step) { write([&] { steps->add(step); }); };
    const auto on_row = [&](auto row, std::span<const double> rounded) {
        write([&] { table.add(row); });
        picture.add_row(rounded);
        return !interrupted();
    };
    Outcome outcome;
    if (precise) {
        std::vector<double> rounded(model.columns().size());
        const auto on_precise_row = [&](std::span<const DoubleDouble> row) {
            std::ranges::transform(row, rounded.begin(), &DoubleDouble::high);
            return !section.is_after_transient(rounded) || on_row(row, rounded);
        };
        outcome = facade::solve(*precise, options, numbers, on_precise_row, picture.follower(section), on_step);
    } else if (auto run = facade::single_run(model, options, deadline.seconds_spent());
               auto* integrator = std::get_if<Integrator>(&run)) {
        is_compiled = true;
        facade::on_path(*integrator, picture.follower(section));
        integrator->log_steps(on_step);
        outcome = section.finish(*integrator, [&](std::span<const double> row) { return on_row(row, row); });
    } else {
        outcome = std::get<Outcome>(std::move(run));
    }
    watchdog.reset();
    close();
    return outcome;
}

constexpr const char* while_verifying = "while verifying; the rows are all written";

/// Nothing if Ctrl-C or the deadline cuts it short.
std::optional<Verification> verify_run(Output& output, const Model& model, const std::optional<PreciseModel>& precise,
                                       const PreciseNumbers& numbers, Options options, const Deadline& deadline) {
    if (deadline.has_passed()) return std::nullopt;
    Progress progress(output);
    const Watchdog watchdog(deadline, while_verifying);
    options.progress = [&](double time, double fraction) {
        return progress.update(fraction, fmt::format("verifying, t = {:.6g}", time)) && !deadline.has_passed();
    };
    Verification verified = precise ? verify(*precise, options, numbers) : verify(model, options);
    if (verified.status == Status::Cancelled || deadline.has_passed()) return std::nullopt;
    return verified;
}

}  // namespace

int run_command(Flags& flags) {
    ModelFlags source;
    Options options;
    std::vector<std::string> columns;
    std::optional<std::string> path;
    std::optional<std::string> log_path;
    std::vector<std::string> sensitivities;
    std::size_t threads = 0;
    bool stats = false;
    bool verifies = false;
    SweepOptions wanted;
    RowFlags row_flags;
    FormulaFlags formula;
    PrecisionFlag precision;
    RunPicture picture;
    source.declare(flags);
    declare_solver(flags, options);
    flags.option("--threads", "N", "At most this many share a large model's work; default one for each core",
                 [&](const std::string& text) { threads = static_cast<std::size_t>(parse_count(text)); });
    formula.declare(flags);
    precision.declare(flags);
    row_flags.declare_times(flags, options);
    row_flags.declare_section(flags, wanted);
    flags.list("--columns", "T,X,Y", "Print only these columns, in this order", columns);
    flags.list("--sensitivity", "A,B", "Add the derivatives by these parameters or initial values", sensitivities);
    declare_output(flags, path);
    flags.toggle("--stats", "End standard error with the run's counts and times as JSON", stats);
    flags.text("--log-steps", "FILE", "Write each attempted step and its verdict, as CSV", log_path);
    flags.toggle("--verify", "Estimate the error of the whole run, and say how many digits hold", verifies);
    picture.declare(flags);
    flags.footer(run_examples);
    flags.parse();
    row_flags.check(options, wanted);

    const Deadline deadline(options.timeout);
    set_threads(threads);
    formula.apply(options);
    Model model = compile_within(deadline, [&] {
        return facade::with_sensitivities(row_flags.apply(source.load(options)), sensitivities, options);
    });
    std::optional<PreciseModel> precise;
    if (precision.read(options))
        precise = compile_within(deadline, [&] { return PreciseModel(model, precision.constants); });
    const facade::Section section = compile_within(deadline, [&] { return facade::Section(model, options, wanted); });
    if (verifies) facade::require_verifiable(model);
    if (columns.empty()) columns = facade::usual_columns(model, model.columns());
    picture.start(model, options, wanted, columns, source.path, path);
    // Bad options must show before the output is touched.
    if (precise) {
        compile_within(deadline, [&] { facade::check(*precise, options, precision.numbers); });
    } else {
        options = model.resolve(options);
    }
    Output output(path);
    RowWriter table(output, model.columns(), find_columns(model.columns(), columns));
    std::optional<StepTable> steps;
    if (log_path == path.value_or("-"))
        throw Error("--log-steps needs a file of its own; send the rows elsewhere with -o");
    if (log_path) {
        steps.emplace(*log_path);
        std::error_code ignored;
        if (path && *log_path != "-" && std::filesystem::is_regular_file(*path, ignored) &&
            std::filesystem::equivalent(*log_path, *path, ignored))
            throw Error("--log-steps and -o name the same file");
    }
    const Outcome outcome =
        solve_into(output, model, options, section, precise, precision.numbers, table, picture, steps, deadline);
    const int run_code = report(outcome);
    int code = std::max(run_code, picture.draw());
    std::optional<Verification> verified;
    if (verifies && outcome.status != Status::Cancelled) {
        verified = verify_run(output, model, precise, precision.numbers, options, deadline);
        if (verified) {
            tell("verify: " + verified->summary);
        } else if (interrupted()) {
            tell(std::string("interrupted ") + while_verifying);
            code = exit_interrupted;
        } else if (outcome.ok()) {
            tell("error: " + deadline.message(while_verifying));
            code = exit_failed;
        }
    }
    if (stats) report(outcome.stats, verified);
    return code;
}

}  // namespace odec::cli

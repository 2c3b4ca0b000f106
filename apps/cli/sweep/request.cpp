#include "apps/cli/sweep/request.hpp"

#include <algorithm>

#include "api/facade/facade.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/sweep/precise_values.hpp"
#include "apps/cli/values.hpp"

namespace odec::cli {
namespace {

using Result = SweepOptions::Result;

constexpr const char* sweep_examples = R"(Examples:
  odec sweep rossler.ode --vary c=2:6:100 --vary a=0.01:0.3:50:log -o grid.csv
  odec sweep rossler.ode --vary c=2:6:1000 --to 600 --skip 300 --peaks x --plot bifurcations.png
  odec sweep neuron.ode --vary I=20:0:200 --carry --skip 100 --measure 'rate(v=0),max(v)' --plot rates.png
  odec sweep rossler.ode --from-csv runs.csv --lyapunov --skip 100 --to 5000
  odec sweep noisy.ode --step 0.01 --repeat 1000 --every 0.1 --quantiles 0.05,0.95 --plot band.png
  odec sweep logistic.ode --vary r=2.5:4:1000 --to 1000 --skip 800 --plot bifurcations.png
)";

void declare_results(Flags& flags, SweepOptions& sweep, RowFlags& rows) {
    flags.group("Result of each run, by default its last row");
    rows.declare_section(flags, sweep);
    flags.option("--measure", "'max(X),...'", "One row of max(X), min(X), mean(X), period(X) or rate(X=LEVEL)",
                 [&](const std::string& list) {
                     if (sweep.result != Result::Measures) return choose_result(sweep, Result::Measures, list);
                     sweep.variable += "," + list;
                 });
    flags.toggle("--lyapunov", "The Lyapunov spectrum", [&] { choose_result(sweep, Result::Lyapunov); });
    flags.option("--exponents", "K", "Only the K largest exponents",
                 [&](const std::string& text) { sweep.exponents = static_cast<std::size_t>(parse_count(text)); });
    flags.list("--sensitivity", "A,B", "Add the derivatives by these parameters or initial values",
               sweep.sensitivities);
}

void declare_summary(Flags& flags, bool& summarises, std::vector<double>& quantiles) {
    flags.group("Summary of each point's repeats, in place of their rows");
    flags.toggle("--mean", "The mean and the standard deviation", summarises);
    flags.option("--quantiles", "Q1,Q2", "Those, and these quantiles from 0 to 1", [&](const std::string& words) {
        for (const std::string& word : split(words)) {
            quantiles.push_back(parse_number(word));
            if (quantiles.back() < 0 || quantiles.back() > 1) throw Error("'" + word + "' is not from 0 to 1");
        }
        std::ranges::sort(quantiles);
        quantiles.erase(std::unique(quantiles.begin(), quantiles.end()), quantiles.end());
        summarises = true;
    });
}

}  // namespace

SweepRequest::SweepRequest(Flags& flags) {
    source.declare(flags);
    flags.group("Runs");
    flags.option("--vary", "NAME=LO:HI:COUNT[:log]", "COUNT values of a parameter or initial value; repeat for a grid",
                 [this](const std::string& text) { ranges.push_back(parse_range(text)); });
    flags.text("--from-csv", "FILE", "One run for each row; the header names what it sets", runs_path);
    flags.option("--repeat", "N", "N runs of each point, each with its own stream of random numbers",
                 [this](const std::string& text) { repeat = static_cast<std::size_t>(parse_count(text)); });
    flags.toggle("--carry", "Each run starts where the last ended, along the last --vary", carries);
    flags.option("--threads", "N", "At most this many; default one for each core",
                 [this](const std::string& text) { sweep.threads = static_cast<std::size_t>(parse_count(text)); });
    flags.option("--device", "cpu|gpu|opencl", "Run on the first GPU, or OpenCL device of any kind; default cpu",
                 [this](const std::string& word) {
                     device.kind = static_cast<Device::Kind>(choose(word, {"cpu", "gpu", "opencl"}));
                 });
    flags.toggle("--no-mpi", "Do the whole sweep here, even under mpirun or srun", no_mpi);
    declare_results(flags, sweep, rows);
    declare_summary(flags, summarises, quantiles);
    declare_solver(flags, options);
    precision.declare(flags, true);
    rows.declare_times(flags, options);
    flags.list("--columns", "T,X,Y", "Print only these results, in this order", columns);
    declare_output(flags, path);
    flags.toggle("--resume", "Finish the -o file of an interrupted sweep", resume);
    flags.toggle("--stats", "End standard error with all runs' counts and the time taken as JSON", stats);
    plot.declare(flags);
    plot.declare_scales(flags);
    flags.footer(sweep_examples);
    flags.parse();

    if (ranges.empty() && !runs_path && !repeat)
        throw Error("nothing is varied; give --vary NAME=LO:HI:COUNT, --from-csv FILE or --repeat N");
    if (precision.value == Precision::DoubleDouble && device.kind != Device::Kind::Cpu)
        throw Error("double-double does not serve --device");
    device.is_single = precision.value == Precision::Single;
    if (summarises && !repeat) throw Error("--mean and --quantiles go with --repeat");
    if (summarises && (sweep.result == Result::Peaks || sweep.result == Result::Crossings))
        throw Error("--mean and --quantiles need rows at the same times in every run, so no --peaks or --crossings");
    rows.check(options, sweep);
    if (carries && (ranges.empty() || repeat)) throw Error("--carry goes along the last --vary, and takes no --repeat");
    if (sweep.exponents > 0 && sweep.result != Result::Lyapunov) throw Error("--exponents goes with --lyapunov");
    if (resume && path.value_or("-") == "-") throw Error("--resume needs the file to finish: -o FILE");
    if (runs_path == "-" && source.path == "-") throw Error("the model and the runs cannot both be standard input");
}

Model SweepRequest::load() {
    Model model = rows.apply(source.load(options));
    const facade::Description about = facade::describe(model);
    precision.read(options);
    if (!options.rows) options.rows = facade::default_rows(model, sweep);
    const bool has_own_times = options.rows && options.rows->kind == Rows::Kind::EveryStep && !about.is_map;
    if (summarises && has_own_times && !options.step && !about.defaults.step)
        throw Error("--mean and --quantiles need rows at the same times in every run; give --every DT or --step");
    return model;
}

Ensemble SweepRequest::runs(const Model& model) const {
    Runs all = grid(ranges, runs_path ? read_runs(*runs_path, model) : Runs{});
    all.names = facade::input_headings(model, all.names);
    if (carries && all.names.back().ends_with("(0)"))
        throw Error("--carry sets the initial values, so the last --vary must name a parameter");
    if (carries) all.chain = ranges.back().count;
    all.device = device;
    if (precision.value == Precision::DoubleDouble) all = in_double_double(std::move(all), ranges, precision);
    const auto stream = options.set.find(stream_setting);
    return {model, std::move(all), repeat, stream == options.set.end() ? std::nullopt : std::optional(stream->second)};
}

bool SweepRequest::has_one_row_a_run() const {
    if (sweep.result != Result::Rows) return sweep.result == Result::Lyapunov || sweep.result == Result::Measures;
    return options.rows && options.rows->kind == Rows::Kind::Final;
}

}  // namespace odec::cli

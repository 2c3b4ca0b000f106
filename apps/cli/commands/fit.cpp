// odec fit MODEL DATA…, or odec fit PROBLEM.yaml: the values that best match measurements.
#include "odec/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "apps/cli/commands.hpp"
#include "apps/cli/csv.hpp"
#include "apps/cli/deadline.hpp"
#include "apps/cli/fit_picture.hpp"
#include "apps/cli/model_flags.hpp"
#include "apps/cli/progress.hpp"
#include "apps/cli/report.hpp"
#include "apps/cli/values.hpp"
#include "runtime/support/interrupt.hpp"
#include "runtime/support/wording.hpp"

namespace odec::cli {
namespace {

constexpr const char* unit_deviation = "the log-likelihood assumes a standard deviation of 1, since none is given";

/// NAME[=LO:HI][:log|:lin], where either bound may be empty.
Estimate parse_estimate(std::string_view text, bool is_per_experiment) {
    Estimate estimate{.is_per_experiment = is_per_experiment};
    if (text.ends_with(":log") || text.ends_with(":lin")) {
        estimate.is_logarithmic = text.ends_with(":log");
        text.remove_suffix(4);
    }
    const std::size_t equals = text.find('=');
    estimate.name = facade::normal_name(split(text.substr(0, equals)).front());
    if (equals == std::string_view::npos) return estimate;
    const std::string_view range = text.substr(equals + 1);
    if (std::ranges::count(range, ':') != 1)
        throw Error(
            fmt::format("expected NAME=LO:HI, not {}; --set gives the value to start from", facade::in_quotes(text)));
    const auto read = [](std::string_view side, double& bound) {
        if (!side.empty() && side != fmt::format("{}", bound)) bound = parse_number(side);
    };
    read(range.substr(0, range.find(':')), estimate.lower);
    read(range.substr(range.find(':') + 1), estimate.upper);
    return estimate;
}

struct Request {
    ModelFlags source;
    std::vector<std::string> files;
    std::vector<Estimate> estimates;
    Data data;
    bool evaluates = false;
    Options options;
    std::optional<std::int64_t> starts, threads, max_iterations;
    std::optional<std::string> path;
    PlotFlags plot;
    Deadline deadline{options.timeout};  // The library's limit counts only from the start of the search.

    void declare(Flags& flags) {
        source.declare(flags);
        flags.positionals("DATA", "CSV files of measurements; none if MODEL is a PEtab problem's YAML file", files);
        flags.group("Fit");
        const auto add_estimates = [this](bool is_per_experiment) {
            return [=, this](const std::string& text) {
                for (const std::string& item : split(text))
                    estimates.push_back(parse_estimate(item, is_per_experiment));
            };
        };
        flags.option("--estimate", "A,B=LO:HI,C:log",
                     "Parameters and initial values to find, with any bounds and scale", add_estimates(false));
        flags.option("--estimate-each", "A,B", "The same, with a value for each experiment", add_estimates(true));
        flags.option("--sd", "S|X=S,Y=S", "The standard deviation of measurements that have none",
                     [this](const std::string& text) {
                         for (const std::string& item : split(text)) {
                             const std::vector<std::string> sides = split(item, '=');
                             if (sides.size() > 2) throw Error("expected S or NAME=S, not " + facade::in_quotes(item));
                             data.sd[sides.size() == 2 ? sides.front() : ""] = parse_number(sides.back());
                         }
                     });
        flags.toggle("--log-data", "Compare logarithms, for errors in proportion to the values", data.is_logarithmic);
        flags.count("--starts", "N", "Search from the given values and N - 1 drawn by --seed; default 1", starts);
        flags.count("--threads", "N", "Default: one for each core", threads);
        flags.count("--max-iterations", "N", "Of each start; default 1000", max_iterations);
        flags.toggle("--evaluate", "Print the log-likelihood and chi2 of the given values, and do not search",
                     evaluates);
        declare_solver(flags, options);
        flags.group("Output");
        declare_output(flags, path);
        plot.declare(flags);
        plot.declare_scales(flags);
        flags.footer(
            "Examples:\n  odec fit logistic.ode counts.csv --estimate r,K=1:1e3,x --plot fit.svg\n"
            "  odec fit problem.yaml --starts 100\n");
    }

    void check() const {
        if (options.to) throw Error("a fit runs to its last measurement, so it takes no --to");
        if (evaluates && (starts || max_iterations))
            throw Error("--evaluate does not search, so it takes no --starts or --max-iterations");
        if (std::ranges::count(files, "-") + (source.path == "-" ? 1 : 0) > 1)
            throw Error("only one file can come from standard input");
    }

    [[nodiscard]] std::string lateness() const {
        return "it reached " + option_setting(Option::Timeout, fmt::format("{}", options.timeout.value_or(0)));
    }

    /// For work that has nothing to show until it is done.
    template <class Work>
    auto in_time(Work work) const {
        std::optional<InterruptScope> scope;
        if (options.timeout)
            scope.emplace([this] {
                if (deadline.has_passed()) throw std::runtime_error("the fit has no result: " + lateness());
            });
        return work();
    }

    [[nodiscard]] bool lacks_deviations() const {
        const auto has_one = [](const Experiment& experiment) {
            return std::ranges::any_of(experiment.measurements,
                                       [](const Measurement& each) { return each.sd.has_value(); });
        };
        return !files.empty() && data.sd.empty() && std::ranges::none_of(data.experiments, has_one);
    }

    Fit load_petab() {
        const std::string extension = std::filesystem::path(source.path).extension().string();
        if (extension != ".yaml" && extension != ".yml")
            throw Error(
                "give a model and its data, as in 'odec fit model.ode data.csv --estimate a,b', or a PEtab problem's "
                ".yaml file");
        if (!estimates.empty() || !data.sd.empty() || data.is_logarithmic)
            throw Error("a PEtab problem's own tables take the place of --estimate, --sd and --log-data");
        options.set = source.set;
        return Fit::from_petab(source.path, options, !source.no_cache);
    }

    Fit load() {
        if (files.empty()) return load_petab();
        if (estimates.empty() && !evaluates) throw Error("name what to find with --estimate, or give --evaluate");
        const Model model = source.load(options);
        for (const std::string& file : files) data.append(read_data(model, file), files.size() > 1 ? file : "");
        return {model, data, estimates, options};
    }

    [[nodiscard]] FitOptions fit_options() const {
        const double seed = source.set.contains(seed_setting) ? source.set.at(seed_setting) : 0;
        if (seed < 0 || seed > 0x1p53 || seed != std::floor(seed))
            throw Error("a seed must be a whole number from 0 to 2^53");
        FitOptions fit{.starts = static_cast<std::size_t>(starts.value_or(1)),
                       .seed = static_cast<std::uint64_t>(seed),
                       .threads = static_cast<std::size_t>(threads.value_or(0))};
        if (max_iterations) fit.max_iterations = static_cast<std::size_t>(*max_iterations);
        return fit;
    }

    [[nodiscard]] int draw(const Fit& fit, const std::vector<double>& values) const {
        return plot.path ? draw_fit(plot, plot_title(source.path), fit.compare(values)) : exit_done;
    }
};

int evaluate(const Request& request, const Fit& fit, Output& output) {
    const Likelihood likelihood = request.in_time([&] { return fit.evaluate(fit.values()); });
    if (!likelihood.failure.empty()) {
        tell("error: " + likelihood.failure);
        return exit_failed;
    }
    PipeGuard(request.plot.path.has_value())([&] {
        CsvWriter csv(output);
        csv.row(std::vector<std::string>{"log_likelihood", "chi2"});
        csv.row(std::vector{likelihood.log_likelihood, likelihood.chi2});
        output.close();
    });
    if (request.lacks_deviations()) tell(unit_deviation);
    return request.draw(fit, fit.values());
}

FitResult solve(const Request& request, const Fit& fit, FitOptions options) {
    bool is_cut_short = false;
    Output unused;  // Progress flushes what it is given, and a failed fit must leave the file alone.
    Progress progress(unused);
    options.progress = [&](std::size_t done, std::size_t iterations, double best) {
        const std::string starts = options.starts > 1 ? fmt::format("{} of {} starts, ", done, options.starts) : "";
        is_cut_short = request.deadline.has_passed();
        return !is_cut_short &&
               progress.update(static_cast<double>(done) / static_cast<double>(options.starts),
                               fmt::format("{}{} iterations, log-likelihood {:.7g}", starts, iterations, best));
    };
    FitResult result = fit.solve(options);
    if (is_cut_short) result.message = (result.values.empty() ? "the fit has no result: " : "") + request.lateness();
    return result;
}

int search(const Request& request, const Fit& fit, Output& output) {
    const FitOptions options = request.fit_options();
    const FitResult result = solve(request, fit, options);
    if (result.values.empty()) {
        tell("error: " + result.message);
        return interrupted() ? exit_interrupted : exit_failed;
    }
    PipeGuard(request.plot.path.has_value())([&] {
        CsvWriter csv(output);
        csv.row(std::vector<std::string>{"name", "value", "standard_error"});
        for (std::size_t j = 0; j < result.values.size(); ++j) {
            csv.text(fit.names()[j]);
            csv.row(std::vector{result.values[j], result.standard_errors[j]});
        }
        output.close();
    });
    for (const std::string& warning : result.warnings) tell("warning: " + warning);
    const bool is_cut_short = !result.converged && (interrupted() || request.deadline.has_passed());
    const std::string starts = options.starts > 1
                                   ? fmt::format("; {} of {} starts did as well", result.starts_at_best,
                                                 is_cut_short ? "the finished" : std::to_string(options.starts))
                                   : "";
    const std::string figures =
        fmt::format("log-likelihood {:.8g}, chi2 {:.8g}{}{}", result.log_likelihood, result.chi2, starts,
                    request.lacks_deviations() ? "; " + std::string(unit_deviation) : "");
    tell(result.converged ? fmt::format("converged after {} iterations: {}", result.iterations, figures)
                          : fmt::format("error: the fit has not converged: {}; the best values found have {}",
                                        result.message, figures));
    if (is_cut_short || interrupted()) return interrupted() ? exit_interrupted : exit_failed;
    const int code = request.draw(fit, result.values);
    return result.converged ? code : exit_failed;
}

}  // namespace

int fit_command(Flags& flags) {
    Request request;
    request.declare(flags);
    flags.parse();
    request.check();
    const Fit fit = compile_within(request.deadline, [&] { return request.in_time([&] { return request.load(); }); });
    for (const std::string& warning : fit.warnings()) tell("warning: " + warning);
    request.plot.check(request.path);
    Output output(request.path);
    return request.evaluates ? evaluate(request, fit, output) : search(request, fit, output);
}

}  // namespace odec::cli

// odec fit MODEL DATA…, or odec fit PROBLEM.yaml: the values that best match measurements.
#include "odec/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "apps/cli/commands.hpp"
#include "apps/cli/csv.hpp"
#include "apps/cli/deadline.hpp"
#include "apps/cli/fit_picture.hpp"
#include "apps/cli/fit_tables.hpp"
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

/// [NAME=]S, where S may be a formula with comparisons of its own.
void parse_deviation(const std::string& text, std::map<std::string, std::string>& deviations) {
    const std::size_t sign = text.find_first_of("=(<>!");
    const bool has_name = sign != std::string::npos && text[sign] == '=';
    const std::string name = has_name ? facade::normal_name(split(text.substr(0, sign)).front()) : "";
    deviations[name] = split(has_name ? text.substr(sign + 1) : text).front();
}

/// HEADING=NAME, and more after commas.
void parse_pairs(const std::string& text, std::map<std::string, std::string>& pairs) {
    for (const std::string& item : split(text)) {
        const std::vector<std::string> sides = split(item, '=');
        if (sides.size() != 2) throw Error("expected HEADING=NAME, not " + facade::in_quotes(item));
        if (!pairs.emplace(sides[0], sides[1]).second) throw Error(facade::in_quotes(sides[0]) + " is named twice");
    }
}

/// A table that a flag asks for, beside that of the estimates.
struct Extra {
    const char* flag;
    const char* help;
    bool Inference::* wanted;
    void (*write)(const Fit&, const FitReport&, Output&);
    std::optional<std::string> path;
    std::unique_ptr<Output> output;
};

struct Request {
    ModelFlags source;
    std::vector<std::string> files;
    std::vector<Estimate> estimates;
    Records data;
    TableLayout layout;
    Inference wanted;
    std::optional<double> level;
    std::array<Extra, 3> extras{
        {{"--band", "Write every column's fitted curve, with its confidence band", &Inference::bands, write_bands},
         {"--covariance", "Write the covariance of the estimates", &Inference::covariance, write_covariance},
         {"--all-starts", "Write where each start ended", &Inference::starts, write_starts}}};
    bool has_likelihood = false;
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
        flags.option("--sd", "S|X=S,Y=S", "The standard deviation: a number, a formula, or 'estimate'",
                     [this](const std::string& text) {
                         for (const std::string& item : split(text)) parse_deviation(item, data.sd);
                     });
        flags.option(
            "--likelihood", "L", "normal, laplace, poisson or negbin; default normal", [this](const std::string& word) {
                data.errors = static_cast<ErrorModel>(choose(word, {"normal", "laplace", "poisson", "negbin"}));
                has_likelihood = true;
            });
        flags.option("--map", "DV=X,ID=experiment", "Read these headings as those; # leaves a column out",
                     [this](const std::string& text) { parse_pairs(text, layout.names); });
        flags.option("--dose", "AMT=X", "Add the amounts under this heading to that state",
                     [this](const std::string& text) { parse_pairs(text, layout.doses); });
        flags.toggle("--log-data", "Compare logarithms, for errors in proportion to the values", data.is_logarithmic);
        flags.count("--starts", "N", "Search from the given values and N - 1 drawn by --seed; default 1", starts);
        flags.count("--threads", "N", "Default: one for each core", threads);
        flags.count("--max-iterations", "N", "Of each start; default 1000", max_iterations);
        flags.toggle("--evaluate", "Print the log-likelihood and chi2 of the given values, and do not search",
                     evaluates);
        declare_solver(flags, options);
        flags.group("Output");
        declare_output(flags, path);
        flags.toggle("--profile", "Add each estimate's interval, from the profile likelihood", wanted.profiles);
        flags.number("--level", "P", "Of the intervals and the bands; default 0.95", level);
        for (Extra& extra : extras) flags.text(extra.flag, "FILE", extra.help, extra.path);
        plot.declare(flags);
        plot.declare_scales(flags);
        flags.footer(
            "Examples:\n  odec fit logistic.ode counts.csv --estimate r,K=1:1e3,x --plot fit.svg\n"
            "  odec fit oral.ode doses.csv --map DV=c,ID=experiment --dose AMT=gut --estimate ka,CL,V --sd estimate "
            "--profile\n"
            "  odec fit problem.yaml --starts 100\n");
    }

    void check() {
        for (const Extra& extra : extras) wanted.*extra.wanted = extra.path.has_value();
        wanted.level = level.value_or(wanted.level);
        if (level && !wanted.profiles && !wanted.bands) throw Error("--level needs --profile or --band");
        if (evaluates && (wanted.profiles || wanted.bands || wanted.covariance || wanted.starts))
            throw Error("--evaluate finds no optimum, so it takes no --profile, --band, --covariance or --all-starts");
        if (options.to) throw Error("a fit runs to its last measurement, so it takes no --to");
        if (evaluates && (starts || max_iterations))
            throw Error("--evaluate does not search, so it takes no --starts or --max-iterations");
        if (std::ranges::count(files, "-") + (source.path == "-" ? 1 : 0) > 1)
            throw Error("only one file can come from standard input");
    }

    /// Before the search, so that a bad path costs no time.
    void open_extras() {
        const auto place_of = [](const std::string& file) {
            std::error_code ignored;
            return std::filesystem::weakly_canonical(std::filesystem::absolute(file, ignored), ignored);
        };
        std::map<std::filesystem::path, std::string> writers{
            {place_of(path.value_or("-")), path ? "-o" : "the estimates"}};
        if (plot.path) writers.emplace(place_of(*plot.path), "--plot");
        for (Extra& extra : extras) {
            if (!extra.path) continue;
            if (const auto [other, is_new] = writers.emplace(place_of(*extra.path), extra.flag); !is_new)
                throw Error(fmt::format("{} and {} would go to the same file", other->second, extra.flag));
            extra.output = std::make_unique<Output>(extra.path);
        }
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
        const auto has_one = [](const Record& experiment) {
            return std::ranges::any_of(experiment.observations, [](const Observation& each) {
                return each.weight > 0 && (each.sd || each.censoring != Censoring::None);
            });
        };
        return !files.empty() && data.sd.empty() && data.errors == ErrorModel::Normal &&
               std::ranges::none_of(data.experiments, has_one);
    }

    Fit load_petab() {
        const std::string extension = std::filesystem::path(source.path).extension().string();
        if (extension != ".yaml" && extension != ".yml")
            throw Error(
                "give a model and its data, as in 'odec fit model.ode data.csv --estimate a,b', or a PEtab problem's "
                ".yaml file");
        if (!estimates.empty() || !data.sd.empty() || data.is_logarithmic || has_likelihood || !layout.names.empty() ||
            !layout.doses.empty())
            throw Error(
                "a PEtab problem's own tables take the place of --estimate, --sd, --log-data, --likelihood, --map and "
                "--dose");
        if (!source.frozen.empty()) throw Error("no state of a PEtab problem can be frozen");
        options.set = source.set;
        return Fit::from_petab(source.path, options, !source.no_cache);
    }

    Fit load() {
        if (files.empty()) return load_petab();
        const bool finds_scatter =
            data.errors == ErrorModel::NegativeBinomial ||
            std::ranges::any_of(data.sd, [](const auto& entry) { return entry.second == "estimate"; });
        if (estimates.empty() && !finds_scatter && !evaluates)
            throw Error("name what to find with --estimate, or give --evaluate");
        const Model model = source.load(options);
        for (const std::string& file : files)
            data.append(read_records(model, file, layout), files.size() > 1 ? file : "");
        return Fit::from_records(model, data, estimates, options);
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

    [[nodiscard]] int draw(const Fit& fit, const FitReport& report) const {
        return plot.path ? draw_fit(plot, plot_title(source.path), fit, report) : exit_done;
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
    FitReport given;
    given.values = fit.values();
    return request.draw(fit, given);
}

FitReport solve(const Request& request, const Fit& fit, FitOptions options) {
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
    FitReport result = fit.infer(request.wanted, options);
    const bool has_profiles = !result.profiles.empty() && !result.profiles.front().values.empty();
    if (is_cut_short)
        result.message = (result.values.empty() ? "the fit has no result: " : "") + request.lateness() +
                         (has_profiles ? " before the profiles were done" : "");
    return result;
}

int search(const Request& request, const Fit& fit, Output& output) {
    const FitOptions options = request.fit_options();
    const FitReport result = solve(request, fit, options);
    if (result.values.empty()) {
        tell("error: " + result.message);
        return interrupted() ? exit_interrupted : exit_failed;
    }
    for (const Extra& extra : request.extras) {
        if (extra.output) PipeGuard(true)([&] { extra.write(fit, result, *extra.output); });
    }
    PipeGuard(request.plot.path.has_value())([&] { write_estimates(fit, result, output); });
    for (const std::string& warning : result.warnings) tell("warning: " + warning);
    const bool is_cut_short = !result.converged && (interrupted() || request.deadline.has_passed());
    const std::string starts = options.starts > 1
                                   ? fmt::format("; {} of {} starts did as well", result.starts_at_best,
                                                 is_cut_short ? "the finished" : std::to_string(options.starts))
                                   : "";
    const std::string criteria = fmt::format("AIC {:.7g}, BIC {:.7g}", result.aic, result.bic);
    const std::string figures = fmt::format(
        "log-likelihood {:.8g}, chi2 {:.8g}{}; {}", result.log_likelihood, result.chi2, starts,
        request.lacks_deviations() ? fmt::format("{}; with it estimated, {}", unit_deviation, criteria) : criteria);
    tell(result.converged ? fmt::format("converged after {} iterations: {}", result.iterations, figures)
                          : fmt::format("error: the fit has not converged: {}; the best values found have {}",
                                        result.message, figures));
    if (is_cut_short || interrupted()) return interrupted() ? exit_interrupted : exit_failed;
    const int code = request.draw(fit, result);
    const bool lacks_intervals = std::ranges::any_of(
        result.profiles, [](const Profile& each) { return std::isnan(each.low) || std::isnan(each.high); });
    const bool is_whole = !lacks_intervals && (!request.wanted.bands || !result.bands.empty());
    return result.converged && is_whole ? code : exit_failed;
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
    request.open_extras();
    return request.evaluates ? evaluate(request, fit, output) : search(request, fit, output);
}

}  // namespace odec::cli

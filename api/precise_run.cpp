#include "api/precise_run.hpp"

#include <fmt/format.h>

#include <cstring>
#include <deque>

#include "api/access.hpp"
#include "api/precise_program.hpp"
#include "api/resolve.hpp"
#include "compiler/front_end.hpp"
#include "compiler/symbolic/precise_values.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/driver/driver.hpp"
#include "runtime/precise/precise_stepper.hpp"
#include "runtime/schemes/tables.hpp"

namespace odec {
namespace detail {
namespace {

using compiler::as_decimal;
using runtime::Pairs;

std::vector<double> high_parts(const std::vector<DoubleDouble>& numbers) {
    std::vector<double> parts(numbers.size());
    std::ranges::transform(numbers, parts.begin(), &DoubleDouble::high);
    return parts;
}

/// The given numbers, or else the decimals.
std::vector<DoubleDouble> given_or(std::vector<DoubleDouble> given, const std::vector<double>& rounded) {
    if (given.empty()) std::ranges::transform(rounded, std::back_inserter(given), as_decimal);
    return given;
}

/// So that the usual checks see the numbers.
Options with_high_parts(Options options, const PreciseNumbers& numbers) {
    if (numbers.step) options.step = numbers.step->high;
    if (numbers.from) options.from = numbers.from->high;
    if (numbers.to) options.to = numbers.to->high;
    if (numbers.every) {
        const std::optional<double> first = options.rows ? options.rows->withhold_before : std::nullopt;
        options.rows = Rows{Rows::Kind::Every, numbers.every->high, {}, first};
    }
    if (!numbers.at.empty()) options.rows = Rows::at(high_parts(numbers.at));
    if (!numbers.rho.empty() || !numbers.sigma.empty())
        options.formula = {high_parts(numbers.rho), high_parts(numbers.sigma)};
    for (const auto& [name, value] : numbers.set) options.set[name] = value.high;
    return options;
}

Options with_precise_defaults(const Program& program, Options options) {
    // A model's own tolerances were chosen for doubles.
    options.rtol = options.rtol.value_or(runtime::default_precise_rtol);
    options.atol = options.atol.value_or(runtime::default_precise_atol);
    options = with_defaults(program, std::move(options));
    if (options.method == "auto") options.method = "taylor";
    const runtime::Plan plan = plan_of(program, options);
    const runtime::Family family = plan.method.family;
    if (family == runtime::Family::Dop853 || family == runtime::Family::Rodas5p) {
        throw Error(fmt::format("double-double does not serve {}, whose coefficients have 16 digits; try {}",
                                plan.method.name, option_setting(Option::Method, "taylor")));
    }
    if (family == runtime::Family::Milstein || family == runtime::Family::ItoTaylor)
        throw Error(fmt::format("double-double does not serve {}, which is a method for noise", plan.method.name));
    if (!plan.step && family != runtime::Family::Taylor) {
        throw Error(fmt::format("double-double serves {} only at a fixed step; give {}, or {}", plan.method.name,
                                option_name(Option::Step), option_setting(Option::Method, "taylor")));
    }
    return options;
}

class PreciseRun {
public:
    PreciseRun(const PreciseProgram& program, const Options& given, const PreciseNumbers& numbers)
        : program_(program),
          rounded_(Access::program(program.model())),
          numbers_(numbers),
          asked_(with_high_parts(given, numbers)),
          options_(with_precise_defaults(rounded_, asked_)),
          plan_(plan_of(rounded_, options_)),
          parameters_(program.checked().parameters.size()) {
        prepare_start(rounded_, options_, settings_of(rounded_, options_.set), setup_, start_);
        find_parameters();
        find_start();
    }

    [[nodiscard]] std::pair<DoubleDouble, DoubleDouble> span() const { return {precise_.from, precise_.to}; }

    /// Derives the kernels of the steps, which may be refused for their size.
    void prepare() {
        if (!program_.checked().outputs.empty()) precise_.outputs = load({Part::Outputs});
        const Formula formula = options_.formula.value_or(Formula());
        precise_.scheme = runtime::fixed_scheme<DoubleDouble>(plan_, given_or(numbers_.rho, formula.rho),
                                                              given_or(numbers_.sigma, formula.sigma));
        if (precise_.scheme) {
            const Base base = precise_.scheme->keeps_rates() ? Base::Cd : plan_.base;
            precise_.step = load({Part::Step, {.cd_order = plan_.cd_order, .scheme = *precise_.scheme}, base});
            precise_.unknowns = precise_.step->compiled().saved;
        }
        precise_.first_order = load({Part::FirstOrder});
        precise_.next_order = load({Part::NextOrder});
    }

    Outcome finish(const PreciseRowCallback& on_row, const std::function<void(std::span<const double>)>& on_path,
                   const StepCallback& on_step) {
        prepare();
        const runtime::PreciseRows precise_rows = choose_rows();
        runtime::PreciseStepper* stepper = nullptr;
        runtime::Driver driver(
            rounded_, plan_, {options_.max_steps, options_.timeout, options_.progress}, [&](runtime::Problem& problem) {
                auto made = std::make_unique<runtime::PreciseStepper>(precise_, problem, plan_, precise_rows);
                stepper = made.get();
                return made;
            });
        runtime::Problem& problem = driver.problem();
        problem.setup.parameters = setup_.parameters;
        problem.bind_parameters();
        problem.log.send_to(on_step);
        driver.observe_path(on_path);
        Rows rows = start_.rows;
        rows.interval = precise_rows.interval.high;
        std::ranges::transform(precise_rows.times, rows.times.begin(),
                               [&](DoubleDouble t) { return stepper->rounded(t).high; });

        const double before = seconds_compiling();
        driver.start(precise_.from.high, start_.state.data(), precise_.to.high);
        driver.finish(rows, [&](std::span<const double>) { return !on_row || on_row(stepper->row()); });
        Outcome outcome = driver.outcome();
        outcome.stats.solve_seconds -= seconds_compiling() - before;
        outcome.stats.compile_seconds = rounded_.compile_seconds() + program_.compile_seconds();
        if (auto warning = method_warning(rounded_, options_)) outcome.warnings.push_back(std::move(*warning));
        if (auto warning = start_warning(rounded_, settings_of(rounded_, options_.set)))
            outcome.warnings.push_back(std::move(*warning));
        return outcome;
    }

private:
    using Part = PreciseProgram::Part;

    [[nodiscard]] double seconds_compiling() const {
        double seconds = 0;
        for (const runtime::Kernel& kernel : kernels_) seconds += kernel.seconds_compiling();
        return seconds;
    }

    runtime::Kernel* load(const PreciseProgram::Request& request) {
        runtime::Kernel& kernel = kernels_.emplace_back(program_.kernel(request), nullptr);
        kernel.bind(parameters_.data(), setup_.scratch);
        return &kernel;
    }

    void apply_settings(bool of_parameters, Pairs& values) const {
        for (const auto& [name, value] : options_.set) {
            if (name == max_step_setting) continue;
            const Slot slot = setting_of(rounded_, name, value).slot;
            if (slot.is_parameter == of_parameters && !slot.is_idle)
                values.set(slot.index, numbers_.set.contains(name) ? numbers_.set.at(name) : as_decimal(value));
        }
    }

    /// Each pass settles the definitions that read only those which have settled.
    void find_parameters() {
        const std::size_t count = program_.checked().parameters.size();
        if (count == 0) return;
        runtime::Kernel& definitions = *load({Part::Parameters});
        for (Pairs next(count);; definitions.bind(parameters_.data(), setup_.scratch)) {
            definitions(nullptr, nullptr, nullptr, next.data());
            apply_settings(true, next);
            std::swap(next, parameters_);
            if (std::memcmp(next.data(), parameters_.data(), 2 * runtime::in_quads(count) * sizeof(double)) == 0)
                return;
        }
    }

    /// From the run's numbers, the host's options, or the model's statements.
    [[nodiscard]] DoubleDouble setting(const std::optional<DoubleDouble>& precise, bool is_asked, const char* key,
                                       double rounded) const {
        const auto& own = program_.checked().precise_settings;
        return precise ? *precise : !is_asked && own.contains(key) ? own.at(key) : as_decimal(rounded);
    }

    void find_start() {
        Pairs ends(2);
        (*load({Part::Span}))(nullptr, nullptr, nullptr, ends.data());
        precise_.from = numbers_.from.value_or(options_.from ? as_decimal(*options_.from) : ends[0]);
        precise_.to = numbers_.to.value_or(options_.to ? as_decimal(*options_.to) : ends[1]);
        if (!std::isfinite((precise_.to - precise_.from).high)) throw Error("the span is not finite in double-double");
        // The driver tells the rows apart by their times in doubles.
        const double span = std::abs((precise_.to - precise_.from).high);
        if (span > 0 && span < 1e-11 * std::abs(precise_.from.high))
            throw Error("in double-double, the start and the end must differ in their first 11 digits");
        precise_.is_bounded = options_.max_steps || options_.timeout;
        if (options_.step)
            precise_.step_length = setting(numbers_.step, asked_.step.has_value(), "step", *options_.step);
        ends.set(0, precise_.from);
        precise_.start = Pairs(start_.state.size());
        (*load({Part::Start}))(ends.data(), nullptr, nullptr, precise_.start.data());
        apply_settings(false, precise_.start);
    }

    [[nodiscard]] runtime::PreciseRows choose_rows() const {
        runtime::PreciseRows rows;
        const bool is_backward = precise_.to < precise_.from;
        const auto [low, high] = std::minmax(precise_.from, precise_.to);
        const std::optional<std::size_t> interval = program_.checked().internals.row_interval;
        rows.interval = options_.rows ? setting(numbers_.every, asked_.rows.has_value(), "every", start_.rows.interval)
                        : interval    ? parameters_[*interval]
                                      : (high - low) / default_intervals;
        if (start_.rows.kind == Rows::Kind::At) rows.times = given_or(numbers_.at, options_.rows->times);
        for (DoubleDouble& time : rows.times) time = std::clamp(time, low, high);
        std::ranges::sort(rows.times, [&](DoubleDouble a, DoubleDouble b) { return is_backward ? b < a : a < b; });
        return rows;
    }

    const PreciseProgram& program_;
    const Program& rounded_;
    const PreciseNumbers& numbers_;
    const Options asked_, options_;
    const runtime::Plan plan_;
    runtime::Setup setup_;
    Start start_;
    Pairs parameters_;
    std::deque<runtime::Kernel> kernels_;
    runtime::PreciseProblem precise_;
};

}  // namespace

std::pair<DoubleDouble, DoubleDouble> precise_span(const PreciseModel& model, const Options& options,
                                                   const PreciseNumbers& numbers) {
    return PreciseRun(PreciseProgram::of(model), options, numbers).span();
}

void check_precisely(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers) {
    PreciseRun(PreciseProgram::of(model), options, numbers).prepare();
}

Outcome solve_precisely(const PreciseModel& model, const Options& options, const PreciseNumbers& numbers,
                        const PreciseRowCallback& on_row, const std::function<void(std::span<const double>)>& on_path,
                        const StepCallback& on_step) {
    return PreciseRun(PreciseProgram::of(model), options, numbers).finish(on_row, on_path, on_step);
}

}  // namespace detail

DoubleDouble to_double_double(std::string_view formula) {
    try {
        if (formula.find_first_of("=#\n\r") == std::string_view::npos) {
            const auto model = compiler::read_precisely(fmt::format("x' = {}\n", formula), {.dialect = Dialect::Odec});
            const auto value = model.graph.precise_value_of(model.states.front().rate);
            if (value && std::isfinite(value->high)) return *value;
        }
    } catch (const ModelError&) {  // NOLINT(bugprone-empty-catch): its places are not the host's.
    }
    throw Error(compiler::in_quotes(formula) + " is not a finite number in double-double");
}

std::string to_string(DoubleDouble value) { return compiler::write_decimal(value); }

PreciseModel::PreciseModel(const Model& model, const std::map<std::string, DoubleDouble>& constants)
    : program_(std::make_shared<const detail::PreciseProgram>(model, constants)) {}

Outcome PreciseModel::solve(const Options& options, const PreciseNumbers& numbers,
                            const PreciseRowCallback& on_row) const {
    return detail::solve_precisely(*this, options, numbers, on_row, {}, {});
}

PreciseSolution PreciseModel::solve(const Options& options, const PreciseNumbers& numbers) const {
    std::vector<DoubleDouble> values;
    Outcome outcome = solve(options, numbers, [&](std::span<const DoubleDouble> row) {
        values.insert(values.end(), row.begin(), row.end());
        return true;
    });
    return {std::move(outcome), program_->model().columns(), std::move(values)};
}

}  // namespace odec

#include "api/resolve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/text/unicode.hpp"
#include "runtime/formulas/random.hpp"
#include "runtime/formulas/weights.hpp"
#include "runtime/problem/tolerance.hpp"
#include "runtime/support/wording.hpp"

namespace odec::detail {
namespace {

using compiler::in_quotes;

constexpr double max_steps_or_rows = 1e14;
const runtime::Method map_method{"map", runtime::Family::Map, 0, 1, true, ""};

void require(bool holds, const std::string& complaint) {
    if (!holds) throw Error(complaint);
}

void require(bool holds, Option option, const char* complaint) {
    if (!holds) throw Error(option_name(option) + " " + complaint);
}

std::string with_value(Option option, double value) { return option_setting(option, fmt::format("{}", value)); }

bool is_positive(double value) { return value > 0 && std::isfinite(value); }

std::string near_name(std::string_view name, std::initializer_list<std::span<const std::string>> lists) {
    std::vector<std::string_view> names;
    for (const auto& list : lists) names.insert(names.end(), list.begin(), list.end());
    return compiler::suggest(name, names);
}

const runtime::Method& method_named(const std::string& name) {
    if (const runtime::Method* method = runtime::find_method(name)) return *method;
    if (const std::string_view ours = runtime::counterpart_of(name); !ours.empty())
        throw Error(fmt::format("{} is another tool's method; use {}", in_quotes(name), ours));
    std::vector<std::string> names;
    for (const runtime::Method& method : runtime::catalogue()) names.push_back(method.name);
    throw Error("there is no method " + in_quotes(name) + " (see " + wording().method_list() + ")" +
                near_name(name, {names}));
}

void check_formula(const Formula& formula) {
    const auto is_finite = [](double value) { return std::isfinite(value); };
    require(formula.rho.size() >= 2 && formula.rho[0] != 0, "rho needs two or more coefficients, the first not zero");
    require(formula.rho.size() < runtime::max_formula_steps,
            fmt::format("a formula may have at most {} steps", runtime::max_formula_steps - 2));
    require(!formula.sigma.empty() && formula.sigma.size() <= formula.rho.size(),
            "sigma needs at least one coefficient, and no more than rho");
    require(std::ranges::all_of(formula.rho, is_finite) && std::ranges::all_of(formula.sigma, is_finite),
            "a formula's coefficients must be finite");
}

std::vector<int> cd_order_of(const Program& program, const std::vector<std::string>& names) {
    std::vector<int> order;
    std::vector<bool> is_listed(names.empty() ? 0 : program.info().states);
    for (const std::string& name : names) {
        const auto index = program.state_index(name);
        if (!index)
            throw Error(option_name(Option::CdOrder) + " names " + in_quotes(name) + ", which is no state" +
                        near_name(name, {program.states()}));
        if (is_listed[*index]) throw Error(option_name(Option::CdOrder) + " names " + in_quotes(name) + " twice");
        is_listed[*index] = true;
        order.push_back(static_cast<int>(*index));
    }
    const auto missing = std::find(is_listed.begin(), is_listed.end(), false);
    if (missing != is_listed.end())
        throw Error(option_name(Option::CdOrder) + " leaves out " +
                    in_quotes(program.states()[missing - is_listed.begin()]));
    return order;
}

/// A method such as cd6 is its own base.
int basic_order_of(const runtime::Method& method, std::optional<Base> base) {
    if (method.family != runtime::Family::Esimm && method.family != runtime::Family::EsimmFull) return 2;
    if (method.digit == 2 && method.order > 2) return method.order;
    return base == Base::Cd4 ? 4 : base == Base::Cd6 ? 6 : base == Base::Cd8 ? 8 : 2;
}

/// The least spacing at which the times of the span are still told apart.
double finest_spacing(const Start& start) {
    const double resolution = 2 * runtime::epsilon * std::max(std::abs(start.from), std::abs(start.to));
    return std::max(
        {resolution, std::abs(start.to - start.from) / max_steps_or_rows, std::numeric_limits<double>::min()});
}

void check_spacing(Option option, double spacing, const Start& start) {
    if (!is_positive(spacing))
        throw Error(fmt::format("{} must be a positive number, not {}", option_name(option), spacing));
    if (spacing >= finest_spacing(start)) return;
    throw Error(fmt::format("{} is too small for the span {} .. {}; the least is {:.2g}", with_value(option, spacing),
                            start.from, start.to, finest_spacing(start)));
}

void choose_rows(const Options& options, std::optional<double> interval, Start& start) {
    const double usual = std::max(std::abs(start.to - start.from) / default_intervals, finest_spacing(start));
    start.rows =
        options.rows.value_or(options.step && !interval ? Rows::every_step() : Rows::every(interval.value_or(usual)));
    if (start.rows.kind == Rows::Kind::Every) check_spacing(Option::Every, start.rows.interval, start);
    if (start.rows.withhold_before && std::isnan(*start.rows.withhold_before))
        throw Error("the time of the first row is not a number");
    if (start.rows.kind != Rows::Kind::At) return;
    const auto [low, high] = std::minmax(start.from, start.to);
    const double slack = finest_spacing(start);
    for (double& time : start.rows.times) {
        if (std::isnan(time) || time < low - slack || time > high + slack) {
            throw Error(fmt::format("{} lies outside the span {} .. {}; change the span with {} or {}",
                                    with_value(Option::At, time), start.from, start.to, option_name(Option::From),
                                    option_name(Option::To)));
        }
        time = std::clamp(time, low, high);
    }
    std::ranges::sort(start.rows.times);
    if (start.to < start.from) std::ranges::reverse(start.rows.times);
}

void check_span(const Program& program, const Start& start) {
    const runtime::ModelInfo& info = program.info();
    if (start.to < start.from && (info.is_sampled() || !info.channels.empty()))
        throw Error(fmt::format("{} cannot run backward, from {} to {}", program.outline().special_kind(), start.from,
                                start.to));
    if (program.outline().dialect == Dialect::Sbml && !info.channels.empty() && start.from != 0)
        throw Error("an SBML model with delays must start at 0, where its past ends");
    if (!info.is_map) return;
    const auto is_whole = [](double steps) { return steps == std::floor(steps); };
    const auto is_a_step = [&](double time) { return is_whole(time - start.from); };
    if (!is_a_step(start.to) || !is_whole(start.rows.interval) || !std::ranges::all_of(start.rows.times, is_a_step))
        throw Error("in a map t counts the steps, so the end and the rows must lie whole numbers after the start");
}

/// A map has no method to choose, and noise only a few.
void choose_recurrence(const Program& program, Options& options) {
    const bool is_open = !options.formula && options.method.value_or("auto") == "auto";
    if (program.info().is_map) {
        if ((!is_open && options.method != map_method.name) || options.step.value_or(1) != 1)
            throw Error("a map takes its own steps, so it has no " + option_name(Option::Method) + " or " +
                        option_name(Option::Step));
        options.method = map_method.name;
        options.step = 1;
        return;
    }
    if (is_open) options.method = "euler";
    const runtime::Method* method = options.formula ? nullptr : &method_named(options.method.value_or(""));
    if (method == nullptr || !runtime::recurrence_of(*method))
        throw Error("a model with noise needs the method euler, milstein or ito-taylor");
    if (!options.step) throw Error("a model with noise is solved at a fixed step; give " + option_name(Option::Step));
}

}  // namespace

Options with_defaults(const Program& program, Options options) {
    const Options& own = program.outline().defaults;
    const auto fill = [&](auto field) {
        if (!(options.*field)) options.*field = own.*field;
    };
    require(!(options.method && options.formula), "give either a method or a formula, not both");
    if (!options.formula) fill(&Options::method);
    fill(&Options::step);
    fill(&Options::rtol);
    fill(&Options::atol);
    fill(&Options::corrector);
    fill(&Options::base);
    fill(&Options::rows);
    fill(&Options::max_steps);
    fill(&Options::timeout);
    if (const auto bound = own.set.find(max_step_setting); bound != own.set.end()) options.set.insert(*bound);
    if (options.cd_order.empty()) options.cd_order = own.cd_order;
    if (!options.rtol) options.rtol = runtime::default_rtol;
    if (program.info().is_sampled()) {
        choose_recurrence(program, options);
    } else if (!options.formula) {
        const runtime::Method& method = method_named(options.method.value_or("auto"));
        options.method = (options.step ? runtime::at_fixed_step(method) : method).name;
    }
    return options;
}

runtime::Plan plan_of(const Program& program, const Options& options) {
    runtime::Plan plan{.method = options.formula
                                     ? runtime::Method{"formula", runtime::Family::UserFormula, 0, 0, true, ""}
                                 : program.info().is_map ? map_method
                                                         : method_named(*options.method),
                       .formula = options.formula,
                       .step = options.step,
                       .rtol = *options.rtol,
                       .atol = options.atol,
                       .corrector = options.corrector.value_or(Corrector::Converge),
                       .base = options.base == Base::Midpoint ? Base::Midpoint : Base::Cd,
                       .cd_order = cd_order_of(program, options.cd_order)};
    plan.basic_order = basic_order_of(plan.method, options.base);
    if (plan.formula) check_formula(*plan.formula);
    if (!plan.step && (plan.method.needs_step || plan.basic_order > 2)) {
        const std::string base = plan.method.needs_step ? "" : fmt::format(" on cd{}", plan.basic_order);
        throw Error(fmt::format("{}{} has no error control; give {}",
                                plan.formula ? "a formula of your own" : plan.method.name, base,
                                option_name(Option::Step)));
    }
    require(!plan.step || is_positive(*plan.step), Option::Step,
            "must be a positive number; the span sets the direction");
    if (const auto bound = options.set.find(max_step_setting); bound != options.set.end())
        plan.max_step = bound->second;
    require(plan.max_step > 0, Option::MaxStep, "must be a positive number; the span sets the direction");
    if (plan.step > plan.max_step)
        throw Error(with_value(Option::Step, *plan.step) + " is longer than " +
                    with_value(Option::MaxStep, plan.max_step));
    require(plan.rtol >= 0 && plan.rtol < 1, Option::Rtol, "must be at least 0 and below 1");
    require(!plan.atol || *plan.atol == 0 || is_positive(*plan.atol), Option::Atol, "must be 0 or a positive number");
    if (plan.rtol == 0 && plan.atol == 0.0) {
        throw Error(option_name(Option::Rtol) + " and " + option_name(Option::Atol) + " cannot both be 0");
    }
    require(options.max_steps.value_or(1) > 0, Option::MaxSteps, "must be positive");
    require(options.timeout.value_or(1) > 0, Option::Timeout, "must be positive");
    if (plan.method.family == runtime::Family::Taylor && !program.info().has_taylor_series) {
        throw Error("taylor cannot expand a delay, a host's function, lgamma, factorial or a Bessel function; try " +
                    option_setting(Option::Method, "dop853"));
    }
    return plan;
}

std::optional<std::string> method_warning(const Program& program, const Options& options) {
    const std::optional<double> step = program.outline().euler_step;
    if (!step || (options.step && (options.method == "euler" || options.method == "ab1"))) return std::nullopt;
    return fmt::format(
        "the file asks for Euler's method, and this run uses another. Some published results rest on Euler's error; "
        "to repeat them, give {} and {}",
        option_setting(Option::Method, "euler"), with_value(Option::Step, *step));
}

Slot find_slot(const Program& program, std::string_view name) {
    if (const auto index = program.parameter_index(name)) return {true, *index};
    if (const auto index = program.state_index(name)) return {false, *index};
    if (chooses_random_numbers(name)) return {.is_parameter = true, .is_idle = true};
    const auto& constants = program.outline().constants;
    if (std::ranges::count(constants, name) > 0)
        throw Error(in_quotes(name) + " is a constant, which only compiling again can change");
    throw Error("the model has no parameter, constant or state " + in_quotes(name) +
                near_name(name, {program.parameters(), program.states(), constants}));
}

std::vector<std::size_t> states_named(const Program& program, std::string_view name) {
    if (const auto index = program.state_index(name)) return {*index};
    const std::string family = std::string(name) + "[";
    std::vector<std::size_t> members;
    for (std::size_t i = 0; i < program.states().size(); ++i) {
        if (program.states()[i].starts_with(family)) members.push_back(i);
    }
    if (!members.empty()) return members;
    if (program.parameter_index(name)) throw Error(in_quotes(name) + " is a parameter, and not a state");
    throw Error("the model has no state " + in_quotes(name) + near_name(name, {program.states()}));
}

Setting setting_of(const Program& program, std::string_view name, double value) {
    if (const std::string_view bare = name.substr(0, name.rfind("(0)")); name.ends_with("(0)")) {
        if (!program.parameter_index(name) && (program.state_index(bare) || program.alias_index(bare))) name = bare;
    }
    const auto alias = program.alias_index(name);
    if (!alias) return {find_slot(program, name), value};
    const compiler::Assignment& meaning = program.outline().aliases[*alias].meaning;
    return {{meaning.target == compiler::Space::Parameter, meaning.index}, value, alias};
}

void require_finite(const Program& program, const Setting& setting) {
    const auto [is_parameter, index, is_idle] = setting.slot;
    if (is_idle || (is_parameter && program.outline().parameters[index].is_internal)) {
        const bool is_whole = setting.value >= 0 && setting.value <= runtime::random::max_seed &&
                              setting.value == std::floor(setting.value);
        if (!is_whole) throw Error("a seed or a stream must be a whole number from 0 to 2^53");
    }
    if (std::isfinite(setting.value)) return;
    throw Error(in_quotes(is_parameter ? program.outline().parameters[index].name : program.info().state_name(index)) +
                " must be set to a finite number");
}

std::vector<Setting> settings_of(const Program& program, const std::map<std::string, double>& set) {
    std::vector<Setting> settings;
    settings.reserve(set.size());
    for (const auto& [name, value] : set) {
        if (name != max_step_setting) settings.push_back(setting_of(program, name, value));
    }
    return settings;
}

std::optional<std::string> start_warning(const Program& program, std::span<const Setting> settings) {
    const compiler::CheckedModel& model = program.outline();
    if (model.initial_reads.empty()) return std::nullopt;
    using compiler::Space;
    std::vector<bool> is_set(model.states.size() + model.parameters.size());
    const auto place = [&](bool is_parameter, std::size_t index) {
        return (is_parameter ? model.states.size() : 0) + index;
    };
    for (const Setting& setting : settings) {
        if (!setting.slot.is_idle) is_set[place(setting.slot.is_parameter, setting.slot.index)] = true;
    }
    const auto read = model.initial_reads.left_behind(model.graph, [&](compiler::Home home) -> bool {
        return is_set[place(home.space == Space::Parameter, home.index)];
    });
    const auto name = [&](compiler::Home home) {
        return in_quotes(home.space == Space::State ? model.states[home.index].name
                                                    : model.parameters[home.index].name);
    };
    if (!read) return std::nullopt;
    return fmt::format(
        "the initial value of {0} reads {1}, but keeps to the model's own `init` of {1}, and not to the value that is "
        "set. To move both, start {1} from a parameter and set that, or set {0} too",
        name(read->reader), name(read->state));
}

void prepare_start(const Program& program, const Options& options, std::span<const Setting> settings,
                   runtime::Setup& setup, Start& start) {
    for (const Setting& setting : settings) require_finite(program, setting);
    setup.parameters.resize(program.info().parameters);
    setup.given.assign(setup.parameters.size(), false);
    for (const auto& [slot, value, alias] : settings) {
        if (!slot.is_parameter || slot.is_idle) continue;
        setup.parameters[slot.index] = value;
        setup.given[slot.index] = true;
    }
    program.derive_parameters(setup);
    const auto [from, to] = program.span(setup);
    start.from = options.from.value_or(from);
    start.to = options.to.value_or(to);
    if (!std::isfinite(start.to - start.from))
        throw Error(fmt::format("the span {} .. {} is not finite", start.from, start.to));
    if (options.step) check_spacing(Option::Step, *options.step, start);
    if (const auto bound = options.set.find(max_step_setting);
        bound != options.set.end() && bound->second < runtime::infinity)
        check_spacing(Option::MaxStep, bound->second, start);
    const std::optional<std::size_t> interval = program.info().internals.row_interval;
    choose_rows(options, interval ? std::optional(setup.parameters[*interval]) : std::nullopt, start);
    check_span(program, start);

    start.state.resize(program.info().states);
    program.initial_state(setup, start.from, start.state.data());
    for (const auto& [slot, value, alias] : settings) {
        if (!slot.is_parameter) start.state[slot.index] = value;
    }
    if (std::ranges::any_of(settings, [](const Setting& setting) { return setting.alias.has_value(); })) {
        // Their units are known only now.
        std::vector<Setting> plain(settings.begin(), settings.end());
        for (auto& [slot, value, alias] : plain) {
            if (alias) value *= program.alias_unit(*alias, setup, start.from, start.state.data());
            alias.reset();
        }
        return prepare_start(program, options, plain, setup, start);
    }
    for (const std::size_t i : program.info().nonnegative) {
        if (start.state[i] < 0)
            throw Error(
                fmt::format("{} is nonnegative, but starts at {}", in_quotes(program.states()[i]), start.state[i]));
    }
}

}  // namespace odec::detail

#include "analysis/steady/inputs.hpp"

#include <fmt/format.h>

#include <cmath>

#include "api/access.hpp"

namespace odec::equilibria {
namespace {

void check(const Range& range) {
    const std::string written = fmt::format("{} .. {}", range.from, range.to);
    if (!std::isfinite(range.to - range.from)) throw Error("the range " + written + " is not finite");
    if (range.high() - range.low() <= 1e-9 * std::abs(range.from) || range.high() - range.low() < 1e-200)
        throw Error("the range " + written + " is empty, or too narrow to follow a branch across");
    if (range.logarithmic && range.contains(0))
        throw Error("a logarithmic range cannot reach or cross 0, as " + written + " does");
}

Vector to_vector(const std::vector<double>& values) {
    return Eigen::Map<const Vector>(values.data(), std::ssize(values));
}

}  // namespace

double Range::at(double share) const {
    if (!logarithmic || share == 0 || share == 1) return std::lerp(from, to, share);
    return std::copysign(std::exp(std::lerp(std::log(std::abs(from)), std::log(std::abs(to)), share)), from);
}

double Range::width_at(double p) const {
    constexpr double most_folds_of_e = 25;
    const double width = logarithmic ? std::max(std::abs(p), std::min(std::abs(from), std::abs(to))) *
                                           std::min(std::abs(std::log(to / from)), most_folds_of_e)
                                     : high() - low();
    return std::max(width, 10 * std::max(low() - p, p - high()));
}

std::vector<double> Varied::probes() const {
    std::vector<double> values{own_value};
    if (heading.empty()) return values;
    for (const double share : {0.0, 1.0, 0.5371, 0.2713, 0.7919, 0.1129, 0.9127, 0.4019, 0.6577})
        values.push_back(range.at(share));
    return values;
}

std::string Varied::place(double value) const { return fmt::format("{} = {:.8g}", heading, value); }

Inputs::Inputs(const Model& model, const SteadyOptions& request, const Options& options, const SteadyOptions& other)
    : program(detail::Access::shared_program(model)) {
    // The model's own method, step and span were chosen for a short run.
    options_ = {.method = options.method, .rtol = options.rtol.value_or(1e-10), .atol = options.atol};
    options_.set = options.set;
    options_.max_steps = options.max_steps;
    options_.timeout = options.timeout;
    options_.rows = Rows::final();
    if (program->info().is_map) {
        options_ = detail::with_defaults(*program, options_);
    } else if (!options_.method) {
        options_.method = "auto";
    }
    options_.from = options.from;
    detail::plan_of(*program, options_);
    settings_ = detail::settings_of(*program, options_.set);
    runtime::Setup setup;
    detail::Start start;
    detail::prepare_start(*program, options_, settings_, setup, start);
    start_time = start.from;
    options_.from = start_time;
    options_.to = start_time + std::max(1.0, std::ceil(std::abs(start_time)));
    follows.resize(setup.parameters.size());
    if (request.vary.empty()) return;

    static_cast<Varied&>(*this) = choose_varied(request, setup, start);
    if (!other.vary.empty()) second = choose_varied(other, setup, start);
    if (second.heading == heading) throw Error(fmt::format("'{}' is varied twice", heading));
    for (const Values& values : samples()) {
        for (std::size_t i = 0; i < follows.size(); ++i) {
            const double value = values.parameters[static_cast<Index>(i)];
            if (!std::isnan(value) && value != setup.parameters[i]) follows[i] = true;
        }
    }
}

Varied Inputs::choose_varied(const SteadyOptions& request, runtime::Setup& setup, const detail::Start& start) {
    constexpr std::string_view at_start = "(0)";
    Varied varied{.range = {request.from, request.to, request.logarithmic}, .name = request.vary};
    check(varied.range);
    if (varied.name.ends_with(at_start)) varied.name.resize(varied.name.size() - at_start.size());
    if (detail::chooses_random_numbers(varied.name)) throw Error("a branch cannot follow the seed or the stream");
    if (std::ranges::count(program->model().constants, varied.name) > 0)
        throw Error(fmt::format("'{}' is a constant, fixed at compile time; declare it as a parameter", varied.name));
    varied.setting = detail::setting_of(*program, varied.name, 0);
    const detail::Slot own = varied.setting.slot;
    const std::optional<std::size_t> alias = varied.setting.alias;
    if (!alias) varied.name = (own.is_parameter ? program->parameters() : program->states())[own.index];
    varied.heading = own.is_parameter ? varied.name : varied.name + std::string(at_start);
    varied.own_value = own.is_parameter ? setup.parameters[own.index] : start.state[own.index];
    if (alias) varied.own_value /= program->alias_unit(*alias, setup, start.from, start.state.data());
    if (!std::isfinite(varied.own_value)) varied.own_value = request.from;
    std::erase_if(options_.set, [&](const auto& given) {
        const detail::Slot slot = detail::setting_of(*program, given.first, 0).slot;
        return !slot.is_idle && slot.is_parameter == own.is_parameter && slot.index == own.index;
    });
    settings_ = detail::settings_of(*program, options_.set);
    return varied;
}

std::vector<detail::Setting> Inputs::settings_at(double p, std::optional<double> q) const {
    std::vector<detail::Setting> settings = settings_;
    if (!heading.empty()) settings.push_back({setting.slot, p, setting.alias});
    if (!second.heading.empty())
        settings.push_back({second.setting.slot, q.value_or(second.own_value), second.setting.alias});
    return settings;
}

std::optional<std::string> Inputs::start_warning() const {
    return detail::start_warning(*program, settings_at(own_value));
}

Values Inputs::at(double p, std::optional<double> q) const {
    const std::vector<detail::Setting> settings = settings_at(p, q);
    runtime::Setup setup;
    detail::Start start;
    try {
        detail::prepare_start(*program, options_, settings, setup, start);
    } catch (const Error&) {
        return {Vector::Constant(std::ssize(follows), undefined),
                Vector::Constant(std::ssize(program->states()), undefined)};
    }
    return {to_vector(setup.parameters), to_vector(start.state)};
}

Options Inputs::run_options(double p) const {
    Options options = options_;
    if (!heading.empty()) options.set[name] = p;
    if (!second.heading.empty()) options.set[second.name] = second.own_value;
    return options;
}

std::vector<Values> Inputs::samples() const {
    std::vector<Values> all;
    for (const double p : probes()) all.push_back(at(p));
    if (second.heading.empty()) return all;
    for (const double q : second.probes()) all.push_back(at(probes().back(), q));
    return all;
}

}  // namespace odec::equilibria

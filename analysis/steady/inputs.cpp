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

Inputs::Inputs(const Model& model, const SteadyOptions& request, const Options& options)
    : program(detail::Access::shared_program(model)), range{request.from, request.to, request.logarithmic} {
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

    check(range);
    choose_varied(request.vary, setup, start);
    if (!std::isfinite(own_value)) own_value = range.from;
    for (const double p : probes()) {
        const Vector parameters = at(p).parameters;
        for (std::size_t i = 0; i < follows.size(); ++i) {
            const double value = parameters[static_cast<Index>(i)];
            if (!std::isnan(value) && value != setup.parameters[i]) follows[i] = true;
        }
    }
}

void Inputs::choose_varied(std::string name, runtime::Setup& setup, const detail::Start& start) {
    constexpr std::string_view at_start = "(0)";
    if (name.ends_with(at_start)) name.resize(name.size() - at_start.size());
    if (detail::chooses_random_numbers(name)) throw Error("a branch cannot follow the seed or the stream");
    if (std::ranges::count(program->model().constants, name) > 0)
        throw Error(fmt::format("'{}' is a constant, fixed at compile time; declare it as a parameter", name));
    varied_ = detail::setting_of(*program, name, 0);
    const auto [is_parameter, index, is_idle] = varied_.slot;
    varied_name_ = varied_.alias ? name : is_parameter ? program->parameters()[index] : program->states()[index];
    heading = is_parameter ? varied_name_ : varied_name_ + std::string(at_start);
    own_value = is_parameter ? setup.parameters[index] : start.state[index];
    if (varied_.alias) own_value /= program->alias_unit(*varied_.alias, setup, start.from, start.state.data());
    std::erase_if(options_.set, [&](const auto& given) {
        const detail::Slot slot = detail::setting_of(*program, given.first, 0).slot;
        return !slot.is_idle && slot.is_parameter == varied_.slot.is_parameter && slot.index == varied_.slot.index;
    });
    settings_ = detail::settings_of(*program, options_.set);
}

std::vector<detail::Setting> Inputs::settings_at(double p) const {
    std::vector<detail::Setting> settings = settings_;
    if (!heading.empty()) settings.push_back({varied_.slot, p, varied_.alias});
    return settings;
}

std::optional<std::string> Inputs::start_warning() const {
    return detail::start_warning(*program, settings_at(own_value));
}

Values Inputs::at(double p) const {
    const std::vector<detail::Setting> settings = settings_at(p);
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
    if (!heading.empty()) options.set[varied_name_] = p;
    return options;
}

std::vector<double> Inputs::probes() const {
    std::vector<double> values{own_value};
    if (heading.empty()) return values;
    for (const double share : {0.0, 1.0, 0.5371, 0.2713, 0.7919, 0.1129, 0.9127, 0.4019, 0.6577})
        values.push_back(range.at(share));
    return values;
}

}  // namespace odec::equilibria

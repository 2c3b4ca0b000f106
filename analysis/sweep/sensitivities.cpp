#include "analysis/sweep/sensitivities.hpp"

#include "analysis/sweep/inputs.hpp"
#include "api/access.hpp"
#include "odec/sweep.hpp"

namespace odec {
namespace detail {
namespace {

Model widen(const Model& original, const std::vector<std::string>& names,
            std::multimap<std::string, std::string>& zeroed_with) {
    auto wider = compiler::with_sensitivities(Access::unrolled(original), find_inputs(original, names));
    zeroed_with = std::move(wider.zeroed_with);
    // Nothing would give the tangents the change of an alias's unit.
    wider.model.aliases.clear();
    return compile_variant(original, std::move(wider.model));
}

}  // namespace

SensitiveModel::SensitiveModel(const Model& original, const std::vector<std::string>& names)
    : original_(original), model_(widen(original, names, zeroed_with_)) {}

Options SensitiveModel::adapt(Options options, const std::vector<std::string>& varied) const {
    std::vector<std::string> given = varied;
    for (const auto& [name, value] : options.set) given.push_back(name);
    for (const std::string& name : given) {
        const auto input = find_input(model_, name);
        if (!input) continue;  // The run reports it.
        const auto [first, last] = zeroed_with_.equal_range(name_of(model_, *input));
        for (auto entry = first; entry != last; ++entry) options.set.emplace(entry->second, 0);
    }
    options.cd_order = repeat_cd_order(original_, model_.states(), options.cd_order);
    return options;
}

Model with_sensitivities(const Model& original, const std::vector<std::string>& names, Options& options,
                         const std::vector<std::string>& varied) {
    if (names.empty()) return original;
    const SensitiveModel sensitive(original, names);
    options = sensitive.adapt(options, varied);
    return sensitive.model();
}

}  // namespace detail

Sensitivities::Sensitivities(const Model& model, const std::vector<std::string>& names)
    : model_(std::make_shared<detail::SensitiveModel>(model, names)) {}

const std::vector<std::string>& Sensitivities::columns() const { return model_->model().columns(); }

Solution Sensitivities::solve(const Options& options) const { return model_->model().solve(model_->adapt(options)); }

Outcome Sensitivities::solve(const Options& options, const RowCallback& on_row) const {
    return model_->model().solve(model_->adapt(options), on_row);
}

}  // namespace odec

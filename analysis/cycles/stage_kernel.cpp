#include "analysis/cycles/stage_kernel.hpp"

#include "analysis/cycles/radau.hpp"
#include "runtime/formulas/dispatch.hpp"

namespace odec::cycles {
namespace {

void spread_over_lanes(const double* values, std::size_t width, std::vector<double>& lanes) {
    for (std::size_t k = 0; k * width < lanes.size(); ++k) std::fill_n(&lanes[k * width], width, values[k]);
}

}  // namespace

StageKernel::StageKernel(const compiler::CheckedModel& model, const compiler::Nodes& formulas, std::size_t modes,
                         bool has_much_to_do, bool uses_cache)
    : width_(!has_much_to_do || !model.graph.natives().empty() ? 1
             : runtime::has_avx512()                           ? 8
                                                               : 4),
      dimension_(model.states.size()),
      formulas_(formulas.size()),
      modes_(modes * width_),
      extra_(model.parameters.size() * width_),
      states_(dimension_ * width_),
      results_(formulas_ * node_count) {
    for (std::size_t stage = 0; stage < degree; ++stage)
        offsets_.push_back((stage - stage % width_) * formulas_ + stage % width_);
    compiler::Blueprint blueprint;
    blueprint.routine.width = static_cast<int>(width_);
    blueprint.routine.store(compiler::Space::Result, 0, formulas);
    backend_.uses_cache = uses_cache;
    backend_.run(false, [&] { code_.emplace(backend_, model.graph, std::move(blueprint), model.parameters.size()); });
    kernel_.emplace(*code_, modes_.data());
}

void StageKernel::bind(const double* parameters) {
    for (std::size_t lane = 0; lane < width_; ++lane) kernel_->bind(parameters, scratch_, lane);
}

void StageKernel::set_modes(const std::vector<double>& modes) { spread_over_lanes(modes.data(), width_, modes_); }

void StageKernel::set_extra(const double* extra) { spread_over_lanes(extra, width_, extra_); }

void StageKernel::evaluate(const double* stages) {
    for (std::size_t first = 0; first < degree; first += width_) {
        for (std::size_t lane = 0; lane < width_; ++lane) {
            const double* const x = stages + std::min<std::size_t>(first + lane, degree - 1) * dimension_;
            for (std::size_t i = 0; i < dimension_; ++i) states_[i * width_ + lane] = x[i];
        }
        (*kernel_)(nullptr, states_.data(), extra_.data(), &results_[offsets_[first]]);
    }
}

}  // namespace odec::cycles

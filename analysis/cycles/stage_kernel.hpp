// Compiled formulas of the states, which are evaluated at all the stages of an interval at once.
#pragma once

#include "api/tiered_kernel.hpp"
#include "compiler/model/model.hpp"

namespace odec::cycles {

class StageKernel {
public:
    /// If it `has_much_to_do`, it is compiled at once, with a lane for each stage. If not, it starts out interpreted.
    StageKernel(const compiler::CheckedModel& model, const compiler::Nodes& formulas, std::size_t modes,
                bool has_much_to_do, bool uses_cache);

    void bind(const double* parameters);
    void set_modes(const std::vector<double>& modes);
    void set_extra(const double* extra);
    /// `stages` holds the states of each in turn.
    void evaluate(const double* stages);
    [[nodiscard]] double result(std::size_t stage, std::size_t formula) const {
        return results_[offsets_[stage] + formula * width_];
    }

private:
    std::size_t width_, dimension_, formulas_;
    std::vector<std::size_t> offsets_;  // Of each stage's first result.
    // Each element is there once for each lane.
    std::vector<double> modes_, extra_, states_, results_;
    std::vector<double> scratch_;
    detail::Backend backend_;
    std::optional<detail::TieredKernel> code_;
    std::optional<runtime::Kernel> kernel_;
};

}  // namespace odec::cycles

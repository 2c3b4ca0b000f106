// Values at the start of a run that sets nothing.
#pragma once

#include "compiler/model/model.hpp"

namespace odec::compiler {

/// The parameters as the model defines them. One at the end of a very long chain of definitions is NaN.
std::vector<double> default_parameters(CheckedModel& model);

class Start {
public:
    explicit Start(CheckedModel& model);

    /// Any variable but a parameter, t or a state counts as 0.
    std::vector<double> values(std::span<const NodeId> nodes);
    /// It may be changed, for values at another point.
    std::vector<double>& state() { return state_; }

private:
    Graph& graph_;
    std::vector<double> parameters_;
    double time_ = 0;
    std::vector<double> state_;
    std::vector<double> scratch_;
};

}  // namespace odec::compiler

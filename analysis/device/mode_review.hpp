// Shows the runtime's GrowingModes the steps that a device has sent back for it.
#pragma once

#include "compiler/device/task.hpp"
#include "runtime/monitors/growing_modes.hpp"

namespace odec::detail {

class ModeReview {
public:
    /// It overwrites the problem's parameters and modes.
    ModeReview(runtime::Problem& problem, const compiler::device::Task& task);

    /// Whether the step from t, which is given as in a row of RowKind::review, may have hidden a mode that grows,
    /// or one that is too quick for a split.
    /// `start` holds the run's first state and then its parameters.
    bool finds_a_mode(double t, std::span<const double> row, std::span<const double> start, double span);

private:
    class SampledStep final : public runtime::Step {
    public:
        SampledStep(const runtime::Tolerance& in_force, std::size_t states) : Step(in_force), parabola(states) {}
        const runtime::Segment& segment() override { return parabola; }

        runtime::Segment parabola;
    };

    runtime::Problem& problem_;
    std::vector<std::size_t> assigned_;
    std::size_t modes_;
    bool splits_;
    runtime::Tolerance tolerance_;
    runtime::GrowingModes monitor_{problem_, tolerance_};
    SampledStep step_{tolerance_, problem_.size};
    runtime::Vector before_, after_;
};

}  // namespace odec::detail

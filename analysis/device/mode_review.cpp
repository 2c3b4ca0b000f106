#include "analysis/device/mode_review.hpp"

#include "runtime/formulas/esimm_step.hpp"

namespace odec::detail {

ModeReview::ModeReview(runtime::Problem& problem, const compiler::device::Task& task)
    : problem_(problem),
      assigned_(task.assigned()),
      modes_(task.layout().modes.size),
      splits_(task.plan.method.family == runtime::Family::Esimm),
      tolerance_(problem.size, task.rtol, task.atol),
      before_(runtime::in_quads(problem.size)),
      after_(before_) {}

bool ModeReview::finds_a_mode(double t, std::span<const double> row, std::span<const double> start, double span) {
    const std::size_t n = problem_.size;
    const double* const middle = &row[1 + n];
    const std::span modes = row.subspan(1 + 3 * n, modes_);
    std::ranges::copy(start.subspan(n), problem_.setup.parameters.begin());
    for (std::size_t k = 0; k < assigned_.size(); ++k)
        problem_.setup.parameters[assigned_[k]] = row[1 + 3 * n + modes_ + k];
    problem_.bind_parameters();
    problem_.set_regime({});
    std::copy_n(modes.begin(), problem_.info.switches.size(), problem_.modes.begin());

    std::copy_n(&row[1], n, before_.begin());
    std::copy_n(middle + n, n, after_.begin());
    step_.t = t;
    step_.h = step_.parabola.step = row[0];
    step_.before = before_.data();
    step_.after = after_.data();
    step_.parabola.fit(
        std::array<runtime::Segment::Sample, 3>{{{0, {step_.before}}, {0.5, {middle}}, {1, {step_.after}}}});
    monitor_.start(t, start.data(), span);
    if (splits_ && monitor_.quicker_than(step_, runtime::esimm_step::longest_split_step)) return true;
    monitor_.judge(step_);
    return monitor_.has_found_one();
}

}  // namespace odec::detail

#include "analysis/sweep/section.hpp"

#include "analysis/sweep/marks.hpp"
#include "api/access.hpp"
#include "api/program.hpp"

namespace odec::detail {
namespace {

Mark::Kind kind_of_mark(const SweepOptions& wanted) {
    using enum SweepOptions::Direction;
    if (wanted.result == SweepOptions::Result::Peaks) return Mark::Kind::Peak;
    return wanted.direction == Up     ? Mark::Kind::Rise
           : wanted.direction == Down ? Mark::Kind::Fall
                                      : Mark::Kind::Crossing;
}

}  // namespace

void require_one_result(const Model& model, const Options& options, const SweepOptions& wanted) {
    using enum SweepOptions::Result;
    if (wanted.result != Rows && (options.rows || Access::program(model).info().internals.row_interval))
        throw Error("rows at chosen times do not go with peaks, crossings, measures or Lyapunov exponents");
    if ((wanted.result == Lyapunov || wanted.result == Measures) && !wanted.sensitivities.empty())
        throw Error("there are no sensitivities of Lyapunov exponents or of measures");
}

Section::Section(Model& model, Options& options, const SweepOptions& wanted) {
    if (wanted.result == SweepOptions::Result::Rows && wanted.skip == 0) return;
    const bool is_map = Access::program(model).info().is_map;
    if (wanted.result != SweepOptions::Result::Rows) options.rows = Rows::final();
    const Window window = window_after(model, options, wanted.skip);
    if (wanted.result == SweepOptions::Result::Rows) {
        if (options.rows && options.rows->kind == Rows::Kind::Final) return;
        window_ = window;
        // A map then runs through its transient in one loop.
        if (is_map && options.rows && !options.rows->withhold_before) options.rows->withhold_before = window.start;
        return;
    }
    if (wanted.skip > 0) window_ = window;
    const std::size_t column = watched_column(model, wanted.variable);
    if (is_map && wanted.result == SweepOptions::Result::Peaks) {
        peaks_.emplace(column);
        options.rows = Rows::every_step();
        return;
    }
    compiler::CheckedModel checked = Access::checked(model);
    mark_ = checked.events.size();
    add_mark(checked, {kind_of_mark(wanted), column, checked.graph.constant(wanted.level)}, window.backward);
    model = compile_variant(model, std::move(checked));
}

}  // namespace odec::detail

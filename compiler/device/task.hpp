// What the runs of a sweep are to do on a device, and whether one can.
#pragma once

#include "compiler/device/record.hpp"
#include "compiler/print/notation.hpp"
#include "compiler/steps/kernels.hpp"
#include "runtime/contract/methods.hpp"

namespace odec::compiler::device {

/// What is wanted of each run beside its rows.
struct Reports {
    std::optional<std::size_t> first_mark;  ///< The events from this one on are marks.
    /// If so, the device keeps the count of each mark after the transient, or its highest peak, and sends back none.
    bool tallies_marks = false;
    std::vector<std::size_t> tallied_columns;  ///< At each step after the transient. No sum includes a row.
};

/// The routine loop of a multistep engine under error control, and the sizes of its Clock and its State.
struct EngineLoop {
    runtime::KernelRequest request;
    std::size_t memory = 0;
    std::size_t rows = 0;
};

/// The model has no sums that stay loops, and must outlive it.
struct Task {
    const CheckedModel& model;
    const Lowered& lowered;
    const runtime::ModelInfo& info;
    runtime::Plan plan;
    std::optional<runtime::FixedScheme> scheme;  ///< As the method's Scheme describes its loop.
    std::optional<EngineLoop> loop;
    NumberType number = c_double;
    double origin = 0;
    double rtol = 0;  ///< These three are as in a runtime::Tolerance.
    double atol = 0;
    double level = 0;
    bool reports_every_step = false;  ///< From the first stop on.
    Reports reports;

    [[nodiscard]] bool is_fixed() const { return plan.step.has_value(); }
    [[nodiscard]] bool is_single() const { return number.most < c_double.most; }
    [[nodiscard]] std::size_t points() const { return scheme ? static_cast<std::size_t>(scheme->points) : 1; }
    /// If so, a restart needs the driver.
    [[nodiscard]] bool keeps_past() const { return points() > 1 || loop.has_value(); }
    /// Whether a step may have any length. If not, whatever falls between two points of the grid needs the driver.
    [[nodiscard]] bool takes_any_step() const { return points() == 1 && !info.is_sampled(); }
    [[nodiscard]] std::size_t vectors() const { return info.has_unit_tangents ? info.directions : 0; }
    [[nodiscard]] std::size_t marks() const { return reports.first_mark ? info.conditions - *reports.first_mark : 0; }
    /// Whether a fixed step is solved by Newton's method.
    [[nodiscard]] bool is_implicit() const;
    /// The driver takes these first. They keep a stiff start, which misleads a predictor, out of the window.
    [[nodiscard]] std::size_t starting_steps() const { return (is_implicit() ? 2 : 1) * points() - 1; }
    /// Per step.
    [[nodiscard]] std::size_t draws() const;
    /// The parameters that events set.
    [[nodiscard]] std::vector<std::size_t> assigned() const;
    [[nodiscard]] RecordLayout layout() const;
    /// No state is followed below this size.
    [[nodiscard]] double least_atol() const;
};

/// Whether the family's steps, with or without error control, have kernels of their own.
bool has_own_step(runtime::Family family);
/// The method that a kernel has for a run in that stage.
runtime::Family family_in(Stage stage, const Task& task);
/// Under error control.
int order_of_estimate(runtime::Family family, const Task& task);

/// Throws odec::Error, which says that a device does not serve this.
[[noreturn]] void refuse(std::string_view what, std::string_view remedy = {});
/// The same for a step that is too large to write out.
[[noreturn]] void refuse_size(const Task& task);
/// Refuses a model whose runs would all need the driver. It may be a mere outline.
void require_servable(const CheckedModel& model, const runtime::ModelInfo& info);
/// The same for the method, and for what only lowering shows.
void require_servable(const Task& task);

}  // namespace odec::compiler::device

#include "analysis/device/device_plan.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/device/stops.hpp"
#include "api/access.hpp"
#include "compiler/device/opencl_source.hpp"
#include "runtime/schemes/tables.hpp"
#include "runtime/support/wording.hpp"

namespace odec::detail {
namespace {

constexpr double single_rtol = 1e-5;
constexpr double least_single_rtol = 1e-6;
// Each compute unit of a GPU needs so many work items to be kept busy.
constexpr std::size_t items_in_a_unit = 256;
constexpr std::size_t least_runs_in_a_chunk = 1024;
// The rows of a chunk are held until it ends. A run may have any number of marks, and is taken to have this many.
constexpr std::size_t most_numbers_in_a_chunk = std::size_t{1} << 23;
constexpr std::size_t usual_marks = 1000;

Model servable(const Model& model) {
    const Program& program = Access::program(model);
    device::require_servable(program.outline(), program.info());
    if (!program.keeps_loops() && !program.outline().graph.has_totals()) return model;
    return Access::compile(Access::unrolled(model), Access::uses_cache(model));
}

/// The method's own Scheme gives its tables, as it does for a run.
std::optional<runtime::FixedScheme> scheme_of(runtime::Driver& driver, const runtime::Plan& plan) {
    if (!plan.step || driver.problem().info.is_sampled()) return std::nullopt;
    const std::optional<runtime::KernelRequest>& request = driver.stepper().lane_request();
    return request ? std::optional(request->scheme) : std::nullopt;
}

std::optional<device::EngineLoop> loop_of(runtime::Driver& driver, const runtime::Plan& plan) {
    if (plan.step || driver.problem().info.is_sampled() || device::has_own_step(plan.method.family))
        return std::nullopt;
    const std::optional<runtime::KernelRequest>& request = driver.stepper().lane_request();
    if (!request) return std::nullopt;
    const runtime::Frame frame = driver.stepper().lane_frame(1);
    return {{*request, frame.array(runtime::Array::Clock).size(), frame.array(runtime::Array::State).size()}};
}

void require_servable_rows(const device::Task& task, bool has_dense_output, const Start& start, const Stops& stops) {
    if (start.to < start.from) device::refuse("a run backward in time");
    if (!task.is_fixed() && start.rows.kind == Rows::Kind::EveryStep)
        device::refuse("a row at every step under error control", "ask for rows at even times");
    if (!stops.are_exact) device::refuse("so many rows, or in single precision so many steps");
    if (!has_dense_output && stops.are_off_grid)
        device::refuse("times between the steps of " + task.plan.method.name, "let them be multiples of the step");
}

}  // namespace

void suit_single_precision(const Model& model, Options& options) {
    const Options resolved = with_defaults(Access::program(model), options);
    if (resolved.step) return;
    if (!options.rtol && !Access::program(model).outline().defaults.rtol) {
        options.rtol = single_rtol;
    } else if (resolved.rtol < least_single_rtol) {
        throw Error(
            fmt::format("in single precision, {} must be at least {}", option_name(Option::Rtol), least_single_rtol));
    }
}

DevicePlan::DevicePlan(const Model& given, const Options& options, const Device& wanted, DeviceReports asked)
    : model(servable(given)), reports(std::move(asked)) {
    Run run(Access::shared_program(model), options);
    program_ = run.program;
    const runtime::Plan plan = plan_of(*program_, run.options);
    const runtime::Tolerance& tolerance = run.driver.tolerance();
    task_ = std::make_unique<device::Task>(device::Task{
        .model = program_->outline(),
        .lowered = program_->lowered(),
        .info = program_->info(),
        .plan = plan,
        .scheme = scheme_of(run.driver, plan),
        .loop = loop_of(run.driver, plan),
        .number = wanted.is_single ? compiler::c_float : compiler::c_double,
        .origin = run.start.from,
        .rtol = tolerance.relative(),
        .atol = tolerance.unit_atol(),
        .level = tolerance.level(),
        .reports_every_step = run.start.rows.kind == Rows::Kind::EveryStep && reports.tallied_columns.empty(),
        .reports = static_cast<const device::Reports&>(reports)});
    device::require_servable(*task_);
    layout = task_->layout();
    const Stops stops(*task_, run.start, reports.average_from);
    // A polynomial of degree p is as good as a method of order p + 1.
    const int degree = device::run_loop(*task_, device::Stage::Running).dense_degree;
    has_dense_output = degree > 0 && degree + 1 >= plan.method.order;
    require_servable_rows(*task_, has_dense_output, run.start, stops);
    context_ = std::make_unique<opencl::Context>(wanted);
    std::ignore = kernel(device::Stage::Running);

    const std::size_t rows = stops.count_rows() + (task_->marks() > 0 && !reports.tallies_marks ? usual_marks : 0);
    runs_in_a_chunk =
        std::clamp<std::size_t>(most_numbers_in_a_chunk / (rows * task_->info.columns.size()), 1,
                                std::max(least_runs_in_a_chunk, context_->compute_units * items_in_a_unit));
}

std::size_t DevicePlan::width() const { return context_->compute_units * (context_->is_gpu ? items_in_a_unit : 1); }

const DevicePlan::Kernel& DevicePlan::kernel(device::Stage stage) const {
    const std::scoped_lock lock(mutex_);
    Kernel& kernel = kernels_.at(static_cast<std::size_t>(stage));
    if (kernel.program) return kernel;
    device::Loop loop = device::run_loop(*task_, stage);
    opencl::Handle program = context_->build(device::opencl_source(*task_, loop));
    // Some drivers compile at the first launch, which must not count against any run's time.
    const opencl::Queue queue(*context_);
    opencl::Queue::Buffer unread;
    queue.reserve(unread, sizeof(double));
    queue.launch(opencl::Queue::kernel(program, "advance"), 1, {&unread, &unread, &unread}, {0, 0, 0});
    return kernel = {std::move(program), loop.row_width, loop.rows_in_a_pass,
                     task_->scheme ? runtime::evaluations_per_step(*task_->scheme) : loop.evaluations, loop.jacobians};
}

}  // namespace odec::detail

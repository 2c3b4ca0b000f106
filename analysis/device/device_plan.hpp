// What all the threads of a sweep share when it runs on a device: the task, and its kernels.
#pragma once

#include <memory>
#include <mutex>

#include "analysis/device/opencl.hpp"
#include "api/run.hpp"
#include "compiler/device/loop.hpp"

namespace odec::detail {

namespace device = compiler::device;

/// What a sweep wants of each run, as it would tell a Batch.
struct DeviceReports : device::Reports {
    bool ends = false;
    bool exponents = false;
    std::optional<double> average_from;
};

/// Gives the options the tolerance of single precision, if they leave that open. Throws odec::Error if they ask for
/// more.
void suit_single_precision(const Model& model, Options& options);

class DevicePlan {
public:
    /// Throws odec::Error if there is no such device, or it does not serve the sweep.
    DevicePlan(const Model& given, const Options& options, const Device& wanted, DeviceReports asked);

    struct Kernel {
        opencl::Handle program;
        std::size_t row_width = 0;
        std::size_t rows_in_a_pass = 0;
        std::int64_t evaluations = 0;  ///< Of f in a step.
        std::int64_t jacobians = 0;
    };
    /// It is compiled when a run first needs it.
    [[nodiscard]] const Kernel& kernel(device::Stage stage) const;

    [[nodiscard]] const device::Task& task() const { return *task_; }
    [[nodiscard]] const opencl::Context& context() const { return *context_; }
    /// How many runs the device advances at one time.
    [[nodiscard]] std::size_t width() const;

    const Model model;  ///< With its sums written out.
    const DeviceReports reports;
    device::RecordLayout layout;
    bool has_dense_output = false;  ///< If not, no row can lie between two fixed steps.
    std::size_t runs_in_a_chunk = 1;

private:
    std::shared_ptr<const Program> program_;
    std::unique_ptr<device::Task> task_;
    std::unique_ptr<opencl::Context> context_;
    mutable std::mutex mutex_;
    mutable std::array<Kernel, 2> kernels_;
};

}  // namespace odec::detail

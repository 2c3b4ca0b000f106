// Many runs of one model on a device, from one thread. One driver opens them all in turn, the device advances them in
// short launches, and a Batch finishes those that need a driver again.
#pragma once

#include "analysis/device/device_array.hpp"
#include "analysis/device/device_plan.hpp"
#include "analysis/device/listener.hpp"
#include "analysis/device/mode_review.hpp"
#include "analysis/device/stops.hpp"
#include "runtime/formulas/climb.hpp"
#include "runtime/stepping/first_step.hpp"

namespace odec::detail {

/// A run's result depends only on its own values, as in a Batch.
class DeviceBatch {
public:
    /// `cpu` must report what the plan does. Both must outlive it.
    DeviceBatch(const DevicePlan& plan, const Options& options, const std::vector<std::string>& varied, Batch& cpu);

    /// As Batch::run(). It gives, for each run, whether it has ended on the device.
    std::vector<bool> run(std::span<const double> values, const RunListener& listener, std::span<Outcome> outcomes);

private:
    using Header = device::Header<double>;

    /// For a value whose peaks are wanted.
    struct Summit {
        runtime::Climb climb;
        std::vector<double> row;
    };

    /// What the host knows of a run.
    struct Flight {
        device::Stage stage = device::Stage::Void;
        bool is_cancelled = false;
        std::size_t stops = 0;                ///< Which of the lists.
        std::size_t next_stop = 0;            ///< In that.
        double seconds = 0;                   ///< Its part of the launches.
        double reached = 0;                   ///< The time up to which it has reported.
        std::array<std::int64_t, 2> steps{};  ///< By each kernel.
        std::vector<Summit> summits;
    };

    // opening.cpp
    void open(std::size_t run, std::span<const double> values);
    bool starts_on_a_singularity();
    [[nodiscard]] bool has_a_small_state() const;
    bool take_starting_steps(const Stops& stops);
    void write_record(std::size_t run, double step);
    [[nodiscard]] std::optional<double> first_step();
    std::optional<std::size_t> find_stops();
    void send();
    [[nodiscard]] std::span<double> start_of(std::size_t run);
    [[nodiscard]] runtime::Vector triggers_of(runtime::Driver& driver) const;

    // launches.cpp
    bool fly();
    bool launch(device::Stage stage);
    void read_rows(std::size_t run, std::size_t count, std::size_t width);
    void read_stop(std::size_t run, const device::Place<double>& place);
    void descend(std::size_t run, std::span<const double> values);
    void report_row(std::size_t run);
    void report_mark(std::size_t run, std::size_t mark, std::span<const double> row);

    // device_batch.cpp
    [[nodiscard]] Header header_of(std::size_t run) const;
    [[nodiscard]] bool is_late(std::size_t run) const {
        return flights_[run].seconds > opener_.options.timeout.value_or(runtime::infinity);
    }
    /// Times that the device gives are one instant if they are this close.
    [[nodiscard]] double slack_at(double t) const { return 64 * task_.number.epsilon * std::abs(t); }
    void land(std::size_t run);
    void add_work(std::size_t run, Stats& stats) const;
    void report_exponents(std::size_t run);
    [[nodiscard]] runtime::Vector growth_of(std::size_t run) const;
    [[nodiscard]] double averaged_since(std::size_t run) const;
    void take_over(std::size_t run, Run& cpu);
    void finish_on_cpu(const std::vector<std::size_t>& runs);

    const DevicePlan& plan_;
    const device::Task& task_;
    Batch& cpu_;
    std::function<bool(double, double)> progress_;
    Run opener_;
    std::vector<Setting> settings_;
    ModeReview review_{opener_.driver.problem(), task_};
    std::vector<std::size_t> peak_marks_;  // The mark of each value whose peaks are wanted.
    std::vector<std::size_t> assigned_ = task_.assigned();
    RowCallback on_opening_row_;
    runtime::FirstStep first_step_{opener_.driver.problem(), opener_.driver.tolerance()};
    // A multistep engine leaves its past here, as it would in a lane.
    runtime::Frame engine_frame_{runtime::Layout(0)}, control_frame_{runtime::LaneControlLayout(task_.info.states)};
    runtime::Lane lane_{};

    opencl::Queue queue_{plan_.context()};
    std::array<opencl::Handle, 2> kernels_;
    std::array<double, 2> paces_{};  // Of each kernel: the passes that fit in a launch which has room for all its runs.
    DeviceArray records_{queue_, task_.is_single()}, rows_{queue_, task_.is_single()},
        stops_{queue_, task_.is_single()};

    // The present call.
    std::span<const double> values_;
    const RunListener* listener_ = nullptr;
    std::span<Outcome> outcomes_;
    std::vector<Flight> flights_;
    std::size_t stride_ = 0;
    std::vector<double> starts_;                        // The first state and the parameters of each run.
    std::vector<std::pair<Stops, std::size_t>> lists_;  // Each with the place of its first stop on the device.
    std::size_t opening_ = 0;
    std::vector<double> window_, row_;
};

}  // namespace odec::detail

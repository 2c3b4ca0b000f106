// The times at which a run on a device must report.
#pragma once

#include "api/resolve.hpp"
#include "compiler/device/task.hpp"
#include "runtime/numerics/time.hpp"

namespace odec::detail {

class Stops {
public:
    using Stop = compiler::device::Stop<double>;

    /// Those of the start's rows, or else the end of the transient of Lyapunov vectors.
    Stops(const compiler::device::Task& task, const Start& start, std::optional<double> average_from);

    /// Whether they would be the same for that start.
    [[nodiscard]] bool suit(const Start& start) const { return start.to == to_ && start.rows.interval == interval_; }
    [[nodiscard]] Stop stop_at(double time) const;
    [[nodiscard]] double time_at(const compiler::device::Place<double>& place) const;
    /// At most.
    [[nodiscard]] std::size_t count_rows() const { return rows_; }

    std::vector<Stop> list;  ///< In order, and all before the end. If every step is reported, only the first.
    Stop end;
    std::size_t rows_at_end = 1;
    bool ends_early = false;    ///< The last step is not a whole one, and the driver is to take it.
    bool are_off_grid = false;  ///< Any of the list.
    bool are_exact = true;      ///< In the device's numbers. If not, the list may be cut short.

private:
    [[nodiscard]] double first_point_from(double time) const;

    std::optional<runtime::Grid> grid_;
    double to_, interval_;
    bool is_single_;
    std::size_t rows_ = 1;
};

}  // namespace odec::detail

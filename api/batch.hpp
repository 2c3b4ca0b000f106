// Many runs of one model on one thread. Every trajectory of a sweep goes through here.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "odec/odec.hpp"

namespace odec::detail {

/// A run's result depends only on its own values: not on its neighbours, its place in a call, or earlier calls.
class Batch {
public:
    /// `run` counts from 0 in each call. Rows of different runs may interleave. Return false to cancel that run.
    using OnRow = std::function<bool(std::size_t run, std::span<const double> row)>;

    /// `varied` names parameters and states. Throws odec::Error for options that no run could meet.
    Batch(const Model& model, const Options& options, const std::vector<std::string>& varied, bool uses_lanes = true);
    Batch(const Batch&) = delete;
    Batch& operator=(const Batch&) = delete;
    Batch(Batch&&) = delete;
    Batch& operator=(Batch&&) = delete;
    ~Batch();

    /// In place of the options' rows, reports one wherever this event fires. It must have no assignments.
    void report_event(std::size_t event);

    /// For a model with Lyapunov vectors: each run reports one row instead, its exponents from that time on.
    void report_exponents(std::optional<double> from);

    /// A call should get a multiple of this many runs.
    [[nodiscard]] std::size_t preferred_runs() const;

    /// One run for each of `outcomes`, with `values` run after run. Values that no run can start from fail that run.
    /// Once Options::progress has returned false, the call's unfinished runs are all Cancelled.
    void run(std::span<const double> values, const OnRow& on_row, std::span<Outcome> outcomes);

private:
    class Implementation;
    std::unique_ptr<Implementation> implementation_;
};

}  // namespace odec::detail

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

/// A run's result depends only on its own values, and those before it in its chain: not on its neighbours, its place in
/// a call, or earlier calls.
class Batch {
public:
    /// `run` counts from 0 in each call. Rows of different runs may interleave. Return false to cancel that run.
    using OnRow = std::function<bool(std::size_t run, std::span<const double> row)>;
    /// `mark` counts from the first of the marks.
    using OnMark = std::function<bool(std::size_t run, std::size_t mark, std::span<const double> row)>;

    /// The run has been started, and has written no row yet.
    using OnStart = std::function<void(std::size_t run, Run& started)>;

    /// `varied` names parameters and states. Throws odec::Error for options that no run could meet.
    Batch(const Model& model, const Options& options, const std::vector<std::string>& varied, bool uses_lanes = true);
    Batch(const Batch&) = delete;
    Batch& operator=(const Batch&) = delete;
    Batch(Batch&&) = delete;
    Batch& operator=(Batch&&) = delete;
    ~Batch();

    /// The events from this one on are *marks*, which have no assignments. A row is reported wherever one fires.
    void report_marks(std::size_t first_event);
    /// Each run that succeeds reports a row where it has ended, whatever the options' rows are.
    void report_ends();
    /// Runs come in *chains* of this length, in which each starts with these states as the one before has left them.
    /// A call gets whole chains, or else the next piece of one.
    void carry(std::size_t length, const std::vector<std::size_t>& states);

    /// For a model with Lyapunov vectors: each run reports one row instead, its exponents from that time on.
    void report_exponents(std::optional<double> from);

    /// A call should get a multiple of this many runs.
    [[nodiscard]] std::size_t preferred_runs() const;

    /// One run for each of `outcomes`, with `values` run after run. Values that no run can start from fail that run.
    /// Once Options::progress has returned false, the call's unfinished runs are all Cancelled.
    void run(std::span<const double> values, const OnRow& on_row, std::span<Outcome> outcomes,
             const OnMark& on_mark = {}, const OnStart& on_start = {});

private:
    class Implementation;
    std::unique_ptr<Implementation> implementation_;
};

}  // namespace odec::detail

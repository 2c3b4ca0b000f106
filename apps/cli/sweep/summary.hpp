// The statistics of a point's repeats, at each time of its rows.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "apps/cli/sweep/table.hpp"

namespace odec::cli {

/// A summary's results are `t` if it is timed, then each variable's mean, deviation and quantiles, then `runs`.
struct SummaryShape {
    bool has_one_row = true;  ///< For each point.
    bool is_timed = false;
    std::vector<std::string> variables;
    std::vector<double> quantiles;  ///< Ascending.

    /// Among the results. The deviation and the quantiles follow it.
    [[nodiscard]] std::size_t place_of_mean(std::size_t variable) const {
        return (is_timed ? 1 : 0) + variable * (2 + quantiles.size());
    }
};

class Summary {
public:
    /// For runs that would be printed as `of_runs`. If they `can_stop`, the time of their last row is a variable too.
    Summary(const Layout& of_runs, std::vector<double> quantiles, std::size_t repeats, bool can_stop);

    [[nodiscard]] const SummaryShape& shape() const { return shape_; }
    [[nodiscard]] Layout layout(const Runs& points) const;

    /// Takes the runs in order, as they are listed, and hands each point to the table after its last.
    void add(const SweepRun& run, Table& table);

private:
    /// One variable at one time. The moments are Welford's.
    struct Sample {
        double sum = 0;
        double mean = 0;
        double squares = 0;
        std::vector<double> values;  ///< Only for quantiles.
    };

    struct Instant {
        double time = 0;
        std::size_t runs = 0;
        std::vector<Sample> samples;
    };

    void add_rows(const SweepRun& run);
    void add_row(std::span<const double> row);
    void describe(Instant& instant, std::vector<double>& rows) const;

    SummaryShape shape_;
    std::size_t repeats_;
    std::size_t width_;
    std::vector<std::size_t> columns_;  // Of the variables, in a run's rows.
    std::map<double, Instant> instants_;
    bool is_backward_ = false;
    std::size_t failed_ = 0;
    std::size_t stopped_ = 0;
};

}  // namespace odec::cli

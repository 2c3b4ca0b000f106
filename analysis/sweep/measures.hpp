// One number for a column over the span after a transient: its extremes, its mean, its period or its rate of crossings.
#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "analysis/sweep/inputs.hpp"
#include "analysis/sweep/marks.hpp"
#include "analysis/sweep/period.hpp"
#include "odec/sweep.hpp"

namespace odec::detail {

struct Measure {
    enum class Kind : std::uint8_t { Max, Min, Mean, Period, Rate };

    Kind kind = Kind::Max;
    std::string name;        ///< As its column is headed.
    std::size_t column = 0;  ///< For the mean in a flow, that of the integral.
    compiler::NodeId level = compiler::Graph::zero;
};

/// What the runs of a sweep must report for its measures. A flow has marks, and a state for each integral, and needs
/// rows only at the two ends of the window. Where there is no path between the steps, rows at all of them stand in.
class Measures {
public:
    /// Gives `model` those marks and states, and `options` those rows. Throws odec::Error.
    Measures(Model& model, Options& options, const SweepOptions& wanted);

    std::vector<Measure> list;
    std::vector<Mark> marks;
    std::size_t first_mark = 0;  ///< Among the events.
    Window window;
    bool is_map = false;
    double atol = 0;  ///< Values of a map that differ by no more than these two allow are the same.
    double rtol = 1e-8;
};

/// Takes one run's rows and marks, and keeps only what its measures need.
class Gauge {
public:
    /// `measures` must outlive it.
    explicit Gauge(const Measures& measures);

    void add_row(std::span<const double> row);
    void add_mark(std::size_t mark, std::span<const double> row);
    /// What a device has kept in place of marks and of rows between the two ends.
    void add_tallies(std::span<const double> tallies);
    /// Empty if the run has spent no time in the window.
    [[nodiscard]] std::vector<double> results() const;

private:
    struct Reading {
        double first = 0;
        double last = 0;
        double low = std::numeric_limits<double>::infinity();
        double high = -std::numeric_limits<double>::infinity();
        double total = 0;  // Of crossings, or of the values of a map.
        PeriodFinder turns;

        void include(double value);
    };

    const Measures* measures_;
    std::vector<Reading> readings_;
    std::optional<double> start_;
    double end_ = 0;
};

}  // namespace odec::detail

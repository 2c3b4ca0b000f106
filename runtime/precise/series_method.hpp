// Steps by the Taylor series in double-double, from the kernels and the sums that the engine of doubles has.
#pragma once

#include "runtime/engines/convolution.hpp"
#include "runtime/monitors/forecast.hpp"
#include "runtime/monitors/resolution_monitor.hpp"
#include "runtime/precise/course.hpp"

namespace odec::runtime {

class SeriesMethod final : public PreciseMethod {
public:
    /// The steps of a starter are not the run's own.
    SeriesMethod(Course& course, const Tolerance& tolerance, bool is_starter);

    /// From the first elements of x.
    void start(DoubleDouble t, const Pairs& x);
    void advance(DoubleDouble limit) override;
    /// One step with no control.
    void leap_to(DoubleDouble end);
    void state_at(DoubleDouble t, Pairs& x) override;
    void describe(Segment& segment) override { round_series(before_, segment); }
    /// At the present point.
    [[nodiscard]] DoubleDouble rate(std::size_t i) const { return rates_[layout_.next.offset + i]; }

private:
    [[nodiscard]] taylor::Series series() const;
    [[nodiscard]] double term(int k, std::size_t i) const { return series()[k][high_place(i)]; }
    void find_rates(DoubleDouble t, const Pairs& x);
    void expand();
    double find_allowed_units();
    void round_series(const Pairs& from, Segment& segment) const;
    bool resolves(double h);
    bool is_consistent(DoubleDouble end, DoubleDouble reach);
    void leave_singular_point(DoubleDouble limit);
    void arrive(DoubleDouble end);
    void forecast(DoubleDouble limit);
    [[noreturn]] void collapse(double h);

    Course& course_;
    Problem& problem_;
    const Tolerance& tolerance_;
    bool is_starter_;
    std::size_t n_;
    int order_;
    TaylorOrderLayout layout_;
    std::size_t stride_;
    std::vector<DoubleDouble> inverses_;
    Pairs clock_, rows_, extra_, rates_, next_, before_, slope_;
    DoubleDouble started_;
    double unit_ = 0;  // The series is in powers of time over this, so that no unit of time overflows it.
    double next_unit_ = 0;
    int singular_points_ = 0;   // In a row.
    DoubleDouble blind_until_;  // Before this, doubles cannot tell the solution from the last singular point.

    std::optional<OperationBounds> bounds_;
    Segment segment_;
    AlignedVector weights_, magnitudes_;
    std::int64_t steps_ = 0;
    Forecast forecast_;
    Tolerance usual_{n_, default_rtol, default_atol};  // For the forecast, which works in doubles.
};

}  // namespace odec::runtime

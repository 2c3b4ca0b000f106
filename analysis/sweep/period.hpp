// The period with which the peaks of an oscillation repeat, or the values of a map.
#pragma once

#include <vector>

namespace odec::detail {

class PeriodFinder {
public:
    /// Values that differ by less than `atol + rtol |value|` are the same, however small the swing is.
    PeriodFinder(double atol, double rtol) : atol_(atol), rtol_(rtol) {}

    void add_peak(double t, double value) { keep(peaks_, {t, value}); }
    void add_trough(double t, double value) { keep(troughs_, {t, value}); }

    /// For a run that ends at that time. NaN if the later half of the peaks do not repeat, at least twice.
    [[nodiscard]] double period(double end) const;

private:
    struct Turn {
        double t, value;
    };

    static void keep(std::vector<Turn>& turns, Turn turn);
    [[nodiscard]] double slack_since(std::size_t first) const;
    [[nodiscard]] double misfit(std::size_t first, std::size_t lag, double slack, double enough) const;
    [[nodiscard]] std::size_t least_lag(std::size_t lag, double slack, double drift) const;

    double atol_, rtol_;
    std::vector<Turn> peaks_, troughs_;  // The latest.
};

}  // namespace odec::detail

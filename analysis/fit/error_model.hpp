// The likelihood of one measurement, under each distribution. It sees only numbers.
#pragma once

#include <cstdint>

#include "odec/fit.hpp"

namespace odec::fit {

/// The chance of a censored count is a sum over the counts up to its limit.
inline constexpr double max_count_limit = 1e4;

/// A mean count this near to 0 may be the solver's error alone.
inline constexpr double no_count = 1e-6;

/// The model gives its mean and its spread. That is the standard deviation of a normal error, the scale of Laplace's,
/// and for the negative binomial the a in the variance mean + a mean².
struct Datum {
    ErrorModel errors = ErrorModel::Normal;
    Censoring censoring = Censoring::None;
    double value = 0;
};

inline bool is_of_counts(ErrorModel errors) {
    return errors == ErrorModel::Poisson || errors == ErrorModel::NegativeBinomial;
}

struct Misfit {
    double cost = 0;       ///< With `log_width`, minus the log-likelihood. Not finite for an impossible mean.
    double log_width = 0;  ///< The part that the mean has no say in.
    double deviation = 1;  ///< The unit of a residual.
    double pull = 0;       ///< About how much the cost changes if the mean moves by that.
};

Misfit misfit_of(const Datum& datum, double mean, double spread);

enum class Curvature : std::uint8_t {
    GaussNewton,
    Expected,  ///< Fisher's information.
};

/// Of minus the log-likelihood. Its curvature is (of_mean dmean + of_both dspread)² + (of_spread dspread)².
struct Slopes {
    double by_mean = 0;
    double by_spread = 0;
    double of_mean = 0;
    double of_both = 0;
    double of_spread = 0;
};

Slopes slopes_of(const Datum& datum, double mean, double spread, Curvature kind);

}  // namespace odec::fit

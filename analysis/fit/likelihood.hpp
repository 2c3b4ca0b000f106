// How well a prediction matches the measurements, and how that changes with the unknowns.
#pragma once

#include "analysis/fit/damped_step.hpp"
#include "analysis/fit/runner.hpp"

namespace odec::fit {

struct Score {
    double log_likelihood = 0;
    double chi2 = 0;
    /// Minus the log of likelihood times prior, less a constant: what is minimised.
    double cost = 0;
    /// How much of that may be the solver's error.
    double noise = 0;
    /// If it is set, the figures will serve for a search to get away from here, but are no result.
    std::string fault;
};

/// Predicted less measured, in standard deviations, and NaN for a censored value. Throws Failure.
double residual_of(const Study& study, const Point& point, double value, double sigma);
/// Throws Failure.
Score score_of(const CompiledStudy& compiled, const Vector& values, const Prediction& prediction);
/// Of some courses alone, with no prior.
Score score_of(const CompiledStudy& compiled, const std::vector<Course>& courses, const Prediction& prediction);
double prior_cost(const Unknown& unknown, double value);
/// The values with each Observable::scatter at the size of its residuals. Throws Failure.
Vector with_fitting_scatters(const Study& study, Vector values, const Prediction& prediction);
/// Of the log-likelihood.
Vector gradient_of(const CompiledStudy& compiled, const Prediction& prediction);

/// For changes of the unknowns in these units. Throws Failure.
Quadratic quadratic_of(const CompiledStudy& compiled, const Vector& values, const Prediction& prediction,
                       const Vector& units, Curvature kind);

}  // namespace odec::fit

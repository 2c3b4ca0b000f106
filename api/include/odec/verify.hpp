// How far the answer of a run can be trusted.
#pragma once

#include "odec/odec.hpp"
#include "odec/precise.hpp"

namespace odec {

/// The outcome is that of the run under test. If that was cancelled, or its check was, nothing else is filled in.
struct Verification : Outcome {
    /// The largest absolute error among the states at the end. Infinite if the stricter run did not get there.
    double error_estimate = 0;
    /// Up to this time every state is right to about 1% of its range. If that is the whole run, it equals `time`.
    double trusted_until = 0;
    /// How many digits hold throughout that time, in the worst state, counted from its largest magnitude.
    double digits = 0;
    std::string summary;  ///< The same in a sentence.
};

/// Makes the run that `options` ask for, and compares it with a far stricter one. Throws as Model::solve() does.
ODEC_API Verification verify(const Model& model, const Options& options = {});
/// The same in double-double, where the other run is by the Taylor series at the finest tolerance.
ODEC_API Verification verify(const PreciseModel& model, const Options& options = {},
                             const PreciseNumbers& numbers = {});

}  // namespace odec

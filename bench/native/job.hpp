// What the harness hands to a native peer. harness/native.py mirrors the layout.
#pragma once

namespace bench {

using Rates = void (*)(const double* y, const double* p, double* out);
/// Writes the non-zero entries (i, j) to out[i + j * stride].
using Jacobian = void (*)(const double* y, const double* p, double* out, long stride);

struct Job {
    Rates rates;
    Jacobian jacobian;
    long size;
    long half_bandwidth;  ///< 0 for a dense Jacobian.
    long runs;
    const double* parameters;  ///< One row a run.
    const double* initial;
    double end;
    double rtol;
    double atol;
    double budget;

    double* final;  ///< One row a run.
    long steps;     ///< Given for a fixed step; otherwise a result.
    double seconds;
};

}  // namespace bench

// What passes between odec and its module for Ceres, which is loaded only for a fit.
#pragma once

namespace odec::fit {

/// Minimise half the sum of squares within bounds. Neither callback throws.
///
/// The unknowns come in blocks. Each block has as many residuals, in the same places, which depend only on the first
/// block and on itself. One more residual follows, with no slope.
struct LeastSquares {
    int unknowns = 0;
    int blocks = 0;
    const int* sizes = nullptr;  ///< Of the blocks.
    int width = 0;               ///< Of a row of the Jacobian, which has the first block's columns and then its own.
    double* position = nullptr;
    const double* lower = nullptr;
    const double* upper = nullptr;
    double first_radius = 1;
    bool is_scale_free = false;  ///< Damp as Marquardt does, by the curvature, and not as Levenberg, by the step.
    void* context = nullptr;
    /// False rejects the point. The Jacobian goes by rows, and is null at a trial point.
    bool (*evaluate)(void* context, const double* position, double* residuals, double* jacobian) = nullptr;
    /// After each iteration.
    bool (*goes_on)(void* context) = nullptr;
};

/// Its name changes whenever the struct does.
inline constexpr const char* minimise_symbol = "odec_ceres_minimise_2";

}  // namespace odec::fit

extern "C" __attribute__((visibility("default"))) void odec_ceres_minimise_2(const odec::fit::LeastSquares* task);

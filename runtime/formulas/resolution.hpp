// When a nonlinear operation is resolved across a step: its argument stays within the operation's own scale, so that it
// can hide nothing from an error estimate.
#pragma once

namespace odec::runtime::resolution {

/// Arguments are sampled at both ends of a step, and evenly between.
inline constexpr int samples = 4;
constexpr double place(int sample) { return sample / (samples - 1.0); }

/// A phase is what an operation grows or turns with, as u for exp(u). It may change by this much.
inline constexpr double max_phase_change = 4;
/// A distance is zero where an operation is singular, as u for 1/u. It may change by this many times its least size.
inline constexpr double max_distance_change = 4;

}  // namespace odec::runtime::resolution

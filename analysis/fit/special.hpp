// The special functions of statistics. Boost's are slow to compile, so one file holds them.
#pragma once

namespace odec::fit {

/// Unlike the C library's, it sets no global sign, so threads may share it.
double log_gamma(double x);
double digamma(double x);
/// log(1 + x) − x.
double log1p_less_x(double x);

/// The size that Student's t stays within with this chance. With infinite degrees of freedom it is normal.
double student_limit(double freedom, double chance);
/// The inverse of that.
double student_chance(double freedom, double limit);

}  // namespace odec::fit

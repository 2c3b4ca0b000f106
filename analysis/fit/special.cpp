#include "analysis/fit/special.hpp"

#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/digamma.hpp>

namespace odec::fit {
namespace {

namespace policies = boost::math::policies;

// A bad argument gives NaN or an infinity, which the likelihood then refuses.
using Quiet =
    policies::policy<policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
                     policies::pole_error<policies::ignore_error>, policies::overflow_error<policies::ignore_error>,
                     policies::evaluation_error<policies::ignore_error>,
                     policies::rounding_error<policies::ignore_error>>;
using Student = boost::math::students_t_distribution<double, Quiet>;

}  // namespace

double log_gamma(double x) { return boost::math::lgamma(x, Quiet()); }
double digamma(double x) { return boost::math::digamma(x, Quiet()); }
double log1p_less_x(double x) { return boost::math::log1pmx(x, Quiet()); }

double student_limit(double freedom, double chance) { return -quantile(Student(freedom), (1 - chance) / 2); }
double student_chance(double freedom, double limit) { return 1 - 2 * cdf(Student(freedom), -limit); }

}  // namespace odec::fit

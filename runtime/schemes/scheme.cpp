#include "runtime/schemes/scheme.hpp"

namespace odec::runtime {

std::unique_ptr<Scheme> make_scheme(const Plan& plan, Problem& problem, const Tolerance& tolerance) {
    switch (plan.method.family) {
        case Family::Esimm:
        case Family::EsimmFull: return make_esimm_scheme(plan, problem, tolerance);
        case Family::Tdhlm:
        case Family::Tdmm: return make_third_derivative_scheme(plan, problem, tolerance);
        case Family::Heun:
        case Family::Rk4:
        case Family::Rodas5p:
        case Family::Dop853:
        case Family::Taylor: return make_one_step(plan, problem);
        default: return make_linear_scheme(plan, problem, tolerance);
    }
}

bool is_near_guess(const History& history, const double* guess, const Tolerance& tolerance) {
    for (std::size_t i = 0; i < history.size(); ++i) {
        const double size = std::max(std::abs(history.x(0)[i]), std::abs(history.x(1)[i])) + tolerance.floor(i);
        if (std::abs(history.x(0)[i] - guess[i]) > 0.25 * size) return false;
    }
    return true;
}

void CubicOutput::describe(const History& history, Segment& segment) {
    const std::size_t n = problem_.size;
    const double h = history.last_step();
    problem_.rates(history.time() - h, history.x(2), rates_.data());
    problem_.rates(history.time(), history.x(1), &rates_[n]);
    segment.reshape(3);
    segment.set_node(1, 1);
    for (std::size_t i = 0; i < n; ++i) {
        const double whole = history.x(1)[i] - history.x(2)[i];
        const double bend = h * rates_[i] - whole;
        segment.coefficient(0)[i] = history.x(2)[i];
        segment.coefficient(1)[i] = whole;
        segment.coefficient(2)[i] = -bend;
        segment.coefficient(3)[i] = bend - (whole - h * rates_[n + i]);
    }
    segment.drop_undefined_terms(2);
}

}  // namespace odec::runtime

#include "runtime/contract/methods.hpp"

#include <algorithm>

namespace odec::runtime {
namespace {

std::vector<Method> make_catalogue() {
    std::vector<Method> all{
        {"auto", Family::Auto, 0, 0, false, "any model; switches as stiffness comes and goes"},
        {"taylor", Family::Taylor, 0, 0, false, "smooth models, tight tolerances"},
        {"dop853", Family::Dop853, 0, 8, false, "non-stiff models of any size"},
        {"adams", Family::VariableAdams, 0, 0, false, "non-stiff models whose equations are costly"},
        {"bdf", Family::VariableBdf, 0, 0, false, "stiff models of any size"},
    };
    const auto add = [&](const std::string& stem, Family family, int first, int last, const char* suits) {
        const bool is_full = family == Family::EsimmFull;
        const int extra_order = family == Family::Tdhlm || family == Family::Tdmm ? 3 : 0;
        for (int digit = first; digit <= last; ++digit) {
            const std::string name = stem + std::to_string(digit) + (is_full ? "-full" : "");
            all.push_back({name, family, digit, digit + extra_order, is_full, suits});
        }
    };
    add("lil", Family::Lil, 1, 2, "stiff and non-stiff models (A-stable)");
    add("lil", Family::Lil, 3, 5, "non-stiff models, and stiff ones without fast oscillation");
    all.push_back({"cd", Family::Esimm, 2, 2, false, "long runs of oscillators (symmetric, semi-implicit)"});
    add("esimm", Family::Esimm, 3, 6, "non-stiff and chaotic models");
    add("esimm", Family::EsimmFull, 3, 6, "the same, through the paper's cascade");
    add("tdhlm", Family::Tdhlm, 1, 6, "mildly stiff models; unstable near h*lambda = -2.5");
    add("tdmm", Family::Tdmm, 1, 3, "stiff models, tight tolerances (A-stable)");
    add("tdmm", Family::Tdmm, 4, 5, "stiff models, tight tolerances");
    add("ab", Family::AdamsBashforth, 1, 6, "non-stiff models (Adams-Bashforth, explicit)");
    add("am", Family::AdamsMoulton, 1, 6, "non-stiff models (Adams-Moulton, implicit)");
    add("bdf", Family::Bdf, 1, 6, "stiff models (Gear's formula of one order)");
    all.push_back({"nystrom", Family::Nystrom, 0, 2, true, "undamped oscillators (the explicit midpoint rule)"});
    all.push_back({"milne", Family::Milne, 0, 4, true, "undamped oscillators (Milne-Simpson)"});
    all.push_back({"rk4", Family::Rk4, 0, 4, true, "non-stiff models (classical Runge-Kutta)"});
    return all;
}

}  // namespace

const std::vector<Method>& catalogue() {
    static const std::vector<Method> all = make_catalogue();
    return all;
}

const Method* find_method(std::string_view name) {
    const auto found = std::ranges::find(catalogue(), name, &Method::name);
    return found == catalogue().end() ? nullptr : &*found;
}

Method at_fixed_step(const Method& method) {
    switch (method.family) {
        case Family::Auto: return *find_method("lil4");
        case Family::VariableAdams: return *find_method("am6");
        case Family::VariableBdf: return *find_method("bdf5");
        default: return method;
    }
}

}  // namespace odec::runtime

#include "runtime/contract/methods.hpp"

#include <algorithm>

#include "runtime/formulas/composition.hpp"
#include "runtime/support/fork_guard.hpp"

namespace odec::runtime {
namespace {

std::vector<Method> make_catalogue() {
    std::vector<Method> all{
        {"auto", Family::Auto, 0, 0, false, "any model; switches as stiffness comes and goes"},
        {"taylor", Family::Taylor, 0, 0, false, "smooth models, tight tolerances"},
        {"dop853", Family::Dop853, 0, 8, false, "non-stiff models of any size"},
        {"rodas5p", Family::Rodas5p, 0, 5, false, "small stiff models (Rosenbrock, L-stable)"},
        {"adams", Family::VariableAdams, 0, 0, false, "non-stiff models whose equations are costly"},
        {"bdf", Family::VariableBdf, 0, 0, false, "stiff models of any size"},
        {"lil", Family::Lil, 0, 0, false, "stiff and non-stiff models; LIL of orders 1 to 5"},
        {"esimm", Family::Esimm, 0, 0, false, "non-stiff and chaotic models; ESIMM of orders 3 to 6"},
        {"tdmm", Family::Tdmm, 0, 0, false, "stiff models, tight tolerances; TDMM of orders 4 to 8"},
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
    for (int order = 4; order <= max_composition_order; order += 2) {
        all.push_back({"cd" + std::to_string(order), Family::Esimm, 2, order, true,
                       "the same, more accurately (a symmetric composition of CD steps)"});
    }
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
    all.push_back(
        {"euler", Family::AdamsBashforth, 1, 1, false, "noise (Euler-Maruyama), and teaching (the same as ab1)"});
    all.push_back(
        {"heun", Family::Heun, 0, 2, true, "teaching, and results that rest on it (the explicit trapezoidal rule)"});
    all.push_back({"rk4", Family::Rk4, 0, 4, true, "non-stiff models (classical Runge-Kutta)"});
    all.push_back({"milstein", Family::Milstein, 0, 1, true, "noise that depends on the states (strong order 1)"});
    all.push_back(
        {"ito-taylor", Family::ItoTaylor, 0, 2, true, "smooth noisy models (strong order 1.5, weak order 2)"});
    return all;
}

}  // namespace

LinearFamily linear_family(Family family) {
    switch (family) {
        case Family::Lil: return LinearFamily::Lil;
        case Family::AdamsBashforth: return LinearFamily::AdamsBashforth;
        case Family::AdamsMoulton: return LinearFamily::AdamsMoulton;
        case Family::Nystrom: return LinearFamily::Nystrom;
        case Family::Milne: return LinearFamily::Milne;
        default: return LinearFamily::Bdf;
    }
}

const std::vector<Method>& catalogue() {
    const ForkGuard guard;  // The first call holds a lock.
    static const std::vector<Method> all = make_catalogue();
    return all;
}

const Method* find_method(std::string_view name) {
    const auto found = std::ranges::find(catalogue(), name, &Method::name);
    return found == catalogue().end() ? nullptr : &*found;
}

std::string_view counterpart_of(std::string_view name) {
    struct Counterpart {
        std::vector<std::string_view> names;
        std::string_view ours;
    };
    static const std::vector<Counterpart> counterparts{
        {{"rk45", "rk23", "rkf45", "ode45", "ode23", "ode78", "ode89", "dopri5", "dp5", "tsit5", "vern7", "vern9"},
         "dop853, an explicit Runge-Kutta method with error control, or auto"},
        {{"lsoda", "lsodar", "odeint"}, "auto, which also switches as stiffness comes and goes"},
        {{"radau", "radau5", "ode23s", "ode23t", "ode23tb", "rosenbrock", "rodas", "rodas4", "rodas5", "trbdf2"},
         "rodas5p, a one-step method for stiff models, or tdmm at tight tolerances"},
        {{"cvode", "cvodes", "vode", "lsode", "ode15s", "gear"}, "bdf, or adams if the model is not stiff"},
        {{"ode113"}, "adams"},
    };
    std::string lower(name);
    for (char& letter : lower) letter = letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    for (const auto& [names, ours] : counterparts) {
        if (std::ranges::count(names, lower) > 0) return ours;
    }
    return {};
}

const std::vector<std::string>& base_names() {
    const ForkGuard guard;
    static const std::vector<std::string> names{"cd", "midpoint", "cd4", "cd6", "cd8"};
    return names;
}

std::optional<Recurrence> recurrence_of(const Method& method) {
    if (method.family == Family::Milstein) return Recurrence::Milstein;
    if (method.family == Family::ItoTaylor) return Recurrence::ItoTaylor;
    const bool is_euler = method.family == Family::AdamsBashforth && method.digit == 1;
    return is_euler || method.family == Family::Map ? std::optional(Recurrence::Euler) : std::nullopt;
}

Method at_fixed_step(const Method& method) {
    if (method.order != 0) return method;
    switch (method.family) {
        case Family::Auto:
        case Family::Lil: return *find_method("lil4");
        case Family::Esimm: return *find_method("esimm5");
        case Family::Tdmm: return *find_method("tdmm3");
        case Family::VariableAdams: return *find_method("am6");
        case Family::VariableBdf: return *find_method("bdf5");
        default: return method;
    }
}

}  // namespace odec::runtime

// The catalogue of methods, and what a run is asked to do once every default is filled in.
#pragma once

#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "odec/options.hpp"
#include "runtime/contract/kernel.hpp"
#include "runtime/formulas/linear.hpp"

namespace odec::runtime {

enum class Family {
    Auto,
    Taylor,
    Dop853,
    Rodas5p,
    VariableAdams,
    VariableBdf,
    Lil,
    AdamsBashforth,
    AdamsMoulton,
    Bdf,
    Nystrom,
    Milne,
    UserFormula,
    Esimm,
    EsimmFull,
    Tdhlm,
    Tdmm,
    Heun,
    Rk4,
    Milstein,
    ItoTaylor,
    Map,
};

LinearFamily linear_family(Family family);

struct Method {
    std::string name;
    Family family = Family::Auto;
    int digit = 0;  ///< 0 for a method that chooses its order as it goes, or has only one.
    int order = 0;  ///< 0 when it varies.
    bool needs_step = false;
    std::string suits;
};

const std::vector<Method>& catalogue();
const Method* find_method(std::string_view name);
/// For the name of another tool's method, in any case: ours of the same kind, as a phrase. Otherwise empty.
std::string_view counterpart_of(std::string_view name);
/// The names of the values of Base, in their order.
const std::vector<std::string>& base_names();
/// For a method that can take noise.
std::optional<Recurrence> recurrence_of(const Method& method);
/// What runs at a fixed step in place of a method that chooses its own order.
Method at_fixed_step(const Method& method);

struct Plan {
    Method method;
    std::optional<Formula> formula;
    std::optional<double> step;  ///< Positive.
    double max_step = std::numeric_limits<double>::infinity();
    double rtol = 0;
    std::optional<double> atol;
    double atol_factor = 1;  ///< Of the default, where no atol is given.
    Corrector corrector = Corrector::Converge;
    Base base = Base::Cd;  ///< CD or the midpoint rule, and no composition.
    int basic_order = 2;   ///< Of the composition of that which is ESIMM's basic step.
    std::vector<int> cd_order;
    /// If the tangents serve only a gradient: the parameter of each direction. See Tolerance::tie_tangents().
    std::vector<std::size_t> gradient_by;
};

}  // namespace odec::runtime

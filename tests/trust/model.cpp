#include "tests/trust/model.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace trust {
namespace {

using D = double;

constexpr Function functions[]{
    {"abs", [](D a, D) { return std::abs(a); }},
    {"acos", [](D a, D) { return std::acos(a); }},
    {"asin", [](D a, D) { return std::asin(a); }},
    {"asinh", [](D a, D) { return std::asinh(a); }},
    {"atan", [](D a, D) { return std::atan(a); }},
    {"atan2", [](D a, D b) { return std::atan2(a, b); }},
    {"cbrt", [](D a, D) { return std::cbrt(a); }},
    {"cos", [](D a, D) { return std::cos(a); }},
    {"cosh", [](D a, D) { return std::cosh(a); }},
    {"erf", [](D a, D) { return std::erf(a); }},
    {"erfc", [](D a, D) { return std::erfc(a); }},
    {"exp", [](D a, D) { return std::exp(a); }},
    {"floor", [](D a, D) { return std::floor(a); }},
    {"heav", [](D a, D) { return a >= 0 ? 1.0 : 0.0; }},
    {"hypot", [](D a, D b) { return std::hypot(a, b); }},
    {"log", [](D a, D) { return std::log(a); }},
    {"log1p", [](D a, D) { return std::log1p(a); }},
    {"max", [](D a, D b) { return std::max(a, b); }},
    {"min", [](D a, D b) { return std::min(a, b); }},
    {"mod", [](D a, D b) { return a - b * std::floor(a / b); }},
    {"pow", [](D a, D b) { return std::pow(a, b); }},
    {"sign", [](D a, D) { return a == 0 ? 0 : std::copysign(1.0, a); }},
    {"sin", [](D a, D) { return std::sin(a); }},
    {"sqrt", [](D a, D) { return std::sqrt(a); }},
    {"tan", [](D a, D) { return std::tan(a); }},
    {"tanh", [](D a, D) { return std::tanh(a); }},
};

}  // namespace

const Function& function(const std::string& name) {
    const auto* found = std::ranges::find(functions, name, &Function::name);
    if (found == std::end(functions)) throw std::invalid_argument(name);
    return *found;
}

double Table::at(double place) const {
    if (!(place > places.front())) return values.front();
    if (place >= places.back()) return values.back();
    std::size_t k = 0;
    while (places[k + 1] <= place) ++k;
    return holds ? values[k] : std::lerp(values[k], values[k + 1], (place - places[k]) / (places[k + 1] - places[k]));
}

void Model::evaluate(double t, const State& x, const Past& past, std::vector<double>& values) const {
    values.resize(terms.size());
    for (std::size_t at = 0; at < terms.size(); ++at) {
        const Term& term = terms[at];
        const auto operand = [&](std::size_t i) { return values[term.operands[i]]; };
        double& value = values[at];
        switch (term.kind) {
            case Term::Kind::Number: value = term.number; break;
            case Term::Kind::Time: value = t; break;
            case Term::Kind::State: value = x[static_cast<std::size_t>(term.number)]; break;
            case Term::Kind::Add: value = operand(0) + operand(1); break;
            case Term::Kind::Subtract: value = operand(0) - operand(1); break;
            case Term::Kind::Multiply: value = operand(0) * operand(1); break;
            case Term::Kind::Divide: value = operand(0) / operand(1); break;
            case Term::Kind::Less: value = operand(0) < operand(1) ? 1 : 0; break;
            case Term::Kind::Equal: value = operand(0) == operand(1) ? 1 : 0; break;
            case Term::Kind::Power: value = operand(0) < 0 ? 0 : std::pow(operand(0), operand(1)); break;
            case Term::Kind::Unknown: value = operand(0); break;
            case Term::Kind::If: value = operand(0) != 0 ? operand(1) : operand(2); break;
            case Term::Kind::Earlier: value = past(static_cast<std::size_t>(term.number), operand(0)); break;
            case Term::Kind::Table: value = tables[static_cast<std::size_t>(term.number)].at(operand(0)); break;
            case Term::Kind::Call: value = term.function->value(operand(0), values[term.operands.back()]);
        }
    }
}

}  // namespace trust

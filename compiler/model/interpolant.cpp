#include "compiler/model/interpolant.hpp"

#include <algorithm>
#include <cmath>

namespace odec::compiler {
namespace {

double select(bool condition, double a, double b) { return condition ? a : b; }

/// Fritsch and Butland's weighted harmonic mean, which keeps the curve monotone between the samples.
template <class Number>
Number inner_slope(double left, double right, Number before, Number after) {
    const Number mean =
        (3 * (left + right)) * before * after / ((2 * right + left) * after + (right + 2 * left) * before);
    return select(0 < before * after, mean, 0 * before);
}

/// That of the parabola through three samples, held within what stays monotone (Moler, Numerical Computing with
/// MATLAB).
template <class Number>
Number end_slope(double outer, double inner, Number first, Number second) {
    const Number slope = ((2 * outer + inner) * first - outer * second) / (outer + inner);
    return select(0 < slope * first, select(9 * first * first < slope * slope, 3 * first, slope), 0 * first);
}

/// For each power, its coefficient in each piece. Piece k starts at sample k − 1; the first and the last are level.
template <class Number>
std::vector<std::vector<Number>> fit(Interpolant::Kind kind, const std::vector<double>& x,
                                     const std::vector<Number>& y) {
    using Kind = Interpolant::Kind;
    const std::size_t n = x.size();
    const std::size_t degree = kind == Kind::Hold ? 0 : kind == Kind::Linear || n < 3 ? 1 : 3;
    std::vector powers(degree + 1, std::vector(n + 1, 0 * y[0]));
    for (std::size_t k = 0; k <= n; ++k) powers[0][k] = y[std::max<std::size_t>(k, 1) - 1];
    const auto width = [&](std::size_t k) { return x[k] - x[k - 1]; };
    const auto secant = [&](std::size_t k) { return (y[k] - y[k - 1]) / width(k); };
    const auto slope = [&](std::size_t i) {
        if (i == 0) return end_slope(width(1), width(2), secant(1), secant(2));
        if (i == n - 1) return end_slope(width(i), width(i - 1), secant(i), secant(i - 1));
        return inner_slope(width(i), width(i + 1), secant(i), secant(i + 1));
    };
    for (std::size_t k = 1; k < n && degree > 0; ++k) {
        powers[1][k] = degree == 1 ? secant(k) : slope(k - 1);
        if (degree == 1) continue;
        const Number early = powers[1][k] - secant(k);
        const Number late = slope(k) - secant(k);
        powers[2][k] = -(2 * early + late) / width(k);
        powers[3][k] = (early + late) / (width(k) * width(k));
    }
    return powers;
}

}  // namespace

Interpolant::Interpolant(Graph& graph, const std::string& name, Kind kind, std::vector<double> places)
    : graph_(&graph), places_(std::make_shared<const std::vector<double>>(std::move(places))) {
    const auto piece_at = [knots = places_](std::span<const double> place) {
        return std::isnan(place[0]) ? place[0]
                                    : static_cast<double>(std::ranges::upper_bound(*knots, place[0]) - knots->begin());
    };
    piece_ = graph.add_native(
        {name + "_piece", 1, piece_at, {Native::zero}, Native::Role::Piece, places_, kind == Kind::Hold});
    if (kind == Kind::Hold) return;
    std::vector origins{places_->front()};
    origins.insert(origins.end(), places_->begin(), places_->end());
    origins_ = add_column(name + "_origin", std::move(origins));
}

Interpolant::Interpolant(Graph& graph, const std::string& name, Kind kind, std::vector<double> places,
                         const std::vector<double>& values)
    : Interpolant(graph, name, kind, std::move(places)) {
    for (auto& numbers : fit(kind, *places_, values))
        coefficients_.push_back(add_column(name + "_c" + std::to_string(coefficients_.size()), std::move(numbers)));
}

Interpolant::Interpolant(Graph& graph, const std::string& name, Kind kind, std::vector<double> places,
                         const std::vector<Expr>& values)
    : Interpolant(graph, name, kind, std::move(places)) {
    for (auto& formulas : fit(kind, *places_, values)) coefficients_.push_back({.formulas = std::move(formulas)});
}

Interpolant::Column Interpolant::add_column(const std::string& name, std::vector<double> numbers) const {
    const auto entry =
        [all = std::make_shared<const std::vector<double>>(std::move(numbers))](std::span<const double> piece) {
            const bool exists = piece[0] >= 0 && piece[0] < static_cast<double>(all->size());
            return exists ? (*all)[static_cast<std::size_t>(piece[0])] : std::nan("");
        };
    return {graph_->add_native({name, 1, entry, {Native::zero}, Native::Role::OfPiece})};
}

Expr Interpolant::call(std::uint32_t native, Expr argument) const {
    if (const auto number = graph_->value_of(argument.id))
        return argument.number(graph_->natives()[native](nullptr, *number, 0, 0));
    return {*graph_, graph_->call_native(native, {&argument.id, 1})};
}

Expr Interpolant::read(const Column& column, Expr piece) const {
    if (column.formulas.empty()) return call(column.native, piece);
    // A tree of choices, built from its leaves up.
    std::vector<Expr> choices = column.formulas;
    for (std::size_t half = 1; half < choices.size(); half *= 2) {
        for (std::size_t k = 0; k + half < choices.size(); k += 2 * half)
            choices[k] = compiler::select(piece < static_cast<double>(k + half), choices[k], choices[k + half]);
    }
    return choices[0];
}

Expr Interpolant::at(Expr place) const {
    const Expr piece = call(piece_, place);
    Expr value = read(coefficients_.back(), piece);
    for (std::size_t power = coefficients_.size() - 1; power-- > 0;)
        value = read(coefficients_[power], piece) + (place - read(origins_, piece)) * value;
    return value;
}

}  // namespace odec::compiler

// A function through samples. It is a polynomial in its argument, whose coefficients follow from the piece that the
// argument lies in, so derivatives and Taylor series need no rules of their own.
#pragma once

#include "compiler/symbolic/expr.hpp"
#include "compiler/syntax/tree.hpp"

namespace odec::compiler {

class Interpolant {
public:
    using Kind = syntax::Table::Interpolation;

    /// The places must rise.
    Interpolant(Graph& graph, const std::string& name, Kind kind, std::vector<double> places,
                const std::vector<double>& values);
    /// With values that read parameters.
    Interpolant(Graph& graph, const std::string& name, Kind kind, std::vector<double> places,
                const std::vector<Expr>& values);

    [[nodiscard]] Expr at(Expr place) const;

private:
    /// Something that each piece has: a native's result, or else one of these formulas.
    struct Column {
        std::uint32_t native = Native::zero;
        std::vector<Expr> formulas;
    };

    Interpolant(Graph& graph, const std::string& name, Kind kind, std::vector<double> places);
    [[nodiscard]] Column add_column(const std::string& name, std::vector<double> numbers) const;
    [[nodiscard]] Expr call(std::uint32_t native, Expr argument) const;
    [[nodiscard]] Expr read(const Column& column, Expr piece) const;

    Graph* graph_;
    std::shared_ptr<const std::vector<double>> places_;
    std::uint32_t piece_ = 0;
    Column origins_;
    std::vector<Column> coefficients_;
};

}  // namespace odec::compiler

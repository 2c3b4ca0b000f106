// The covariance of the estimates: the inverse of Fisher's information, along the axes that the data determine.
#pragma once

#include "analysis/fit/axes.hpp"
#include "analysis/fit/descent.hpp"

namespace odec::fit {

class Covariance {
public:
    /// Throws Failure.
    Covariance(const CompiledStudy& compiled, Simulator& simulator, const Minimum& minimum);

    /// Of a residual, in units of the given standard deviations. It is 1 unless only their ratios are known.
    [[nodiscard]] double variance() const { return variance_; }
    /// The degrees of freedom behind that. They are infinite if it is known.
    [[nodiscard]] double freedom() const { return freedom_; }
    /// How many combinations of the unknowns the data determine.
    [[nodiscard]] std::size_t rank() const { return determined_.rank(); }

    /// 0 for an unknown whose bounds meet.
    [[nodiscard]] double size(std::size_t j) const { return sizes_[j]; }
    /// Whether it can move without changing the fit. Its error is then infinite, and its other entries are NaN.
    [[nodiscard]] bool is_free(std::size_t j) const;
    [[nodiscard]] bool are_free_together(std::size_t i, std::size_t j) const;
    [[nodiscard]] double error(std::size_t j) const { return std::sqrt(entry(j, j)); }
    [[nodiscard]] double entry(std::size_t i, std::size_t j) const;
    /// Its absolute value.
    [[nodiscard]] double correlation(std::size_t i, std::size_t j) const { return determined_.correlation(i, j); }

    /// The standard error of a function of these unknowns, from its slopes. It is infinite if the function changes
    /// where the data do not, unless it changes by less than `noise` in any case.
    using ErrorOf = std::function<double(const double* slopes, double noise)>;
    [[nodiscard]] ErrorOf for_functions_of(const std::vector<std::size_t>& unknowns) const;

private:
    /// A sum of the squares of some axes, each with a weight.
    class Spread {
    public:
        explicit Spread(std::size_t count) : rows_(count), diagonal_(count) {}

        void add(const Axes::Axis& axis, double weight);
        [[nodiscard]] std::size_t rank() const { return rank_; }
        [[nodiscard]] double entry(std::size_t i, std::size_t j) const;
        [[nodiscard]] double correlation(std::size_t i, std::size_t j) const {
            return std::abs(entry(i, j)) / std::sqrt(diagonal_[i] * diagonal_[j]);
        }

    private:
        std::vector<std::vector<std::pair<std::size_t, double>>> rows_;  // For each unknown, its part in each axis.
        Vector diagonal_;
        std::size_t rank_ = 0;
    };

    Vector sizes_;
    Vector units_;       // In which the information has a diagonal of 1. They are 0 where it is 0.
    Spread determined_;  // The covariance in those units.
    Spread free_;        // The projection on the other axes.
    double variance_ = 1;
    double freedom_ = infinity;
};

}  // namespace odec::fit

#include "analysis/fit/covariance.hpp"

#include <algorithm>

namespace odec::fit {
namespace {

// Of the square of a direction, along the free axes. Less is rounding.
constexpr double least_part = 1e-6;

/// A slope that the solver's error could have made is none: scaling it up would show noise as knowledge.
void drop_noise(const CompiledStudy& compiled, const Vector& sizes, Prediction& prediction) {
    const Blocks& blocks = compiled.blocks();
    const double resolution = prediction.is_by_differences ? std::pow(compiled.accuracy(), 2.0 / 3) : 1e-14;
    const auto for_each_slope = [&](auto visit) {
        for (std::size_t course = 0, i = 0; course < blocks.of_course.size(); ++course) {
            for (const std::size_t end = i + compiled.study().courses[course].points.size(); i < end; ++i) {
                for (const std::size_t j : blocks.columns[blocks.of_course[course]])
                    visit(j, prediction.value_slopes[i * blocks.width + blocks.column_of[j]], prediction.values[i]);
            }
        }
    };
    std::vector<bool> is_real(sizes.size());
    for_each_slope([&](std::size_t j, double slope, double value) {
        if (std::abs(sizes[j] * slope) > resolution * std::abs(value)) is_real[j] = true;
    });
    for_each_slope([&](std::size_t j, double& slope, double) {
        if (!is_real[j]) slope = 0;
    });
}

}  // namespace

void Covariance::Spread::add(const Axes::Axis& axis, double weight) {
    const double root = std::sqrt(weight);
    for (const auto& [j, component] : axis.direction) {
        rows_[j].emplace_back(rank_, root * component);
        diagonal_[j] += weight * component * component;
    }
    ++rank_;
}

double Covariance::Spread::entry(std::size_t i, std::size_t j) const {
    if (i == j) return diagonal_[j];
    double sum = 0;
    auto other = rows_[j].begin();
    for (const auto& [axis, component] : rows_[i]) {
        while (other != rows_[j].end() && other->first < axis) ++other;
        if (other != rows_[j].end() && other->first == axis) sum += component * other->second;
    }
    return sum;
}

Covariance::Covariance(const CompiledStudy& compiled, Simulator& simulator, const Minimum& minimum)
    : determined_(minimum.values.size()), free_(minimum.values.size()) {
    const std::vector<Unknown>& unknowns = compiled.study().unknowns;
    Prediction prediction;
    simulator.predict_with_slopes(minimum.values, prediction);
    for (std::size_t j = 0; j < unknowns.size(); ++j)
        sizes_.push_back(unknowns[j].lower == unknowns[j].upper ? 0 : size_of(unknowns[j], minimum.values[j]));
    drop_noise(compiled, sizes_, prediction);
    const double flat = prediction.is_by_differences ? 1e-9 : 1e-12;
    const Axes axes(compiled.blocks(),
                    quadratic_of(compiled, minimum.values, prediction, sizes_, Curvature::Expected).curvature, flat);
    for (const Axes::Axis& axis : axes.all)
        axis.curvature < flat ? free_.add(axis, 1) : determined_.add(axis, 1 / axis.curvature);
    for (std::size_t j = 0; j < unknowns.size(); ++j)
        units_.push_back(axes.lengths[j] > 0 ? sizes_[j] / axes.lengths[j] : 0);
    if (!compiled.study().is_sigma_relative) return;
    freedom_ = static_cast<double>(compiled.points() - std::min(compiled.points(), rank()));
    variance_ = freedom_ > 0 ? minimum.score.chi2 / freedom_ : infinity;
}

bool Covariance::is_free(std::size_t j) const { return sizes_[j] > 0 && free_.entry(j, j) > least_part; }

bool Covariance::are_free_together(std::size_t i, std::size_t j) const {
    return units_[i] > 0 && units_[j] > 0 && free_.correlation(i, j) > 1e-3;
}

double Covariance::entry(std::size_t i, std::size_t j) const {
    if (sizes_[i] == 0 || sizes_[j] == 0) return 0;
    if (is_free(i) || is_free(j)) return i == j ? infinity : not_a_number;
    return variance_ * determined_.entry(i, j) * (units_[i] * units_[j]);
}

Covariance::ErrorOf Covariance::for_functions_of(const std::vector<std::size_t>& unknowns) const {
    std::vector<std::pair<double, double>> entries;  // Of the two spreads, up to the diagonal.
    for (std::size_t a = 0; a < unknowns.size(); ++a) {
        for (std::size_t b = 0; b <= a; ++b)
            entries.emplace_back(determined_.entry(unknowns[a], unknowns[b]), free_.entry(unknowns[a], unknowns[b]));
    }
    return [this, unknowns, entries = std::move(entries)](const double* slopes, double noise) {
        double square = 0;
        double along_determined = 0;
        double along_free = 0;
        bool shows = false;
        auto entry = entries.begin();
        for (std::size_t a = 0; a < unknowns.size(); ++a) {
            const std::size_t j = unknowns[a];
            if (is_free(j) && std::abs(slopes[a] * sizes_[j]) > noise) {
                if (units_[j] == 0) return infinity;
                shows = true;
            }
            const double scaled = slopes[a] * units_[j];
            square += scaled * scaled;
            for (std::size_t b = 0; b <= a; ++b, ++entry) {
                const double product = (a == b ? 1 : 2) * scaled * slopes[b] * units_[unknowns[b]];
                along_determined += product * entry->first;
                along_free += product * entry->second;
            }
        }
        if (shows && along_free > least_part * square) return infinity;
        return along_determined <= 0 ? 0 : std::sqrt(variance_ * along_determined);
    };
}

}  // namespace odec::fit

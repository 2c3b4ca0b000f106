#include "analysis/fit/bands.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "analysis/fit/crew.hpp"
#include "analysis/fit/curves.hpp"
#include "analysis/fit/special.hpp"

namespace odec::fit {
namespace {

/// How many standard errors lie between a curve and the edge of its band.
double band_factor(const CompiledStudy& compiled, const Covariance& covariance, double level) {
    if (covariance.freedom() == 0) return 1;  // The errors are infinite.
    const double factor = student_limit(covariance.freedom(), level);
    const auto is_laplace = [](const Observable& each) { return each.errors == ErrorModel::Laplace; };
    if (std::ranges::none_of(compiled.study().observables, is_laplace)) return factor;
    // Such a fit is like a median, which nears Fisher's bound only slowly: the variance of one of n values lies above
    // that by the fraction sqrt(8 / (pi n)). Here n is the measurements for each unknown of the curves.
    const auto unknowns =
        static_cast<double>(covariance.rank() - std::min(covariance.rank(), compiled.spread_unknowns()));
    return factor * std::sqrt(1 + std::sqrt(8 / std::numbers::pi * unknowns / static_cast<double>(compiled.points())));
}

class BandMaker {
public:
    BandMaker(const CompiledStudy& fitted, const Vector& values, const Covariance& covariance, double level)
        : first_column_(fitted.study().observables.size()),
          compiled_(fitted.observing_columns()),
          values_(values),
          covariance_(covariance),
          factor_(band_factor(fitted, covariance, level)) {}

    [[nodiscard]] const CompiledStudy& compiled() const { return *compiled_; }

    std::vector<Band> bands_in(std::size_t index, Simulator& simulator) const {
        const Course& course = study_.courses[index];
        const std::vector<Point> samples = samples_of(course);
        Vector times = even_times(study_, course, simulator.plain().runner().start_of(course, values_));
        if (course.points.back().time == infinity) times.push_back(infinity);
        const Blocks& blocks = compiled_->blocks();
        const std::size_t block = blocks.of_course[index];
        Prediction prediction;
        simulator.predict_with_slopes(along(course, samples, times), block, values_, prediction);
        const Covariance::ErrorOf error_of = covariance_.for_functions_of(blocks.columns[block]);

        std::vector<Band> bands;
        for (std::size_t k = 0; k < samples.size(); ++k) {
            const Observable& observable = study_.observables[samples[k].observable];
            Band& band = bands.emplace_back(
                Band{course.condition.label, observable.name, samples[k].observable < first_column_, times});
            double size = 0;
            for (std::size_t i = k; i < prediction.values.size(); i += samples.size()) {
                band.values.push_back(prediction.values[i]);
                if (std::isfinite(band.values.back())) size = std::max(size, std::abs(band.values.back()));
            }
            const double noise = std::pow(compiled_->accuracy(), 2.0 / 3) * size;
            for (std::size_t i = k; i < prediction.values.size(); i += samples.size()) {
                const double value = prediction.values[i];
                const double reach = factor_ * error_of(&prediction.value_slopes[i * blocks.width], noise);
                // What is fitted by its logarithm, or is the mean of a count, has a band that stays above 0.
                const bool is_by_ratios =
                    (observable.scale != Scale::Linear || is_of_counts(observable.errors)) && value > 0;
                band.low.push_back(is_by_ratios ? value * std::exp(-reach / value) : value - reach);
                band.high.push_back(is_by_ratios ? value * std::exp(reach / value) : value + reach);
            }
        }
        return bands;
    }

private:
    /// The columns in order, and then what else is measured.
    [[nodiscard]] std::vector<Point> samples_of(const Course& course) const {
        std::vector<Point> measured = Curves(study_, course, values_).samples;
        std::vector<Point> samples;
        for (std::size_t column = first_column_; column < study_.observables.size(); ++column) {
            const auto twin = std::ranges::find_if(measured, [&](const Point& point) {
                return study_.observables[point.observable].name == study_.observables[column].name;
            });
            samples.push_back(twin == measured.end() ? Point{column} : *twin);
            if (twin != measured.end()) measured.erase(twin);
        }
        samples.insert(samples.end(), measured.begin(), measured.end());
        return samples;
    }

    std::size_t first_column_;  // Among the observables.
    std::unique_ptr<CompiledStudy> compiled_;
    const Study& study_ = compiled_->study();
    const Vector& values_;
    const Covariance& covariance_;
    double factor_;
};

}  // namespace

void check_size_of_bands(const Study& study) {
    constexpr std::size_t max_bands = 20'000;
    const std::size_t columns = study.columns.size();
    const std::size_t width = std::max<std::size_t>(Blocks(study).width, 1);
    if (columns * study.courses.size() <= max_bands && columns * width * curve_intervals <= max_slopes) return;
    throw Error(
        fmt::format("bands for {} columns in {} experiments are too many; the limit is {}, and {} for the "
                    "columns times the estimates of one experiment",
                    columns, study.courses.size(), max_bands, max_slopes / curve_intervals));
}

std::vector<Band> bands_of(const CompiledStudy& compiled, const Vector& values, const Covariance& covariance,
                           double level, const FitOptions& options, const Deadline& deadline) {
    const BandMaker maker(compiled, values, covariance, level);
    Crew crew(maker.compiled(), options, deadline, values);
    std::vector<std::vector<Band>> by_course(compiled.study().courses.size());
    crew.for_each(by_course.size(),
                  [&](std::size_t i, Simulator& simulator) { by_course[i] = maker.bands_in(i, simulator); });
    if (crew.is_cancelled()) throw Failure{crew.why_cancelled()};
    std::vector<Band> bands;
    for (std::vector<Band>& some : by_course) std::ranges::move(some, std::back_inserter(bands));
    return bands;
}

}  // namespace odec::fit

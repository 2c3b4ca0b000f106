#include "apps/cli/fit_tables.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "apps/cli/csv.hpp"

namespace odec::cli {

void write_estimates(const Fit& fit, const FitReport& report, Output& output) {
    CsvWriter csv(output);
    std::vector<std::string> headings{"name", "value", "standard_error"};
    if (!report.profiles.empty()) headings.insert(headings.end(), {"low", "high"});
    csv.row(headings);
    for (std::size_t j = 0; j < report.values.size(); ++j) {
        csv.text(fit.names()[j]);
        std::vector numbers{report.values[j], report.standard_errors[j]};
        if (!report.profiles.empty()) numbers.insert(numbers.end(), {report.profiles[j].low, report.profiles[j].high});
        csv.row(numbers);
    }
    output.close();
}

void write_bands(const Fit& /*fit*/, const FitReport& report, Output& output) {
    if (report.bands.empty()) return;
    // In a PEtab problem an experiment may lack an observable, or have it at several scales.
    std::vector<std::string> columns;
    std::map<std::string, std::size_t> places;
    std::vector<std::map<std::size_t, const Band*>> experiments;  // Their bands by column.
    const Band* first_band = nullptr;                             // Of the last of those.
    for (const Band& band : report.bands) {
        // Two experiments may have one label, but then they start with the same column.
        if (first_band == nullptr || band.experiment != first_band->experiment || band.name == first_band->name) {
            experiments.emplace_back();
            first_band = &band;
        }
        std::string name = band.name;
        for (int copy = 2; places.contains(name) && experiments.back().contains(places[name]); ++copy)
            name = fmt::format("{} {}", band.name, copy);
        if (places.emplace(name, columns.size()).second) columns.push_back(name);
        experiments.back()[places[name]] = &band;
    }
    const bool has_labels = experiments.size() > 1 || !report.bands.front().experiment.empty();
    CsvWriter csv(output);
    if (has_labels) csv.text("experiment");
    csv.text("t");
    for (const std::string& name : columns) {
        for (const std::string& heading : {name, "low(" + name + ")", "high(" + name + ")"}) csv.text(heading);
    }
    csv.end_row();
    for (const auto& bands : experiments) {
        const Band& first = *bands.begin()->second;
        for (std::size_t i = 0; i < first.times.size(); ++i) {
            if (has_labels) csv.text(first.experiment);
            csv.number(first.times[i]);
            for (std::size_t column = 0; column < columns.size(); ++column) {
                const auto band = bands.find(column);
                for (const auto field : {&Band::values, &Band::low, &Band::high})
                    band == bands.end() ? csv.text("") : csv.number((band->second->*field)[i]);
            }
            csv.end_row();
        }
    }
    output.close();
}

void write_covariance(const Fit& fit, const FitReport& report, Output& output) {
    const std::size_t count = fit.names().size();
    CsvWriter csv(output);
    csv.text("name");
    csv.row(fit.names());
    for (std::size_t j = 0; j < count; ++j) {
        csv.text(fit.names()[j]);
        csv.row(std::span(report.covariance).subspan(j * count, count));
    }
    output.close();
}

void write_starts(const Fit& fit, const FitReport& report, Output& output) {
    CsvWriter csv(output);
    for (const char* heading : {"start", "log_likelihood", "iterations", "converged", "abandoned"}) csv.text(heading);
    csv.row(fit.names());
    double number = 0;
    for (const StartResult& start : report.starts) {
        csv.number(++number);
        csv.number(start.log_likelihood);
        csv.number(static_cast<double>(start.iterations));
        csv.number(start.converged ? 1 : 0);
        csv.number(start.abandoned ? 1 : 0);
        csv.row(start.values);
    }
    output.close();
}

}  // namespace odec::cli

// From a CSV file to experiments.
#include <fmt/format.h>

#include <algorithm>

#include "analysis/fit/headings.hpp"
#include "compiler/csv/sheet.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/fit.hpp"

namespace odec {
namespace {

using compiler::in_quotes;
using csv::is_missing;
using fit::meaning_of;
using fit::Role;
using Row = csv::Sheet::Row;

constexpr std::size_t max_measurements = 5'000'000;

struct Column : fit::Heading {
    std::size_t place = 0;
};

csv::Vocabulary vocabulary_of(const Model& model) {
    return {.knows = [&](const std::string& name) { return meaning_of(model, name).role == Role::Measured; },
            .names = {model.columns().begin() + 1, model.columns().end()},
            .one_name = "state, output or parameter",
            .many_names = "states or outputs",
            .one_row = "measurement",
            .allows = [&](const std::string& name) { return meaning_of(model, name).role != Role::None; }};
}

class DataReader {
public:
    DataReader(const Model& model, const std::string& path)
        : sheet_(path, vocabulary_of(model),
                 [this](const std::string& warning) { data_.warnings.push_back(warning); }) {
        const Row& headings = sheet_.headings();
        for (std::size_t i = 0; i < headings.size(); ++i) {
            Column column{meaning_of(model, headings[i]), i};
            if (column.role != Role::None) add(std::move(column));
        }
        if (find(Role::Time) == nullptr) guess_time();
        for (const Column& column : columns_) {
            if (column.role == Role::Deviation && find(Role::Measured, column.name) == nullptr)
                refuse(
                    fmt::format("there is a column {}, but none for {}", heading_of(column), in_quotes(column.name)));
            if (column.role == Role::Measured || column.role == Role::Deviation) compare_units(column);
        }
    }

    Data read() && {
        while (const auto row = sheet_.next_row()) read_row(*row);
        if (count_ == 0) refuse("every measurement is missing");
        // By label, so that the order of the rows changes nothing.
        for (auto& [label, experiment] : experiments_) data_.experiments.push_back(std::move(experiment));
        return std::move(data_);
    }

private:
    [[noreturn]] void refuse(const std::string& cause) const { sheet_.refuse(cause); }

    [[nodiscard]] const Column* find(Role role, const std::string& name = "") const {
        const auto found = places_.find({role, name});
        return found == places_.end() ? nullptr : &columns_[found->second];
    }

    [[nodiscard]] std::string heading_of(const Column& column) const {
        return in_quotes(sheet_.headings()[column.place]);
    }

    void compare_units(const Column& column) const {
        const Column& first = *find(Role::Measured, column.name);
        if (column.unit == first.unit || (column.role == Role::Deviation && column.unit.empty())) return;
        sheet_.warn(fmt::format(
            "{} is taken for {} of {}, in the same unit; if it is not, put # before its name", heading_of(column),
            column.role == Role::Measured ? "a replicate" : "the standard deviation", heading_of(first)));
    }

    void add(Column column) {
        if (!column.doubt.empty())
            refuse(fmt::format("column {} {}, or put # before its name to leave it out", heading_of(column),
                               column.doubt));
        // Several columns of one quantity are replicates.
        if (!places_.emplace(std::pair(column.role, column.name), columns_.size()).second &&
            column.role != Role::Measured)
            refuse(fmt::format("column {} repeats an earlier one", heading_of(column)));
        column.role == Role::Label ? sheet_.accept_labels(column.place) : sheet_.accept_numbers(column.place);
        columns_.push_back(std::move(column));
    }

    /// A first column such as "day".
    void guess_time() {
        const Row& headings = sheet_.headings();
        const auto named = std::ranges::find_if(
            headings, [](const std::string& name) { return !name.empty() && !name.starts_with('#'); });
        const auto place = static_cast<std::size_t>(named - headings.begin());
        if (std::ranges::binary_search(sheet_.known(), place))
            refuse("the header needs a column of times, named t or time");
        sheet_.warn(fmt::format("no column is named t or time, so {} is taken for the time", in_quotes(*named)));
        add({{Role::Time}, place});
    }

    /// A slip of the hand would make an experiment of its own.
    std::string label_in(const std::string& cell) {
        if (cell.empty()) refuse("the row names no experiment");
        std::string label = compiler::normal_name(compiler::from_utf8(cell));
        if (experiments_.contains(label)) return label;
        if (csv::is_gap_mark(label)) sheet_.warn(in_quotes(label) + " is taken for the name of an experiment");
        std::string rough = csv::lower_case(label.substr(0, label.find_last_not_of(".,;:") + 1));
        std::erase(rough, ' ');
        if (const auto [twin, is_new] = rough_labels_.emplace(rough, label); !is_new)
            sheet_.warn(
                fmt::format("{} and {} are taken for two experiments", in_quotes(twin->second), in_quotes(label)));
        return label;
    }

    Experiment& experiment_of(const Row& row) {
        const Column* labels = find(Role::Label);
        std::string label = labels != nullptr ? label_in(row[labels->place]) : "";
        std::map<std::string, double> set;
        for (const Column& column : columns_) {
            if (column.role != Role::Condition || (labels != nullptr && is_missing(row[column.place]))) continue;
            const double value = set[column.name] = sheet_.number(row, column.place);
            if (labels == nullptr) label += fmt::format("{}{}={}", label.empty() ? "" : " ", column.name, value);
        }
        Experiment& experiment = experiments_[label];
        experiment.label = label;
        for (const auto& [name, value] : set) {
            const double earlier = experiment.set.emplace(name, value).first->second;
            if (earlier != value)
                refuse(fmt::format("{} is {} here, but {} earlier in the experiment {}", in_quotes(name), value,
                                   earlier, in_quotes(label)));
        }
        return experiment;
    }

    Measurement measurement_of(const Row& row, const Column& column) {
        const std::size_t times = find(Role::Time)->place;
        const bool is_steady = csv::lower_case(row[times]) == "inf";
        Measurement measurement{column.name,
                                is_steady ? std::numeric_limits<double>::infinity() : sheet_.number(row, times),
                                sheet_.number(row, column.place, csv::Gaps::Allowed)};
        if (const Column* deviations = find(Role::Deviation, column.name)) {
            measurement.sd = sheet_.number(row, deviations->place);
            if (measurement.sd <= 0.0) refuse("a standard deviation must be positive, not " + row[deviations->place]);
        }
        if (const Column* weights = find(Role::Weight)) {
            measurement.weight = sheet_.number(row, weights->place);
            if (measurement.weight < 0) refuse("a weight must be 0 or more, not " + row[weights->place]);
        }
        return measurement;
    }

    void read_row(const Row& row) {
        const auto is_empty = [&](const Column& column) {
            return column.role == Role::Time || is_missing(row[column.place]);
        };
        if (std::ranges::all_of(columns_, is_empty)) {
            // A note under the table is no number either, and may stand for a row that was meant.
            const std::size_t times = find(Role::Time)->place;
            if (!is_missing(row[times])) sheet_.number(row, times);
            return;
        }
        Experiment& experiment = experiment_of(row);
        for (const Column& column : columns_) {
            if (column.role != Role::Measured || is_missing(row[column.place])) continue;
            if (++count_ > max_measurements) refuse(fmt::format("a file may hold {} measurements", max_measurements));
            experiment.measurements.push_back(measurement_of(row, column));
        }
    }

    Data data_;
    csv::Sheet sheet_;
    std::vector<Column> columns_;
    std::map<std::pair<Role, std::string>, std::size_t> places_;  // In columns_.
    std::map<std::string, Experiment> experiments_;
    std::map<std::string, std::string> rough_labels_;
    std::size_t count_ = 0;
};

}  // namespace

void Data::append(Data other, const std::string& label) {
    for (Experiment& experiment : other.experiments) {
        experiment.label.insert(0, label.empty() || experiment.label.empty() ? label : label + " ");
        experiments.push_back(std::move(experiment));
    }
    warnings.insert(warnings.end(), other.warnings.begin(), other.warnings.end());
}

Data read_data(const Model& model, const std::filesystem::path& path) {
    return DataReader(model, path.string()).read();
}

}  // namespace odec

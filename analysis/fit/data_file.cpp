// From a CSV file to experiments.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/fit/headings.hpp"
#include "compiler/csv/sheet.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/fit.hpp"

namespace odec {
namespace {

using compiler::in_quotes;
using csv::is_missing;
using fit::Role;
using Row = csv::Sheet::Row;

constexpr std::size_t max_measurements = 5'000'000;

struct Column : fit::Heading {
    std::size_t place = 0;
};

csv::Vocabulary vocabulary_of(const Model& model, const TableLayout& layout) {
    const auto role_of = [&](const std::string& name) { return fit::meaning_of(model, layout, name).role; };
    return {
        .knows =
            [=](const std::string& name) { return role_of(name) == Role::Measured || role_of(name) == Role::Value; },
        .names = {model.columns().begin() + 1, model.columns().end()},
        .one_name = "state, output or parameter",
        .many_names = "states or outputs",
        .one_row = "measurement",
        .allows = [=](const std::string& name) { return role_of(name) != Role::None; }};
}

/// Takes `<`, `<=` or the like from before a number. An inclusive limit is as good as a strict one just beyond it.
std::pair<Censoring, bool> take_limit(std::string& cell) {
    for (const std::string_view sign : {"<=", "≤", "<", ">=", "≥", ">"}) {
        if (!cell.starts_with(sign)) continue;
        const std::string rest = cell.substr(std::min(cell.size(), cell.find_first_not_of(' ', sign.size())));
        if (!csv::is_like_a_number(rest)) break;
        cell = rest;
        return {sign[0] == '<' || sign == "≤" ? Censoring::Below : Censoring::Above, sign.size() > 1};
    }
    return {Censoring::None, false};
}

class DataReader {
public:
    DataReader(const Model& model, const std::string& path, const TableLayout& layout, bool takes_limits)
        : model_(model),
          layout_(fit::checked_layout(model, layout)),
          takes_limits_(takes_limits),
          sheet_(path, vocabulary_of(model, layout_),
                 [this](const std::string& warning) { data_.warnings.push_back(warning); }) {
        const Row& headings = sheet_.headings();
        std::vector<Column> all;
        all.reserve(headings.size());
        for (std::size_t i = 0; i < headings.size(); ++i)
            all.push_back({fit::meaning_of(model, layout_, headings[i]), i});
        const auto has = [&](Role role) { return std::ranges::count(all, role, &Column::role) > 0; };
        is_long_ = has(Role::Value) && (has(Role::Variable) || !has(Role::Measured));
        for (Column& column : all) {
            const bool is_of_long_form = column.role == Role::Variable || column.role == Role::Value ||
                                         (column.role == Role::Deviation && column.name.empty());
            if (is_of_long_form && !is_long_) {
                column.role = Role::None;
                sheet_.forget(column.place);
            }
            if (column.role != Role::None) add(column);
        }
        if (is_long_ && find(Role::Variable) == nullptr)
            refuse(
                fmt::format("{} holds the values of a table in long form, but no column is named or mapped to "
                            "'variable', to say what they are",
                            heading_of(*find(Role::Value))));
        check_layout();
        if (find(Role::Time) == nullptr) guess_time();
        for (const Column& column : columns_) {
            if (column.name.empty()) continue;
            if (column.role == Role::Deviation && find(Role::Measured, column.name) == nullptr)
                refuse(
                    fmt::format("there is a column {}, but none for {}", heading_of(column), in_quotes(column.name)));
            if (column.role == Role::Measured || column.role == Role::Deviation) compare_units(column);
        }
        for (const Column& column : all) {
            const std::string& name = headings[column.place];
            if (csv::lower_case(name) == "cmt" && (column.role == Role::Variable || column.role == Role::Compartment))
                compartments_ = column.place;
            const bool is_unknown = column.role == Role::None && column.place != find(Role::Time)->place;
            if ((!has_layout() && !is_long_) || !is_unknown || name.empty() || name.starts_with('#')) continue;
            sheet_.accept_labels(column.place);
            unknown_.push_back(column.place);
        }
        if (const Column* mapped = find(Role::Compartment)) compartments_ = mapped->place;
    }

    Records read() && {
        while (auto row = sheet_.next_row()) read_row(*row);
        if (count_ == 0) refuse("every measurement is missing");
        // By label, so that the order of the rows changes nothing.
        for (auto& [label, experiment] : experiments_) {
            std::vector<Observation>& observations = experiment.observations;
            for (std::size_t i = 0; !experiment.doses.empty() && i < observations.size(); ++i) {
                const auto doses = listed_before_dose_.find({label, observations[i].time});
                if (doses == listed_before_dose_.end()) continue;
                observations[i].later_doses = doses->second.end() - std::ranges::upper_bound(doses->second, i);
            }
            data_.experiments.push_back(std::move(experiment));
        }
        return std::move(data_);
    }

private:
    [[noreturn]] void refuse(const std::string& cause) const { sheet_.refuse(cause); }
    [[nodiscard]] bool has_layout() const { return !layout_.names.empty() || !layout_.doses.empty(); }

    void warn_once(const std::string& cause) {
        if (warned_.insert(cause).second) sheet_.warn(cause);
    }

    /// In long form, a name may also be that of a variable.
    void check_layout() const {
        const auto require = [&](const std::string& heading) {
            const Row& headings = sheet_.headings();
            if (std::ranges::count(headings, heading) + std::ranges::count(headings, heading, fit::without_unit) == 0)
                refuse("no column is named " + in_quotes(heading) + csv::hint_for(heading, headings));
        };
        for (const auto& [heading, state] : layout_.doses) require(heading);
        for (const auto& [heading, name] : layout_.names) {
            const Role role = fit::meaning_of(model_, layout_, heading).role;
            if (!is_long_ || (role != Role::Measured && role != Role::LeftOut)) require(heading);
        }
    }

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

    void add(const Column& column) {
        if (column.role == Role::LeftOut) return sheet_.leave_out(column.place);
        if (!column.doubt.empty())
            refuse(fmt::format("column {} {}, or put # before its name to leave it out", heading_of(column),
                               column.doubt));
        // Several columns of one quantity are replicates.
        if (!places_.emplace(std::pair(column.role, column.name), columns_.size()).second &&
            column.role != Role::Measured && column.role != Role::Dose)
            refuse(fmt::format("column {} repeats an earlier one", heading_of(column)));
        const bool has_labels =
            column.role == Role::Label || column.role == Role::Variable || column.role == Role::Comment;
        has_labels ? sheet_.accept_labels(column.place) : sheet_.accept_numbers(column.place);
        columns_.push_back(column);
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

    Record& experiment_of(const Row& row) {
        const Column* labels = find(Role::Label);
        std::string label = labels != nullptr ? label_in(row[labels->place]) : "";
        std::map<std::string, double> set;
        for (const Column& column : columns_) {
            if (column.role != Role::Condition || (labels != nullptr && is_missing(row[column.place]))) continue;
            const double value = set[column.name] = sheet_.number(row, column.place);
            if (labels == nullptr) label += fmt::format("{}{}={}", label.empty() ? "" : " ", column.name, value);
        }
        Record& experiment = experiments_[label];
        experiment.label = label;
        for (const auto& [name, value] : set) {
            const double earlier = experiment.set.emplace(name, value).first->second;
            if (earlier != value)
                refuse(fmt::format("{} is {} here, but {} earlier in the experiment {}", in_quotes(name), value,
                                   earlier, in_quotes(label)));
        }
        return experiment;
    }

    Observation observation_of(Row& row, const Column& column, const std::string& name) {
        constexpr double infinity = std::numeric_limits<double>::infinity();
        const std::size_t times = find(Role::Time)->place;
        const bool is_steady = csv::lower_case(row[times]) == "inf";
        const auto [censoring, is_inclusive] =
            takes_limits_ ? take_limit(row[column.place]) : std::pair(Censoring::None, false);
        Observation measurement{{name, is_steady ? infinity : sheet_.number(row, times),
                                 sheet_.number(row, column.place, csv::Gaps::Allowed)},
                                censoring};
        if (is_inclusive)
            measurement.value = std::nextafter(measurement.value, censoring == Censoring::Below ? infinity : -infinity);
        const Column* deviations = find(Role::Deviation, column.name);
        // In long form one variable may have them, and another not.
        if (deviations != nullptr && (column.role != Role::Value || !is_missing(row[deviations->place]))) {
            measurement.sd = sheet_.number(row, deviations->place);
            if (measurement.sd <= 0.0) refuse("a standard deviation must be positive, not " + row[deviations->place]);
        }
        if (const Column* weights = find(Role::Weight)) {
            measurement.weight = sheet_.number(row, weights->place);
            if (measurement.weight < 0) refuse("a weight must be 0 or more, not " + row[weights->place]);
        }
        return measurement;
    }

    /// What a row in long form has measured. It is empty for a variable that is left out.
    const std::string& variable_in(const Row& row) {
        const std::string& cell = row[find(Role::Variable)->place];
        if (const auto known = variables_.find(cell); known != variables_.end()) return known->second;
        if (cell.empty()) refuse("the row has a value, but names no variable");
        const fit::Heading meaning = fit::meaning_of(model_, layout_, compiler::normal_name(compiler::from_utf8(cell)));
        if (meaning.role != Role::LeftOut && (meaning.role != Role::Measured || !meaning.doubt.empty())) {
            refuse(fmt::format("the variable {} is no state or output; map it to one, or to # to leave it out{}",
                               in_quotes(cell), csv::hint_for(cell, model_.columns())));
        }
        return variables_[cell] = meaning.name;
    }

    std::optional<double> code_in(const Row& row, Role role) {
        const Column* column = find(role);
        if (column == nullptr || is_missing(row[column->place])) return std::nullopt;
        return sheet_.number(row, column->place);
    }

    /// The layout names one state or output for a column, so its rows must agree in CMT.
    void check_compartment(const Row& row, const Column& column, const std::string& name) {
        if (!compartments_ || is_missing(row[*compartments_])) return;
        const std::string& cell = row[*compartments_];
        const std::string& first = compartment_of_.emplace(std::pair(column.place, name), cell).first->second;
        if (first == cell) return;
        refuse(fmt::format(
            "{} is {} here, but {} in an earlier row of {}; {}", in_quotes(sheet_.headings()[*compartments_]),
            in_quotes(cell), in_quotes(first), heading_of(column),
            column.role == Role::Dose ? "give the doses of each state a column of their own"
                                      : "map it to 'variable', and each of its values to a state or an output"));
    }

    /// It says whether the row has any.
    bool read_doses(const Row& row, Record& experiment, std::optional<double> event) {
        bool has_dose = false;
        bool has_amount = false;
        for (const Column& column : columns_) {
            if (column.role != Role::Dose || is_missing(row[column.place])) continue;
            has_amount = true;
            const double amount = sheet_.number(row, column.place);
            if (amount == 0) continue;
            if (event.value_or(1) != 1) refuse(fmt::format("the row has a dose, but its EVID is {}, not 1", *event));
            if (++doses_ > max_measurements) refuse(fmt::format("a file may hold {} doses", max_measurements));
            check_compartment(row, column, column.name);
            const double time = sheet_.number(row, find(Role::Time)->place);
            experiment.doses.push_back({column.name, time, amount});
            listed_before_dose_[{experiment.label, time}].push_back(experiment.observations.size());
            has_dose = true;
        }
        if (event == 1.0 && !has_amount) refuse("EVID is 1, but no column of doses has an amount in this row");
        return has_dose;
    }

    /// A column that is left out may hold labels, but a number in it could have been meant to count.
    void check_unknown_columns(const Row& row) {
        for (const std::size_t place : unknown_) {
            if (is_missing(row[place])) continue;
            const std::string fault =
                fmt::format("column {} is no state, output or parameter", in_quotes(sheet_.headings()[place]));
            if (csv::is_like_a_number(row[place]))
                throw Error(header_place_ + ": " + fault + "; map it to one, to 'experiment', or to # to leave it out");
            warn_once(fault + ", and is left out");
        }
    }

    void read_row(Row& row) {
        // NONMEM's mark for a gap. In another table it may be a slip of the hand.
        if (has_layout()) std::ranges::replace(row, std::string("."), std::string());
        if (const Column* marks = find(Role::Comment); marks != nullptr && !is_missing(row[marks->place])) {
            if (row[marks->place] != "C") refuse("column 'C' may only hold a C, which leaves its row out");
            return;
        }
        check_unknown_columns(row);
        const auto is_empty = [&](const Column& column) {
            return column.role == Role::Time || is_missing(row[column.place]);
        };
        if (std::ranges::all_of(columns_, is_empty)) {
            // A note under the table is no number either, and may stand for a row that was meant.
            const std::size_t times = find(Role::Time)->place;
            if (!is_missing(row[times])) sheet_.number(row, times);
            return;
        }
        const std::optional<double> event = code_in(row, Role::Event);
        const std::optional<double> no_value = code_in(row, Role::NoValue);
        if (event && event != 0.0 && event != 1.0 && event != 2.0)
            refuse(fmt::format("EVID is {}, but odec honours only 0, 1 and 2; a reset needs an experiment of its own",
                               *event));
        if (no_value && no_value != 0.0 && no_value != 1.0) refuse(fmt::format("MDV is {}, not 0 or 1", *no_value));
        Record& experiment = experiment_of(row);
        const bool has_dose = read_doses(row, experiment, event);
        if (event.value_or(0) != 0 || no_value.value_or(0) != 0) return;
        for (const Column& column : columns_) {
            if ((column.role != Role::Measured && column.role != Role::Value) || is_missing(row[column.place]))
                continue;
            if (has_dose && !no_value && csv::is_like_a_number(row[column.place]) &&
                sheet_.number(row, column.place) == 0) {
                warn_once(
                    "a 0 in the row of a dose is taken for a gap, as NONMEM takes it; a measurement needs a row of its "
                    "own");
                continue;
            }
            const std::string& name = column.role == Role::Value ? variable_in(row) : column.name;
            if (name.empty()) continue;
            if (has_dose)
                warn_once(
                    "a measurement in the row of a dose counts as taken after it; if it was before, give it an earlier "
                    "row");
            if (++count_ > max_measurements) refuse(fmt::format("a file may hold {} measurements", max_measurements));
            if (find(Role::Compartment) != nullptr) check_compartment(row, column, name);
            experiment.observations.push_back(observation_of(row, column, name));
        }
    }

    const Model& model_;
    TableLayout layout_;
    bool takes_limits_;
    Records data_;
    csv::Sheet sheet_;
    std::string header_place_ = sheet_.place();
    std::vector<Column> columns_;
    std::map<std::pair<Role, std::string>, std::size_t> places_;  // In columns_.
    std::vector<std::size_t> unknown_;  // The places of other columns, under a layout or in long form.
    bool is_long_ = false;
    std::map<std::string, std::string> variables_;  // By cell.
    std::optional<std::size_t> compartments_;       // The place of CMT.
    std::map<std::pair<std::size_t, std::string>, std::string> compartment_of_;
    std::map<std::string, Record> experiments_;
    std::map<std::string, std::string> rough_labels_;
    // By experiment and time, how many of its observations stand above each dose.
    std::map<std::pair<std::string, double>, std::vector<std::size_t>> listed_before_dose_;
    std::set<std::string> warned_;
    std::size_t count_ = 0;
    std::size_t doses_ = 0;
};

template <class Table>
void append_table(Table& table, Table other, const std::string& label) {
    for (auto& experiment : other.experiments) {
        experiment.label.insert(0, label.empty() || experiment.label.empty() ? label : label + " ");
        table.experiments.push_back(std::move(experiment));
    }
    table.warnings.insert(table.warnings.end(), other.warnings.begin(), other.warnings.end());
}

}  // namespace

void Data::append(Data other, const std::string& label) { append_table(*this, std::move(other), label); }
void Records::append(Records other, const std::string& label) { append_table(*this, std::move(other), label); }

Records read_records(const Model& model, const std::filesystem::path& path, const TableLayout& layout) {
    return DataReader(model, path.string(), layout, true).read();
}

Data read_data(const Model& model, const std::filesystem::path& path) {
    Records records = DataReader(model, path.string(), {}, false).read();
    Data data{.warnings = std::move(records.warnings)};
    for (Record& record : records.experiments) {
        data.experiments.push_back(
            {std::move(record.label), std::move(record.set), {record.observations.begin(), record.observations.end()}});
    }
    return data;
}

}  // namespace odec

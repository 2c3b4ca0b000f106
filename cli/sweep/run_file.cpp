// --from-csv: which line is the header, what its columns mean, and where the values wait for their runs.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include "api/facade/facade.hpp"
#include "cli/output.hpp"
#include "cli/sweep/runs.hpp"
#include "cli/values.hpp"
#include "compiler/csv/spreadsheet.hpp"

namespace odec::cli {
namespace {

using namespace csv;

/// Rows of numbers. All but the last few wait in a temporary file.
class Store {
public:
    void add(std::span<const double> row) {
        constexpr std::size_t most_in_memory = std::size_t{1} << 15;
        recent_.insert(recent_.end(), row.begin(), row.end());
        if (recent_.size() < most_in_memory) return;
        if (!file_) file_.reset(std::tmpfile());
        check(file_ && std::fwrite(recent_.data(), sizeof(double), recent_.size(), file_.get()) == recent_.size());
        position_ = in_file_ += recent_.size();
        recent_.clear();
    }

    void get(std::size_t index, std::span<double> row) {
        const std::size_t first = index * row.size();
        if (first >= in_file_) {
            std::copy_n(recent_.data() + (first - in_file_), row.size(), row.begin());
            return;
        }
        check(first == position_ || std::fseek(file_.get(), static_cast<long>(first * sizeof(double)), SEEK_SET) == 0);
        check(std::fread(row.data(), sizeof(double), row.size(), file_.get()) == row.size());
        position_ = first + row.size();
    }

private:
    static void check(bool ok) {
        if (!ok)
            throw WriteError("cannot keep the runs in a temporary file: " + std::generic_category().message(errno));
    }

    File file_{nullptr, std::fclose};
    std::size_t in_file_ = 0;
    std::size_t position_ = 0;
    std::vector<double> recent_;
};

struct Header {
    char separator = '\0';
    std::vector<std::string> cells;
    std::vector<std::size_t> known;  // The columns that name a parameter or a state.

    [[nodiscard]] bool is_all_known() const {
        return known.size() + static_cast<std::size_t>(std::ranges::count(cells, "")) == cells.size();
    }
};

/// The reading of a record that finds the most names.
Header as_header(std::string record, const Model& model) {
    const bool is_comment = record.starts_with('#');  // As NumPy writes a header.
    if (is_comment) record.erase(0, 1);
    Header best;
    for (const char separator : {'\0', ',', ';', '\t', '|', ' '}) {
        Header header{separator, cells_of(record, separator), {}};
        for (std::size_t i = 0; i < header.cells.size(); ++i) {
            header.cells[i] = facade::normal_name(header.cells[i]);
            if (facade::is_input(model, header.cells[i])) header.known.push_back(i);
        }
        // A sentence may well hold a name, such as 'a'.
        if ((separator == ' ' || is_comment) && !header.is_all_known()) continue;
        if (header.known.size() > best.known.size()) best = std::move(header);
    }
    return best;
}

std::string near_name(const std::string& word, const Model& model) {
    std::vector<std::string> names = model.parameters();
    names.insert(names.end(), model.states().begin(), model.states().end());
    const auto same_but_for_case = [&](const std::string& name) {
        return std::ranges::equal(name, word,
                                  [](unsigned char a, unsigned char b) { return std::tolower(a) == std::tolower(b); });
    };
    const auto twin = std::ranges::find_if(names, same_but_for_case);
    if (twin != names.end()) return "; did you mean '" + *twin + "'?";
    const bool is_ascii = std::ranges::all_of(word, [](unsigned char letter) { return letter < 0x80; });
    return is_ascii ? did_you_mean(word, names) : "; if the name looks wrong, save the file as UTF-8";
}

/// With any decimal or thousands mark, or as a percentage.
bool is_like_a_number(std::string cell) {
    std::erase_if(cell, [](char letter) { return std::string_view(".,' %").find(letter) != std::string_view::npos; });
    if (cell.starts_with('+')) cell.erase(0, 1);
    return cell.find_first_of("0123456789") != std::string::npos && looks_numeric(cell);
}

/// The label of a row in which a spreadsheet has added up the others.
std::optional<std::string> label_of_total(const Header& header, const std::vector<std::string>& cells) {
    constexpr std::array<std::string_view, 5> words{"total", "totals", "subtotal", "grandtotal", "sum"};
    for (std::size_t i = 0; i < cells.size(); ++i) {
        if (std::ranges::binary_search(header.known, i)) continue;
        std::string word;
        for (const unsigned char letter : cells[i]) {
            if (letter >= 0x80 || std::isalnum(letter) != 0) word += static_cast<char>(std::tolower(letter));
        }
        if (std::ranges::count(words, word) > 0) return cells[i];
    }
    return std::nullopt;
}

/// Passes over any title lines.
Header find_header(RecordReader& records, const Model& model) {
    std::string complaint = records.place() + ": the file is empty";
    bool first = true;
    while (const auto record = records.next()) {
        if (is_blank(*record)) continue;
        if (Header header = as_header(*record, model); !header.known.empty()) return header;
        const bool is_data = record->find_first_not_of("0123456789+-.eE \t,;|\"") == std::string::npos;
        if (is_data && first) records.refuse("the file needs a header that names parameters or states");
        if (is_data) break;
        const std::size_t end = record->find_first_of(",;\t|");
        const std::vector<std::string> cells = cells_of(*record, end == std::string::npos ? '\0' : (*record)[end]);
        // A row with a label and numbers is data too, so the complaint stays with the line above.
        if (!first && std::ranges::any_of(cells, is_like_a_number)) continue;
        const auto hinted = std::ranges::find_if(
            cells, [&](const std::string& cell) { return near_name(cell, model).starts_with("; did"); });
        const std::string& word = hinted != cells.end() ? *hinted : cells.front();
        complaint = fmt::format("{}: the header must name parameters or states, and {} is neither{}", records.place(),
                                facade::in_quotes(word), near_name(word, model));
        first = false;
    }
    throw Error(complaint);
}

/// Labels may stand beside the values, but numbers under an unknown name are more likely a misspelling.
void check_other_cells(const RecordReader& records, const Header& header, const std::vector<std::string>& cells,
                       const Model& model, std::vector<bool>& judged) {
    for (std::size_t i = 0; i < cells.size(); ++i) {
        if (cells[i].empty() || std::ranges::binary_search(header.known, i)) continue;
        const std::string name = i < header.cells.size() ? header.cells[i] : "";
        // An unnamed first column is the row number that R and pandas write.
        if (name.empty() && i > 0) {
            records.refuse(fmt::format("{} has no name above it; if that comes of a decimal comma, use a point",
                                       facade::in_quotes(cells[i])));
        }
        if (name.empty() || name.starts_with('#') || judged[i]) continue;
        judged[i] = true;
        if (is_like_a_number(cells[i])) {
            const std::string hint = near_name(name, model);
            records.refuse(fmt::format("column {} is no parameter or state; put # before its name to leave it out{}",
                                       facade::in_quotes(name), hint));
        }
        tell(fmt::format("warning: {}: column {} is no parameter or state, and is left out", records.place(),
                         facade::in_quotes(name)));
    }
}

}  // namespace

Runs read_runs(const std::string& path, const Model& model) {
    RecordReader records(path);
    const Header header = find_header(records, model);
    Runs runs{.count = 0};
    for (const std::size_t column : header.known) runs.names.push_back(header.cells[column]);

    const auto store = std::make_shared<Store>();
    NumberReader numbers(records);
    std::vector<bool> judged(header.cells.size());
    std::vector<double> row(header.known.size());
    while (const auto record = records.next()) {
        if (is_blank(*record)) continue;
        std::vector<std::string> cells = cells_of(*record, header.separator);
        // A label such as #3, or a spreadsheet's #N/A, starts no comment.
        if (record->starts_with("# ") || *record == "#") continue;
        if (const auto label = label_of_total(header, cells)) {
            tell(fmt::format("warning: {}: the row {} is taken for a sum, and is left out; rename it if it is a run",
                             records.place(), facade::in_quotes(*label)));
            continue;
        }
        check_other_cells(records, header, cells, model, judged);
        cells.resize(header.cells.size());
        for (std::size_t i = 0; i < row.size(); ++i) row[i] = numbers.read(cells[header.known[i]], runs.names[i]);
        store->add(row);
        ++runs.count;
    }
    numbers.finish(header.separator);
    if (runs.count == 0) records.refuse("there are no rows below the header");
    runs.values = [store](std::size_t run, std::span<double> values) { store->get(run, values); };
    return runs;
}

}  // namespace odec::cli

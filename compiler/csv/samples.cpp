#include "compiler/csv/samples.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/csv/sheet.hpp"
#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::csv {

std::string fault_of_order(double last, double place) {
    if (place > last) return "";
    if (place == last)
        return fmt::format("there are two samples at {}; for a jump, use 'hold' or part them a little", place);
    return fmt::format("the sample at {} follows one at {}; they must rise", place, last);
}

/// Takes in every pair that the header of this one has. Any other is left to give its own error.
void SampleFile::load(const std::string& path, const Pair& pair, const Sheet::Warn& warn) {
    Sheet sheet(path,
                {.knows = [](const std::string&) { return false; },
                 .one_row = "sample",
                 .required = {pair.begin(), pair.end()}},
                warn);
    is_broken_ = true;
    std::multimap<std::string, std::size_t> headings;
    for (const std::string& name : sheet.headings()) headings.emplace(name, headings.size());
    struct Column {
        std::vector<double> numbers;
        bool must_rise = false;
    };
    std::map<std::size_t, Column> wanted;
    std::erase_if(expected_, [&](const Pair& names) {
        if (!headings.contains(names[0]) || !headings.contains(names[1])) return false;
        for (const std::string& name : names) {
            if (headings.count(name) > 1) sheet.refuse("two columns are named " + compiler::in_quotes(name));
            const std::size_t place = headings.find(name)->second;
            sheet.accept_numbers(place);
            wanted[place].must_rise |= name == names[0];
        }
        return true;
    });
    for (std::size_t count = 0; const auto row = sheet.next_row(); ++count) {
        if (count == compiler::max_samples) sheet.refuse(fmt::format("a table may have {} samples", count));
        for (auto& [place, column] : wanted) {
            const double number = sheet.number(*row, place);
            if (column.must_rise && count > 0 && number <= column.numbers.back())
                sheet.refuse(fault_of_order(column.numbers.back(), number));
            column.numbers.push_back(number);
        }
    }
    for (auto& [place, column] : wanted) columns_[sheet.headings()[place]] = std::move(column.numbers);
    is_broken_ = false;
}

std::optional<Samples> SampleFile::read(const std::string& path, const Pair& pair, const Sheet::Warn& warn) {
    if (is_broken_) return std::nullopt;
    if (expected_.contains(pair)) load(path, pair, warn);
    return Samples{columns_.at(pair[0]), columns_.at(pair[1])};
}

}  // namespace odec::csv

// --from-csv: the values of a file, and where they wait for their runs.
#include <algorithm>
#include <cerrno>
#include <system_error>

#include "api/facade/facade.hpp"
#include "apps/cli/output.hpp"
#include "apps/cli/sweep/runs.hpp"
#include "compiler/csv/sheet.hpp"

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

    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
    std::size_t in_file_ = 0;
    std::size_t position_ = 0;
    std::vector<double> recent_;
};

}  // namespace

Runs read_runs(const std::string& path, const Model& model) {
    std::vector<std::string> names = model.parameters();
    names.insert(names.end(), model.states().begin(), model.states().end());
    const auto knows = [&](const std::string& name) { return facade::is_input(model, name); };
    Sheet sheet(path, {knows, std::move(names), "parameter or state", "parameters or states", "run"},
                [](const std::string& warning) { tell("warning: " + warning); });
    Runs runs{.count = 0};
    const std::vector<std::size_t> columns = sheet.known();
    for (const std::size_t column : columns) runs.names.push_back(sheet.headings()[column]);

    const auto store = std::make_shared<Store>();
    std::vector<double> row(runs.names.size());
    while (const auto cells = sheet.next_row()) {
        for (std::size_t i = 0; i < row.size(); ++i) row[i] = sheet.number(*cells, columns[i]);
        store->add(row);
        ++runs.count;
    }
    runs.values = [store](std::size_t run, std::span<double> values) { store->get(run, values); };
    return runs;
}

}  // namespace odec::cli

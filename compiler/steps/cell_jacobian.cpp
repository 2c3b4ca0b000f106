#include "compiler/steps/cell_jacobian.hpp"

#include <algorithm>
#include <numeric>

#include "compiler/steps/cell_builder.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler {
namespace {

class CellJacobian {
public:
    CellJacobian(Graph& graph, const std::shared_ptr<const CellModel>& model, const CellSystem& rates,
                 bool is_for_solver)
        : graph_(graph), rates_(rates), builder_(graph, model), size_(model->states) {
        for (const CellSum& sum : rates.sums) sum_columns_.push_back(sum.terms.empty() ? 0 : size_++);
        is_dropped_.resize(size_);
        for (const CellGroup& group : rates.groups) {
            if (!is_for_solver || group.values.back() != Graph::zero) continue;
            const std::size_t last = group.values.size() - 1;
            group.places->for_each([&](Places::Cell cell) { is_dropped_[cell[target_stream] + last] = true; });
        }
        pattern_.row_starts.resize(model->states + 1);
    }

    Blueprint build() && {
        Nodes values;
        for (const CellGroup* group : rates_.all_groups()) {
            for (const Entry& entry : entries_[group] = differentiate(*group)) values.push_back(entry.value);
        }
        builder_.add_sums(rates_.sums, values);
        for (const CellGroup& group : rates_.groups) count_entries(group);
        std::partial_sum(pattern_.row_starts.begin(), pattern_.row_starts.end(), pattern_.row_starts.begin());
        pattern_.columns.resize(static_cast<std::size_t>(pattern_.row_starts.back()));
        for (const CellGroup& group : rates_.groups) add_rows(group);
        for (const CellSum& sum : rates_.sums) {
            if (!sum.terms.empty()) add_row(sum);
        }
        Blueprint blueprint{.cells = std::move(builder_).finish()};
        blueprint.patterns.push_back(std::move(pattern_));
        return blueprint;
    }

private:
    struct Entry {
        std::size_t row;  // Among the cell's own.
        Address column;
        NodeId value;
    };

    /// The entries of a cell in the order of the matrix, which is the same for all the cells of a group.
    std::vector<Entry> differentiate(const CellGroup& group) {
        const SymbolicMatrix matrix = jacobian(graph_, group.values);
        std::vector<Entry> entries;
        for (std::size_t row = 0; row < group.values.size(); ++row) {
            for (int k = matrix.row_starts[row]; k < matrix.row_starts[row + 1]; ++k) {
                const auto variable = static_cast<std::size_t>(matrix.columns[k]);
                const Address column =
                    variable < first_sum_variable
                        ? group.states[variable]
                        : address_in(Space::State, Address::no_stream, sum_columns_[variable - first_sum_variable]);
                entries.push_back({row, column, matrix.entries[k]});
            }
        }
        const Places::Cell first = group.places->run(0).first;
        std::ranges::sort(entries, {},
                          [&](const Entry& entry) { return std::pair{entry.row, entry.column.at(first)}; });
        return entries;
    }

    void count_entries(const CellGroup& group) {
        poll_interrupt();
        const std::vector<Entry>& entries = entries_[&group];
        group.places->for_each([&](Places::Cell cell) {
            for (const Entry& entry : entries)
                pattern_.row_starts[cell[target_stream] + entry.row + 1] += is_dropped_[entry.column.at(cell)] ? 0 : 1;
        });
    }

    /// The cells that keep the same entries share a loop, whose last stream is the place of the first entry.
    void add_rows(const CellGroup& group) {
        poll_interrupt();
        const std::vector<Entry>& entries = entries_[&group];
        const std::size_t streams = group.places->streams();
        std::map<std::vector<char>, Places> loops;
        auto loop = loops.end();
        std::vector<char> is_kept(entries.size());
        std::vector<std::int32_t> wider(streams + 1);
        group.places->for_each([&](Places::Cell cell) {
            std::ranges::copy(cell, wider.begin());
            int place = wider.back() = pattern_.row_starts[cell[target_stream]];
            for (std::size_t k = 0; k < entries.size(); ++k) {
                const int column = entries[k].column.at(cell);
                is_kept[k] = is_dropped_[column] ? 0 : 1;
                if (is_kept[k] != 0) pattern_.columns[place++] = column;
            }
            if (loop == loops.end() || loop->first != is_kept) loop = loops.try_emplace(is_kept, streams + 1).first;
            loop->second.add(wider);
        });
        for (auto& [kept, places] : loops) {
            std::vector<CellStore> stores;
            for (std::size_t k = 0; k < entries.size(); ++k) {
                const Address address = address_in(Space::Result, static_cast<std::uint32_t>(streams), stores.size());
                if (kept[k] != 0) stores.push_back({address, entries[k].value});
            }
            builder_.add_loop(group, stores, std::make_shared<const Places>(std::move(places)));
        }
    }

    /// Several terms may read one state, so their derivatives are added up afterwards.
    void add_row(const CellSum& sum) {
        poll_interrupt();
        std::size_t terms = 0;
        for (const CellGroup& group : sum.terms) terms += group.cells() * entries_[&group].size();
        CellStage::Scatter scatter{builder_.allot(terms), {}, pattern_.columns.size(), 0};
        for (const CellGroup& group : sum.terms) {
            std::vector<CellStore> stores;
            for (const Entry& entry : entries_[&group]) {
                const std::size_t first = scatter.first_term + scatter.targets.size();
                stores.push_back({address_in(Space::Local, cell_stream, first), entry.value});
                group.places->for_each([&](Places::Cell cell) { scatter.targets.push_back(entry.column.at(cell)); });
            }
            builder_.add_loop(group, stores);
        }
        std::vector<std::int32_t> places(size_, -1);
        for (const std::int32_t column : scatter.targets) places[column] = is_dropped_[column] ? -1 : 0;
        for (std::size_t column = 0; column < size_; ++column) {
            if (places[column] < 0) continue;
            places[column] = static_cast<std::int32_t>(scatter.results++);
            pattern_.columns.push_back(static_cast<int>(column));
        }
        for (std::int32_t& target : scatter.targets) target = places[target];
        pattern_.row_starts.push_back(static_cast<int>(pattern_.columns.size()));
        builder_.add_scatter(std::move(scatter));
    }

    Graph& graph_;
    const CellSystem& rates_;
    CellBuilder builder_;
    std::size_t size_;
    std::vector<std::size_t> sum_columns_;
    std::vector<bool> is_dropped_;
    std::map<const CellGroup*, std::vector<Entry>> entries_;
    runtime::Pattern pattern_;
};

}  // namespace

Blueprint cell_jacobian(Graph& graph, const std::shared_ptr<const CellModel>& model, const CellSystem& rates,
                        bool is_for_solver) {
    return CellJacobian(graph, model, rates, is_for_solver).build();
}

}  // namespace odec::compiler

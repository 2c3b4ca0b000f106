#include "compiler/model/cell_expander.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/model/cell_reader.hpp"
#include "runtime/support/assert.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler {

using syntax::Definition;
using syntax::ExprId;

namespace {

// The reader recurses, and a host's thread may have a small stack.
constexpr std::size_t max_reading_depth = 100;
constexpr std::size_t max_reading_work = 500'000;
// A filter may keep few of the cells that it sees.
constexpr std::size_t max_unfiltered_cells = 4 * max_elements;
// The tape's values for a piece of a row this long stay in the cache.
constexpr std::size_t max_replayed_cells = 1024;
// A grid has a few large groups, so each cell is tried a few times. A random network would have no end of groups.
constexpr std::size_t max_tries_of_a_cell = 24;
constexpr std::size_t max_groups_of_a_statement = 400;

}  // namespace

int whole_index(double value) {
    const double whole = std::rint(value);
    require_for_loops(std::abs(whole) <= max_index &&
                      std::abs(value - whole) <= 1e-14 * std::max(1.0, std::abs(whole)));
    return static_cast<int>(whole);
}

CellExpander::Descent::Descent(CellExpander& owner) : owner_(owner) {
    require_for_loops(++owner.depth_ <= max_reading_depth && ++owner.work_ <= max_reading_work);
}

/// The cells that are in no group yet.
class CellExpander::Partition {
public:
    explicit Partition(const CellSet& cells) : cells_(cells) {
        for (const CellRow& row : cells.rows) {
            for (std::size_t first = 0; first < row.cells; first += max_replayed_cells)
                left_.push_back(cells.part_of(row, first, std::min(max_replayed_cells, row.cells - first)));
        }
    }

    [[nodiscard]] bool is_done() const { return left_.empty(); }

    /// It is seldom on a face or a plane of symmetry, so the largest group mostly goes first.
    [[nodiscard]] CellRow sample() const {
        const auto within = [](std::size_t count) { return count * 382 / 1000; };
        const CellRow& row = left_[within(left_.size())];
        return cells_.part_of(row, within(row.cells), 1);
    }

    /// Calls visit(ordinal, place in the tape's row) for each cell that is like the tape's sample, in order.
    template <class Visit>
    void take(IndexTape& tape, std::span<const IndexTape::Step> wanted, Visit visit) {
        constexpr std::size_t tries_of_any_statement = 200'000;
        constexpr std::size_t cells_between_polls = 1U << 16U;
        require_for_loops(++groups_ <= max_groups_of_a_statement &&
                          tries_ <= max_tries_of_a_cell * cells_.size + tries_of_any_statement);
        tape.prepare(wanted, std::ranges::max(left_, {}, &CellRow::cells).cells);
        std::vector<CellRow> unlike;
        for (const CellRow& row : left_) {
            tries_ += row.cells;
            if (tries_ % cells_between_polls < row.cells) poll_interrupt();
            tape.evaluate(row);
            for (std::size_t i = 0; i < row.cells; ++i) {
                if (tape.is_alike(i)) {
                    visit(row.ordinal + i, i);
                } else if (i > 0 && !tape.is_alike(i - 1)) {
                    ++unlike.back().cells;
                } else {
                    unlike.push_back(cells_.part_of(row, i, 1));
                }
            }
        }
        left_ = std::move(unlike);
    }

private:
    const CellSet& cells_;
    std::vector<CellRow> left_;
    std::size_t groups_ = 0;
    std::size_t tries_ = 0;
};

std::optional<std::vector<double>> CellExpander::tabulate(const CellSet& cells, ExprId expression) {
    std::vector<double> values;
    for (Partition partition(cells); !partition.is_done();) {
        CellReader reader(*this, cells, partition.sample());
        const CellReader::Term term = reader.evaluate(expression);
        if (!term.is_number()) return std::nullopt;
        values.resize(cells.size);
        partition.take(reader.tape, {&term.step, 1},
                       [&](std::size_t ordinal, std::size_t i) { values[ordinal] = reader.tape.value(term.step, i); });
    }
    return values;
}

std::vector<int> CellExpander::tabulate_indices(const CellSet& cells, ExprId expression) {
    std::vector<int> indices(cells.size);
    for (Partition partition(cells); !partition.is_done();) {
        CellReader reader(*this, cells, partition.sample());
        const CellReader::Term term = reader.evaluate(expression);
        require_for_loops(term.is_number());
        const bool is_whole = meanings[expression].kind == Meaning::Kind::Local;
        partition.take(reader.tape, {&term.step, 1}, [&](std::size_t ordinal, std::size_t i) {
            const double value = reader.tape.value(term.step, i);
            indices[ordinal] = is_whole ? static_cast<int>(value) : whole_index(value);
        });
    }
    return indices;
}

void CellExpander::check(const CellSet& cells, ExprId expression) {
    for (Partition partition(cells); !partition.is_done();) {
        CellReader reader(*this, cells, partition.sample());
        reader.evaluate(expression);
        partition.take(reader.tape, {}, [](std::size_t, std::size_t) {});
    }
}

std::vector<CellGroup> CellExpander::groups_of(const CellSet& cells, const Read& read) {
    std::vector<CellGroup> groups;
    for (Partition partition(cells); !partition.is_done();) {
        CellReader reader(*this, cells, partition.sample());
        IndexTape& tape = reader.tape;
        const Reading reading = read(reader);
        reader.fix_order_of_states();

        std::vector<IndexTape::Step> streams{IndexTape::zero, reading.target};
        std::vector<IndexTape::Step> columns;
        const auto address = [&](Space space, IndexTape::Step place) {
            if (tape.is_fixed(place)) return Address{space, Address::no_stream, static_cast<int>(tape.sample(place))};
            streams.push_back(place);
            return Address{space, static_cast<std::uint32_t>(streams.size() - 1)};
        };
        CellGroup group{.values = reading.values};
        for (const IndexTape::Step place : reader.states) group.states.push_back(address(Space::State, place));
        for (const auto [step, is_parameter] : reader.inputs) {
            group.inputs.push_back(is_parameter ? address(Space::Parameter, step) : Address{Space::Extra, cell_stream});
            if (!is_parameter) columns.push_back(step);
        }
        // Each constant takes a number for each cell, as it would a node if the model were written out.
        require_for_loops(model.constants.size() + (groups.empty() ? cells.size * columns.size() : 0) <=
                          max_operations);

        std::vector<IndexTape::Step> wanted = streams;
        wanted.insert(wanted.end(), columns.begin(), columns.end());
        Places places(streams.size());
        std::vector<std::int32_t> cell(streams.size());
        std::vector<std::vector<double>> constants(columns.size());
        partition.take(tape, wanted, [&](std::size_t, std::size_t i) {
            for (std::size_t k = target_stream; k < cell.size(); ++k)
                cell[k] = static_cast<std::int32_t>(tape.value(streams[k], i));
            places.add(cell);
            ++cell[cell_stream];
            for (std::size_t k = 0; k < columns.size(); ++k) constants[k].push_back(tape.value(columns[k], i));
        });
        ODEC_ASSERT(places.cells() > 0);
        for (std::size_t k = 0; Address & input : group.inputs) {
            if (input.space != Space::Extra) continue;
            input.offset = static_cast<std::int32_t>(model.constants.size());
            const std::vector<double> column = std::move(constants[k++]);
            model.constants.insert(model.constants.end(), column.begin(), column.end());
        }
        group.places = std::make_shared<const Places>(std::move(places));
        groups.push_back(std::move(group));
    }
    return groups;
}

CellSet CellExpander::cells_of(const syntax::Loops& loops, CellSet cells) {
    require_for_loops(cells.rank + loops.ranges.size() <= max_indices);
    const std::size_t limit = loops.filter == syntax::none ? max_elements : max_unfiltered_cells;
    for (const syntax::Range& range : loops.ranges) {
        const std::vector<int> lows = tabulate_indices(cells, range.low);
        const std::vector<int> highs = tabulate_indices(cells, range.high);
        CellSet wider{cells.outer, cells.rank + 1, 0, {}};
        for (const CellRow& row : cells.rows) {
            for (std::size_t i = 0; i < row.cells; ++i) {
                const Bounds bounds{lows[row.ordinal + i], highs[row.ordinal + i]};
                if (bounds.size() == 0) continue;
                Indices indices = cells.part_of(row, i, 1).indices;
                indices[cells.rank] = bounds.first;
                wider.rows.push_back(
                    {indices, static_cast<std::uint32_t>(wider.size), static_cast<std::uint32_t>(bounds.size())});
                require_for_loops((wider.size += bounds.size()) <= limit);
            }
        }
        cells = std::move(wider);
    }
    if (loops.filter == syntax::none) return cells;
    const auto filter = tabulate(cells, loops.filter);
    require_for_loops(filter.has_value());
    CellSet kept{cells.outer, cells.rank, 0, {}};
    for (const CellRow& row : cells.rows) {
        for (std::size_t i = 0; i < row.cells; ++i) {
            if ((*filter)[row.ordinal + i] == 0) continue;
            if (i == 0 || (*filter)[row.ordinal + i - 1] == 0)
                kept.rows.push_back({cells.part_of(row, i, 1).indices, static_cast<std::uint32_t>(kept.size), 0});
            ++kept.rows.back().cells;
            ++kept.size;
        }
    }
    require_for_loops(kept.size <= max_elements);
    return kept;
}

CellStatement& CellExpander::declare(const Definition& definition) {
    const syntax::Expression& target = tree[definition.target];
    const std::size_t order = definition.declares_state() ? std::max<std::size_t>(target.primes, 1) : 0;
    CellSet cells = cells_of(definition.loops);
    require_for_loops((elements_ += cells.size * std::max<std::size_t>(order, 1)) <= max_elements);
    std::vector<std::vector<int>> indices;
    for (const ExprId index : tree.children(definition.target)) indices.push_back(tabulate_indices(cells, index));
    std::optional<ElementBox> elements = ElementBox::of(tree.spelling(target.name), indices, cells.size);
    require_for_loops(elements.has_value());
    const SymbolId symbol = meanings[definition.target].index;
    for (auto [other, end] = by_symbol_.equal_range(symbol); other != end; ++other)
        require_for_loops(!elements->shares_elements_with(other->second->elements));
    statements.push_back({&definition, std::move(cells), std::move(*elements), 0, order});
    by_symbol_.emplace(symbol, &statements.back());
    return statements.back();
}

const CellStatement& CellExpander::statement_with(SymbolId symbol,
                                                  const std::array<double, max_indices>& indices) const {
    for (auto [entry, end] = by_symbol_.equal_range(symbol); entry != end; ++entry) {
        const CellStatement& statement = *entry->second;
        if (statement.elements.ordinal_at(indices) == ElementBox::missing) continue;
        const Definition::Kind kind = statement.definition->kind;
        require_for_loops(is_declared_ || kind == Definition::Kind::Constant || kind == Definition::Kind::Let);
        return statement;
    }
    throw UnfitForLoops();
}

bool CellExpander::has_inner_sum(ExprId sum) const {
    const auto children = tree.children(sum);
    return children.size() == 3 && tree[children[2]].kind == syntax::Expression::Kind::Sum &&
           meanings[children[2]].kind != Meaning::Kind::ClosedSum;
}

NodeId CellExpander::shared_sum(ExprId sum, Bounds bounds, std::size_t outer) {
    const std::pair key{sum, bounds};
    if (const auto known = sums_.find(key); known != sums_.end()) return known->second;
    if (bounds.size() == 0) return Graph::zero;
    require_for_loops(bounds.size() <= max_elements);
    syntax::Loops inner;
    while (has_inner_sum(sum)) {
        sum = tree.children(sum)[2];
        inner.ranges.push_back({tree[sum].name, tree.children(sum)[0], tree.children(sum)[1]});
    }
    if (tree.children(sum).size() > 3) inner.filter = tree.children(sum)[3];
    const CellRow outermost{{bounds.first}, 0, static_cast<std::uint32_t>(bounds.size())};
    const NodeId total = add_sum(cells_of(inner, {outer, 1, bounds.size(), {outermost}}), tree.children(sum)[2]);
    return sums_[key] = total;
}

NodeId CellExpander::add_sum(const CellSet& cells, ExprId term) {
    CellSum sum;
    for (const CellRow* last = nullptr; const CellRow& row : cells.rows) {
        const auto outer_of = [&](const CellRow& of) { return std::span(of.indices).first(cells.rank - 1); };
        if (last == nullptr || !std::ranges::equal(outer_of(*last), outer_of(row))) sum.ends.emplace_back();
        sum.ends.back() = row.ordinal + row.cells;
        last = &row;
    }
    if (const auto numbers = tabulate(cells, term)) return graph.constant(add_in_blocks(numbers->data(), sum.ends));
    sum.terms = groups_of(cells, [&](CellReader& reader) {
        return Reading{reader.tape.ordinal(), {reader.node(reader.evaluate(term))}};
    });
    // The passes take a sum for a state, so they would not see that one in t alone has its corners at known times.
    Reads all = 0;
    for (const NodeId value : values_of(sum.terms)) all |= graph[value].reads;
    require_for_loops(((all & reads(Space::State)) != 0 || (all & reads(Space::Clock)) == 0) &&
                      model.sums.size() < max_shared_sums);
    model.sums.push_back(std::move(sum));
    return graph.state(first_sum_variable + model.sums.size() - 1);
}

}  // namespace odec::compiler

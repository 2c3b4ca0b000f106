#include "compiler/model/index_tape.hpp"

#include <algorithm>
#include <bit>

#include "compiler/symbolic/builtins.hpp"

namespace odec::compiler {

IndexTape::IndexTape(std::size_t rank, const CellRow& sample) : rank_(rank), sample_(sample) { number(0); }

IndexTape::Step IndexTape::number(double value) {
    const auto [known, is_new] = numbers_.try_emplace(std::bit_cast<std::uint64_t>(value), steps_.size());
    if (is_new) steps_.push_back({.sample = value});
    return known->second;
}

IndexTape::Step IndexTape::add(Formula formula) {
    if (formula.axes == 0) return number(formula.sample);
    const auto [known, is_new] =
        known_.try_emplace({formula.kind, formula.op, formula.operands, formula.box}, steps_.size());
    if (is_new) steps_.push_back(formula);
    return known->second;
}

IndexTape::Step IndexTape::index(std::size_t k) {
    // The operand only tells the indices apart.
    return add({.kind = Kind::Index,
                .operands = {static_cast<Step>(k)},
                .axes = static_cast<std::uint8_t>(1U << k),
                .sample = static_cast<double>(sample_.indices[k])});
}

IndexTape::Step IndexTape::ordinal() {
    return add({.kind = Kind::Ordinal,
                .axes = static_cast<std::uint8_t>((1U << rank_) - 1),
                .sample = static_cast<double>(sample_.ordinal)});
}

IndexTape::Step IndexTape::apply(Op op, Step a, Step b) {
    if (has_trait(op, Trait::Commutative) && b < a) std::swap(a, b);
    // As in the graph, there is no negative zero.
    return add({.kind = Kind::Apply,
                .op = op,
                .operands = {a, b},
                .axes = static_cast<std::uint8_t>(steps_[a].axes | steps_[b].axes),
                .sample = builtin(op).value(sample(a), sample(b), 0) + 0.0});
}

IndexTape::Step IndexTape::element(const ElementBox& box, std::span<const Step> indices) {
    Formula formula{.kind = Kind::Element, .box = &box};
    std::array<double, max_indices> point{};
    for (std::size_t k = 0; k < indices.size(); ++k) {
        formula.operands[k] = indices[k];
        formula.axes |= steps_[indices[k]].axes;
        point[k] = sample(indices[k]);
    }
    formula.sample = box.ordinal_at(point);
    return add(formula);
}

bool IndexTape::decide(Step condition) {
    const bool holds = sample(condition) != 0;
    if (!is_fixed(condition)) decisions_.emplace(condition, holds);
    return holds;
}

void IndexTape::prepare(std::span<const Step> wanted, std::size_t longest_row) {
    std::vector<bool> is_needed(steps_.size());
    is_needed[zero] = true;
    for (const Step step : wanted) is_needed[step] = true;
    for (const auto& [condition, holds] : decisions_) is_needed[condition] = true;
    for (std::size_t at = steps_.size(); at-- > 0;) {
        Formula& formula = steps_[at];
        if (!is_needed[at]) continue;
        if (formula.kind != Kind::Index) {
            for (const Step operand : formula.operands) is_needed[operand] = true;
        }
        formula.place = values_.size();
        formula.stride = rank_ > 0 && (formula.axes >> (rank_ - 1)) != 0 ? 1 : 0;
        values_.resize(values_.size() + (formula.stride > 0 ? longest_row : 1), formula.sample);
        if (formula.axes != 0) needed_.push_back(static_cast<Step>(at));
    }
    std::ranges::reverse(needed_);
    is_alike_.resize(longest_row);
}

void IndexTape::work_out(const Formula& formula, const CellRow& row) {
    double* const out = &values_[formula.place];
    const std::size_t count = formula.stride > 0 ? row.cells : 1;
    if (formula.kind == Kind::Index || formula.kind == Kind::Ordinal) {
        const int first =
            formula.kind == Kind::Index ? row.indices[formula.operands[0]] : static_cast<int>(row.ordinal);
        for (std::size_t i = 0; i < count; ++i) out[i] = first + static_cast<int>(i);
        return;
    }
    std::array<const double*, max_indices> operands{};
    std::array<std::size_t, max_indices> strides{};
    for (std::size_t k = 0; k < max_indices; ++k) {
        operands[k] = at(formula.operands[k], 0);
        strides[k] = steps_[formula.operands[k]].stride;
    }
    if (formula.kind == Kind::Element) {
        std::array<double, max_indices> point{};
        for (std::size_t i = 0; i < count; ++i) {
            for (std::size_t k = 0; k < max_indices; ++k) point[k] = operands[k][i * strides[k]];
            out[i] = formula.box->ordinal_at(point);
        }
        return;
    }
    const auto each = [&](auto value) {
        for (std::size_t i = 0; i < count; ++i)
            out[i] = value(operands[0][i * strides[0]], operands[1][i * strides[1]]) + 0.0;
    };
    switch (formula.op) {
        case Op::Add: return each(std::plus());
        case Op::Sub: return each(std::minus());
        case Op::Less: return each(std::less());
        case Op::LessEqual: return each(std::less_equal());
        default: return each([value = builtin(formula.op).value](double a, double b) { return value(a, b, 0); });
    }
}

void IndexTape::evaluate(const CellRow& row) {
    // What reads only the last index is the same in each row of a rectangle, and is not worked out again.
    unsigned changed = 0;
    for (std::size_t k = 0; k < rank_; ++k) {
        const bool is_same =
            last_row_ && last_row_->indices[k] == row.indices[k] && (k + 1 < rank_ || last_row_->cells == row.cells);
        changed |= is_same ? 0 : 1U << k;
    }
    last_row_ = row;
    for (const Step step : needed_) {
        if ((steps_[step].axes & changed) != 0) work_out(steps_[step], row);
    }
    std::uint8_t* const is_alike = is_alike_.data();
    const std::size_t count = row.cells;
    std::fill_n(is_alike, count, 1);
    for (const auto [condition, holds] : decisions_) {
        const double* const values = at(condition, 0);
        if (steps_[condition].stride > 0) {
            for (std::size_t i = 0; i < count; ++i) is_alike[i] &= (values[i] != 0) == holds ? 1 : 0;
        } else if ((*values != 0) != holds) {
            return static_cast<void>(std::fill_n(is_alike, count, 0));
        }
    }
}

}  // namespace odec::compiler

// The arithmetic on a statement's indices. It is recorded while one sample cell is read, with each decision that was
// taken on it, and then replayed a row at a time to find the cells that would be read in the same way.
#pragma once

#include <map>

#include "compiler/model/element_box.hpp"

namespace odec::compiler {

/// Cells that differ only in their last index, which rises by 1.
struct CellRow {
    Indices indices{};  ///< Of the first.
    std::uint32_t ordinal = 0;
    std::uint32_t cells = 1;
};

/// The cells of a statement or of a sum, in their order.
struct CellSet {
    std::size_t outer = 0;  ///< The names in scope before its indices. It reads none of them.
    std::size_t rank = 0;
    std::size_t size = 1;
    std::vector<CellRow> rows{CellRow()};

    [[nodiscard]] CellRow part_of(CellRow row, std::size_t first, std::size_t cells) const {
        if (rank > 0) row.indices[rank - 1] += static_cast<int>(first);
        return {row.indices, row.ordinal + static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(cells)};
    }
};

class IndexTape {
public:
    using Step = std::uint32_t;
    static constexpr Step zero = 0;

    IndexTape(std::size_t rank, const CellRow& sample);

    Step number(double value);
    Step index(std::size_t k);
    Step ordinal();
    /// It gives the bits that folding the constants of each cell would.
    Step apply(Op op, Step a, Step b = zero);
    /// The ordinal of that element, or ElementBox::missing. The box must outlive the tape.
    Step element(const ElementBox& box, std::span<const Step> indices);

    [[nodiscard]] double sample(Step step) const { return steps_[step].sample; }
    [[nodiscard]] bool is_fixed(Step step) const { return steps_[step].axes == 0; }
    /// Whether it is true in the sample. Only cells that agree are alike.
    bool decide(Step condition);

    /// Readies the decisions and these steps for rows of up to so many cells. No step may be added afterwards.
    void prepare(std::span<const Step> wanted, std::size_t longest_row);
    void evaluate(const CellRow& row);
    /// These two are for a cell of the last row.
    [[nodiscard]] bool is_alike(std::size_t cell) const { return is_alike_[cell] != 0; }
    [[nodiscard]] double value(Step step, std::size_t cell) const { return *at(step, cell); }

private:
    enum class Kind : std::uint8_t { Number, Index, Ordinal, Apply, Element };

    struct Formula {
        Kind kind = Kind::Number;
        Op op = Op::Constant;
        std::array<Step, max_indices> operands{};
        const ElementBox* box = nullptr;
        std::uint8_t axes = 0;  // A bit for each index that it reads.
        double sample = 0;
        std::size_t place = 0;   // In values_.
        std::size_t stride = 0;  // It is 0 for a value that is the same along a row.
    };

    Step add(Formula formula);
    [[nodiscard]] const double* at(Step step, std::size_t cell) const {
        return &values_[steps_[step].place + cell * steps_[step].stride];
    }
    void work_out(const Formula& formula, const CellRow& row);

    std::size_t rank_;
    CellRow sample_;
    std::vector<Formula> steps_;
    std::map<std::uint64_t, Step> numbers_;
    std::map<std::tuple<Kind, Op, std::array<Step, max_indices>, const ElementBox*>, Step> known_;
    std::map<Step, bool> decisions_;
    std::vector<Step> needed_;
    std::vector<double> values_;
    std::vector<std::uint8_t> is_alike_;
    std::optional<CellRow> last_row_;
};

}  // namespace odec::compiler

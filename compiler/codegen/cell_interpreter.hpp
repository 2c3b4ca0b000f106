// Runs a loop over cells without compiling it, each operation on a batch of cells at a time.
#pragma once

#include "compiler/codegen/cell_routine.hpp"

namespace odec::compiler {

/// Like a Tape, it keeps no reference to the graph.
class CellInterpreter {
public:
    using Arrays = std::array<const double*, static_cast<std::size_t>(Space::Count)>;

    /// Generated code takes a power such as x^1.5 by a square root, and a Tape does not.
    enum class Rounding : std::uint8_t { AsGenerated, AsTape };

    CellInterpreter(const Graph& graph, const CellLoop& loop, Rounding rounding);

    [[nodiscard]] std::size_t scratch_size() const { return steps_.size() * batch; }
    /// Roughly how long a run takes.
    [[nodiscard]] double nanoseconds() const;
    /// `target` is the array of the loop's results.
    void run(const Arrays& arrays, double* target, double* scratch) const;

private:
    static constexpr std::size_t batch = 64;

    struct Step {
        Node node;
        Address address;  // Of a Variable.
        double number = 0;
        double (*value)(double, double, double) = nullptr;
        bool is_common = true;
    };
    /// Some cells of a run.
    struct Stretch {
        Places::Run run;
        std::size_t first, cells;
    };

    void run_batch(std::span<const Stretch> stretches, std::size_t cells, const Arrays& arrays, double* target,
                   double* scratch) const;

    std::shared_ptr<const Places> places_;
    std::vector<Step> steps_;
    std::vector<CellStore> stores_;  // Their values are steps.
};

}  // namespace odec::compiler

// Expressions as text, in time and space linear in the graph's size.
#pragma once

#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "compiler/model/model.hpp"
#include "compiler/print/notation.hpp"

namespace odec::compiler {

inline Nodes rates_of(const CheckedModel& model) {
    Nodes rates;
    rates.reserve(model.states.size());
    for (const State& state : model.states) rates.push_back(state.rate);
    return rates;
}

/// Those whose lookups are calls in the graph.
std::vector<std::string> table_names(const Graph& graph);

struct Listing {
    struct Term {
        std::string name, text;
        NodeId node;
    };

    std::vector<Term> terms;           ///< Each reads only those before it.
    std::vector<std::string> results;  ///< One for each root.

    /// One line `let name = text` for each term.
    [[nodiscard]] std::string lets() const;
};

/// Terms that are shared or long get names, which are unlike the model's own and differ from call to call.
/// No sum or product is regrouped, so the text reads back with the same values.
class Printer {
public:
    /// The model must outlive the printer. In C, the variables are `t`, `x[i]` and `p[i]`.
    explicit Printer(CheckedModel& model, Language language = Language::Odec, CDialect dialect = {});

    Listing print(std::span<const NodeId> roots);
    /// From now on `node` is written as `name`, unless it is a number or a variable.
    void call(NodeId node, std::string name);
    /// What stands for the step, Clock 1.
    [[nodiscard]] const std::string& step_name() const { return step_name_; }

private:
    [[nodiscard]] Phrase leaf(NodeId id) const;
    [[nodiscard]] std::string name_of_native(std::uint32_t native) const;

    CheckedModel* model_;
    Language language_;
    CDialect dialect_;
    std::string term_prefix_;
    std::string step_name_;
    std::size_t terms_named_ = 0;
    std::unordered_map<NodeId, std::string> known_;
};

}  // namespace odec::compiler

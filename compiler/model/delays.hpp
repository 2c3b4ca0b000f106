// From "this expression at that time" to reading the run's past, or the model's history before the start.
#pragma once

#include <map>

#include "compiler/model/model.hpp"
#include "compiler/text/source.hpp"

namespace odec::compiler {

class Delays {
public:
    explicit Delays(CheckedModel& model) : model_(model), graph_(model.graph) {}

    /// A placeholder, since what an expression's past depends on shows only once the events are known.
    NodeId earlier(NodeId value, NodeId time, Offset at);
    /// Marks a formula as the rate of that state. Before the start it is the slope of the history, which the equation
    /// does not govern.
    NodeId as_rate(NodeId formula, std::size_t state);
    void set_history(std::size_t state, NodeId formula) { histories_[state] = formula; }

    /// Replaces the placeholders in initial values, where all that is earlier is history.
    void resolve_at_start();
    /// Replaces the others.
    void resolve(Source& source);
    /// x(1 - x) is more likely a product than a delay.
    void question_fixed_times(Source& source);

private:
    using Replace = std::function<NodeId(Space space, std::size_t index, NodeId time, NodeId delayed)>;

    Nodes replace_placeholders(const Nodes& formulas, const Replace& variable,
                               const std::function<void(NodeId placeholder, NodeId time)>& note = {});
    Nodes replace_rate_markers(const Nodes& formulas);
    NodeId history_at(std::size_t state, NodeId time);
    NodeId read(Space space, std::size_t index, NodeId time);

    CheckedModel& model_;
    Graph& graph_;
    std::uint32_t placeholder_ = Native::zero;
    std::uint32_t rate_marker_ = Native::zero;
    std::uint32_t stretch_ = Native::zero;
    std::map<NodeId, Offset> places_;  // Of the times, as written.
    std::map<std::size_t, NodeId> histories_;
    std::map<std::pair<Space, std::size_t>, std::uint32_t> readers_;  // The native of each channel.
};

using NativeValue = decltype(Native::of_past);

/// Natives of a handle, a time and one more number, of which each is the derivative by time of the one before. Gives
/// the first.
std::uint32_t add_chain_of_slopes(Graph& graph, Native first, const std::function<NativeValue(int order)>& of_order);

}  // namespace odec::compiler

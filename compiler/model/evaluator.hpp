// Turns expressions of the tree into nodes of the graph: inlines functions, follows names, and writes out the sums that
// do not stay loops.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "compiler/csv/samples.hpp"
#include "compiler/model/delays.hpp"
#include "compiler/model/interpolant.hpp"
#include "compiler/model/randomness.hpp"
#include "compiler/model/singularities.hpp"
#include "compiler/model/tables.hpp"

namespace odec::compiler {

/// One expansion of a `/` in the tree.
struct Division {
    syntax::ExprId expression;
    NodeId numerator;
    NodeId divisor;
};

/// It keeps its own stack, so neither a long sum nor a long chain of definitions uses the machine's.
class Evaluator {
public:
    /// Receives the values of the indices in scope, and returns false after an error.
    using Visit = std::function<bool(std::span<const Value>)>;

    Evaluator(const syntax::SyntaxTree& tree, const std::vector<Meaning>& meanings, const CompileOptions& options,
              Elements& elements, CheckedModel& model, Source& source, ConstantLimits& limits);

    /// With the indices of the enclosing `expand` calls in scope.
    Value evaluate(syntax::ExprId expression);
    /// The value of an element's definition, which is worked out once.
    Value definition_of(ElementId element);
    /// Calls `visit` for each combination of the indices. False if an error cut that short.
    bool expand(const syntax::Loops& loops, const Visit& visit);
    /// Evaluates a target's indices.
    std::optional<ElementKey> key_of(syntax::ExprId target);
    /// Reports a missing element.
    ElementId find(const ElementKey& key, Offset at);
    /// Reports a value that is not fixed at compile time. `what` is a subject, such as "an index".
    std::optional<double> constant(Value value, Offset at, std::string_view what);

    /// A failure gives zero, since its model is never used.
    NodeId node(Value value) {
        return value.is_number() ? graph_.constant(value.number) : value.failed() ? Graph::zero : value.node;
    }

    /// Until this is called, states and parameters have no places, and reading one is an error.
    void finish_declarations() { declared_ = true; }
    /// That elements of this name are missing is no further error.
    void excuse(syntax::NameId name) { incomplete_[name] = true; }
    void record_divisions(std::vector<Division>* divisions) { divisions_ = divisions; }
    /// Reads its samples. It is an error to use a table before that.
    void define_table(ElementId id);

    Delays delays;
    Randomness randomness;

private:
    struct Frame {
        syntax::ExprId expression;
        std::uint32_t step = 0;  // How far its evaluation has come.
        std::size_t base = 0;    // Where its scope starts in locals_.
        std::size_t saved = 0;   // A Name's element, the work done before a Call, or a flag.
        std::size_t draws = 0;   // Before it. A value that has drawn a random number is not remembered.
    };
    struct SumRecord {
        int low = 0;
        int high = 0;
        std::optional<Value> total;
        int evaluations = 0;
        std::size_t kept_terms = 0;  // Not 0 by a condition or a factor, when it was last written out.
        bool stays_loop = false;
    };
    /// The sum that is being read as a loop.
    struct Loop {
        Bounds bounds;
        std::size_t frames, values, locals, repeats, call_depth, work;  // What there was before its term.
        Nodes guards;  // The conditions on the counter around the present place.
    };
    /// How far the statement that is being expanded has come.
    struct Forecast {
        const syntax::Definition* definition = nullptr;
        std::size_t elements = 0;
        std::size_t nodes = 0;  // In the graph, and the work done, after its first element.
        std::size_t work = 0;
    };
    using CallKey = std::vector<std::uint64_t>;

    Value run(syntax::ExprId expression, std::size_t base);
    void push(syntax::ExprId expression, std::size_t base);
    Value pop();
    void finish(Value result, std::size_t operands = 0);
    bool next_child();
    void step_apply();
    void step_if();
    void step_call();
    void step_lookup();
    Value call_special(Meaning::Kind kind, Offset at, Value a, Value b);
    std::optional<csv::Samples> samples_in_file(const syntax::Table& table, Offset at);
    std::optional<Interpolant> interpolate(const syntax::Table& table, const std::string& name, Offset at);
    void step_function(const Meaning& meaning);
    bool begin_sum();
    void write_out(Bounds bounds);
    void end_sum();
    void step_sum();
    void step_name();

    // Sums that stay loops.
    [[nodiscard]] bool should_loop(Bounds bounds, std::size_t kept_terms) const;
    void begin_loop(Bounds bounds);
    void step_loop();
    void abandon_loop();
    void step_if_in_loop();
    void read_in_loop();
    Value remainder_in_loop(Value a, Value b);
    void check_forecast(const Element& element);

    /// A number, if the node is a constant that a double holds.
    [[nodiscard]] Value value_of(NodeId id) const;
    Value precise(DoubleDouble number) { return value_of(graph_.constant(number)); }
    Value precise_literal(const syntax::Expression& use);
    Value apply(Op op, Value a, Value b = {}, Value c = {});
    Value fold(Op op, Value a, Value b, Value c);
    Value call_host(std::size_t host, std::span<const Value> arguments);
    std::uint32_t add_native(const Function& function, const std::string& name, int arity);
    [[nodiscard]] CallKey call_key(std::uint32_t function, std::span<const Value> arguments) const;

    std::size_t start(ElementId id);
    void complete(ElementId id, Value value, std::size_t base);
    void report_cycle(ElementId id);
    Value read(const Element& element, const syntax::Expression& use);
    /// The same, but the value of an equation is marked as a rate.
    Value read_rate(const Element& element, const syntax::Expression& use);
    std::optional<int> integer(Value value, Offset at, std::string_view what);
    std::optional<ElementKey> make_key(syntax::ExprId name, std::span<const Value> indices);
    bool expand_from(const syntax::Loops& loops, std::size_t depth, double count, const Visit& visit);
    void spend(Offset at);

    const syntax::SyntaxTree& tree_;
    const std::vector<Meaning>& meanings_;
    const CompileOptions& options_;
    Elements& elements_;
    Graph& graph_;
    Source& source_;
    ConstantLimits& limits_;

    std::vector<Frame> frames_;
    std::vector<Value> values_;
    std::vector<Value> locals_;
    std::vector<ElementId> started_;
    std::vector<double> repeats_{1};  // How often the innermost sum or definition is likely to be evaluated.
    std::unordered_map<syntax::ExprId, SumRecord> sums_;
    std::optional<Loop> loop_;
    Tables tables_;
    std::vector<Interpolant> interpolants_;  // The value of a table's name is its place here.
    std::map<std::string, csv::SampleFile> sample_files_;
    Forecast forecast_;
    std::size_t looped_terms_ = 0;
    std::map<CallKey, Value> costly_calls_;
    std::vector<bool> is_costly_;   // By definition.
    std::vector<bool> incomplete_;  // By name.
    std::vector<std::uint32_t> natives_;
    std::vector<Division>* divisions_ = nullptr;
    std::size_t work_ = 0;
    std::size_t call_depth_ = 0;
    Frame outer_call_{};
    bool declared_ = false;
};

}  // namespace odec::compiler

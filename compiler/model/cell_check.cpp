#include "compiler/model/cell_check.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "compiler/model/cell_reader.hpp"
#include "compiler/model/check.hpp"
#include "compiler/model/settings.hpp"

namespace odec::compiler {

using syntax::Definition;
using syntax::ExprId;

namespace {

// A smaller model is written out in a few milliseconds, and may get whole steps.
constexpr std::size_t min_looped_states = 500;
// A file with more statements is mostly flat, and one with smaller groups has little in common among its cells.
constexpr std::size_t max_looped_statements = 2000;
constexpr std::size_t min_states_in_a_group = 8;
// More would fill whole columns of the Jacobian, where a flat model finds a shared sum.
constexpr std::ptrdiff_t max_common_states = 16;

bool may_stay_loops(const syntax::SyntaxTree& tree, const CompileOptions& options) {
    const auto is_served = [](const Definition& definition) {
        using enum Definition::Kind;
        return std::ranges::count(std::array{Constant, Parameter, Let, Function, Output, Equation, Initial},
                                  definition.kind) > 0;
    };
    const auto is_indexed_equation = [](const Definition& definition) {
        return definition.kind == Definition::Kind::Equation && !definition.loops.ranges.empty();
    };
    const auto sets_an_element = [](const auto& given) { return given.first.ends_with(']'); };
    const auto is_constant_array = [&](const Definition& definition) {
        return definition.kind == Definition::Kind::Constant && tree[definition.target].child_count > 0;
    };
    return tree.events.empty() && tree.constraints.empty() && options.functions.empty() &&
           tree.definitions.size() <= max_looped_statements && std::ranges::all_of(tree.definitions, is_served) &&
           std::ranges::any_of(tree.definitions, is_indexed_equation) &&
           !(std::ranges::any_of(options.constants, sets_an_element) &&
             std::ranges::any_of(tree.definitions, is_constant_array));
}

/// It follows the Checker step by step, so that both give the same places to the same names.
class CellChecker {
public:
    CellChecker(const syntax::SyntaxTree& tree, const CompileOptions& options, Source& source, LoopedModel& model)
        : tree_(tree),
          options_(options),
          source_(source),
          outline_(model.outline),
          cells_(model.cells),
          graph_(outline_.graph),
          expander_(tree, resolve_names(tree, options.functions, source), graph_, cells_) {}

    void run() {
        require_for_loops(!source_.has_errors());
        for (int round = 0; round < last_declaration_round; ++round) {
            for (const Definition& definition : tree_.definitions) {
                if (declaration_round(tree_, definition) == round) declare(definition);
            }
        }
        require_for_loops(cells_.states >= min_looped_states);
        expander_.finish_declarations();
        cells_.first_input = parameters_;
        for (const CellStatement& statement : expander_.statements) define(statement);
        require_for_loops(min_states_in_a_group * cells_.rate_groups.size() <= cells_.states);
        set_parameters();
        set_initial_values();
        set_span();
        for (const syntax::Setting& setting : tree_.settings) {
            apply_setting(setting, is_numeric(setting) ? std::optional(number(setting.value)) : std::nullopt,
                          outline_.defaults, source_);
        }
        require_for_loops(!source_.has_errors());
        // It has no random numbers.
        outline_.defaults.set.erase(seed_setting);
        for (const CellStatement& statement : expander_.statements) name(statement);
        outline_.warnings = source_.diagnostics();
    }

private:
    using Is = Definition::Kind;
    using Reading = CellExpander::Reading;

    void declare(const Definition& definition) {
        CellStatement& statement = expander_.declare(definition);
        const std::size_t size = statement.cells.size;
        const auto place = [&](std::size_t& count, std::size_t more) { statement.first = (count += more) - more; };
        if (definition.kind == Is::Equation) place(cells_.states, size * statement.order);
        if (definition.kind == Is::Parameter) place(parameters_, size);
        if (definition.kind == Is::Output) place(cells_.outputs, size);
        if (definition.kind != Is::Constant) return;
        place(constants_, size);
        const auto given = options_.constants.find(tree_.spelling(tree_[definition.target].name));
        if (statement.elements.rank() == 0 && given != options_.constants.end()) statement.given = given->second;
    }

    static void append(std::vector<CellGroup>& groups, std::vector<CellGroup> more) {
        std::ranges::move(more, std::back_inserter(groups));
    }

    void define(const CellStatement& statement) {
        const Definition& definition = *statement.definition;
        if (definition.kind == Is::Let) expander_.check(statement.cells, definition.value);
        if (definition.kind == Is::Equation) define_rates(statement);
        if (definition.kind == Is::Parameter) define_parameters(statement);
        if (definition.kind == Is::Output) define_outputs(statement);
        if (definition.kind != Is::Constant) return;
        const auto values = expander_.tabulate(statement.cells, definition.value);
        require_for_loops(values && !std::isnan(statement.given.value_or(0)) &&
                          std::ranges::none_of(*values, [](double value) { return std::isnan(value); }));
    }

    void define_rates(const CellStatement& statement) {
        std::vector<CellGroup> groups = expander_.groups_of(statement.cells, [&](CellReader& reader) {
            Reading reading{reader.place_of(statement, reader.tape.ordinal())};
            for (std::size_t primes = 1; primes < statement.order; ++primes)
                reading.values.push_back(reader.state(reader.place_of(statement, reader.tape.ordinal(), primes)));
            reading.values.push_back(reader.node(reader.evaluate(statement.definition->value)));
            return reading;
        });
        for (const CellGroup& group : groups) {
            require_for_loops(group.cells() == 1 ||
                              std::ranges::count_if(group.states, &Address::is_common) <= max_common_states);
        }
        append(cells_.rate_groups, std::move(groups));
    }

    void define_outputs(const CellStatement& statement) {
        const syntax::NameId own = tree_[statement.definition->target].name;
        for (const CellStatement& other : expander_.statements)
            require_for_loops(other.order == 0 || tree_[other.definition->target].name != own);
        append(cells_.output_groups, expander_.groups_of(statement.cells, [&](CellReader& reader) {
            return Reading{reader.place_of(statement, reader.tape.ordinal()),
                           {reader.node(reader.evaluate(statement.definition->value))}};
        }));
    }

    /// A number must be finite, and anything else may read only these spaces.
    NodeId fixed_value(CellReader& reader, ExprId expression, Reads allowed) {
        const CellReader::Term term = reader.evaluate(expression);
        if (!term.is_number()) {
            require_for_loops((graph_[term.node].reads & ~allowed) == 0);
            return term.node;
        }
        const auto infinity = reader.tape.number(std::numeric_limits<double>::infinity());
        reader.require(reader.tape.apply(Op::NearZero, term.step, infinity));
        return reader.column(term.step);
    }

    void define_parameters(const CellStatement& statement) {
        std::set<const CellStatement*>& needs = parameter_needs_[&statement];
        append(parameter_groups_, expander_.groups_of(statement.cells, [&](CellReader& reader) {
            const NodeId value = fixed_value(reader, statement.definition->value, reads(Space::Parameter));
            needs.merge(reader.parameters_read);
            return Reading{reader.place_of(statement, reader.tape.ordinal()), {value}};
        }));
    }

    // Each parameter can be set by itself, so each needs its own formula.
    void set_parameters() {
        while (!parameter_needs_.empty()) {
            const auto is_waiting = [&](const CellStatement* other) { return parameter_needs_.contains(other); };
            const auto is_ready = [&](const auto& entry) { return std::ranges::none_of(entry.second, is_waiting); };
            require_for_loops(std::erase_if(parameter_needs_, is_ready) > 0);
        }
        outline_.parameters.resize(parameters_);
        const Nodes values = write_out_cells(graph_, cells_, {std::move(parameter_groups_), {}}, parameters_);
        std::vector<NodeId*> places;
        places.reserve(parameters_);
        for (std::size_t i = 0; i < parameters_; ++i) places.push_back(&(outline_.parameters[i].value = values[i]));
        rewrite_formulas(places, [&](const Nodes& formulas) { return resolve_removable(outline_, formulas); });
    }

    // A statement for one element overrides a `for`, and no state may have two of either kind.
    void set_initial_values() {
        is_started_.resize(cells_.states);
        for (const bool is_single : {false, true}) {
            std::vector<bool> is_set(cells_.states);
            for (const Definition& definition : tree_.definitions) {
                if (definition.kind != Is::Initial || definition.loops.ranges.empty() != is_single) continue;
                auto groups = expander_.groups_of(expander_.cells_of(definition.loops), [&](CellReader& reader) {
                    constexpr Reads allowed = reads(Space::Parameter) | reads(Space::Clock);
                    return Reading{reader.state_named(definition.target),
                                   {fixed_value(reader, definition.value, allowed)}};
                });
                for (const CellGroup& group : groups) {
                    group.places->for_each([&](Places::Cell cell) {
                        const auto state = static_cast<std::size_t>(cell[target_stream]);
                        require_for_loops(!is_set[state]);
                        is_set[state] = is_started_[state] = true;
                    });
                }
                append(cells_.initial_groups, std::move(groups));
            }
        }
    }

    NodeId scalar(ExprId expression) {
        CellReader reader(expander_, {}, {});
        return fixed_value(reader, expression, reads(Space::Parameter));
    }

    double number(ExprId expression) {
        const auto value = graph_.value_of(scalar(expression));
        require_for_loops(value.has_value());
        return *value;
    }

    void set_span() {
        outline_.start = tree_.span ? scalar(tree_.span->from) : Graph::zero;
        outline_.end = tree_.span ? scalar(tree_.span->to) : graph_.constant(default_end);
    }

    void name(const CellStatement& statement) {
        const Is kind = statement.definition->kind;
        if (kind == Is::Output) cells_.names.push_back({statement.elements, 1 + cells_.states + statement.first, 1});
        if (kind == Is::Equation) {
            cells_.names.push_back({statement.elements, 1 + statement.first, statement.order});
            warn_of_states_at_zero(statement);
        }
        if (kind != Is::Constant && kind != Is::Parameter) return;
        outline_.constants.resize(constants_);
        statement.elements.for_each_name([&](std::size_t ordinal, const std::string& text) {
            const std::size_t place = statement.first + ordinal;
            (kind == Is::Constant ? outline_.constants[place] : outline_.parameters[place].name) = text;
        });
    }

    void warn_of_states_at_zero(const CellStatement& statement) {
        const auto first = is_started_.begin() + static_cast<std::ptrdiff_t>(statement.first);
        const auto end = first + static_cast<std::ptrdiff_t>(statement.cells.size * statement.order);
        const auto count = static_cast<std::size_t>(std::count(first, end, false));
        if (count == 0) return;
        const auto earliest = static_cast<std::size_t>(std::find(first, end, false) - first);
        statement.elements.for_each_name([&](std::size_t ordinal, const std::string& text) {
            if (ordinal != earliest / statement.order) return;
            source_.warn(tree_[statement.definition->target].at,
                         missing_initial_values(text + std::string(earliest % statement.order, '\''), count));
        });
    }

    const syntax::SyntaxTree& tree_;
    const CompileOptions& options_;
    Source& source_;
    CheckedModel& outline_;
    CellModel& cells_;
    Graph& graph_;
    CellExpander expander_;
    std::size_t parameters_ = 0;
    std::size_t constants_ = 0;
    std::vector<CellGroup> parameter_groups_;
    std::map<const CellStatement*, std::set<const CellStatement*>> parameter_needs_;
    std::vector<bool> is_started_;
};

}  // namespace

std::optional<LoopedModel> check_as_loops(const syntax::SyntaxTree& tree, const CompileOptions& options,
                                          const Source& source) {
    if (source.has_errors() || !may_stay_loops(tree, options)) return std::nullopt;
    try {
        // An attempt that fails must leave no diagnostics.
        Source copy = source;
        LoopedModel model;
        CellChecker(tree, options, copy, model).run();
        return model;
    } catch (const UnfitForLoops&) {
        return std::nullopt;
    }
}

}  // namespace odec::compiler

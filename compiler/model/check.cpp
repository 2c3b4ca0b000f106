#include "compiler/model/check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "compiler/model/index_reduction.hpp"
#include "compiler/model/settings.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler {
namespace {

using namespace syntax;

class Checker {
public:
    Checker(const SyntaxTree& tree, const CompileOptions& options, Source& source, CheckedModel& model,
            bool keeps_formulas)
        : tree_(tree),
          source_(source),
          model_(model),
          meanings_(resolve_names(tree, options.functions, source)),
          elements_(tree),
          limits_(model.graph, keeps_formulas),
          evaluator_(tree, meanings_, options, elements_, model, source, limits_) {}

    void run(std::vector<Division>* divisions) {
        evaluator_.record_divisions(divisions);
        declare_all();
        evaluator_.finish_declarations();
        started_by_.assign(model_.states.size(), nullptr);
        for (ElementId id = 0; id < elements_.size(); ++id) define_input(id);
        for (ElementId id = 0; id < elements_.size(); ++id) define(id);
        for (const Definition& definition : tree_.definitions) {
            if (definition.kind == Definition::Kind::Initial) set_initial_values(definition);
            if (definition.kind == Definition::Kind::Nonnegative) keep_nonnegative(definition);
        }
        set_histories();
        add_constraints();
        for (const When& event : tree_.events) evaluator_.expand(event.loops, [&](auto) { return add_event(event); });
        set_span();
        evaluator_.delays.resolve_at_start();
        resolve_singularities();
        follow_initial_values();
        evaluator_.delays.question_fixed_times(source_);
        if (!source_.has_errors()) check_whole();
        set_defaults();
        if (model_.states.empty() && !source_.has_errors()) {
            source_.error(whole_file, "the model has no equation; one is written x' = -x");
        }
        source_.throw_if_errors();
        if (model_.dialect == Dialect::Odec) warn_of_missing_initial_values();
    }

private:
    Offset place(const Definition& definition) const { return tree_[definition.target].at; }
    int line(const Definition& definition) const { return source_.line_of(place(definition)); }
    bool fail(const Definition& definition, const std::string& message) {
        source_.error(place(definition), message);
        return false;
    }

    void count_element(Offset at) {
        if (++element_count_ <= max_elements) return;
        source_.refuse(at, fmt::format("the model expands to more than the limit of {} elements", max_elements));
    }

    void declare_all() {
        for (int round = 0; round <= last_declaration_round; ++round) {
            for (const Definition& definition : tree_.definitions) {
                if (declaration_round(tree_, definition) != round) continue;
                if (!evaluator_.expand(definition.loops,
                                       [&](auto bindings) { return declare(definition, bindings); })) {
                    evaluator_.excuse(tree_[definition.target].name);
                }
            }
        }
    }

    bool report_twice(const ElementKey& key, const Definition& one, const Definition& other, std::string_view what) {
        const std::string name = in_quotes(elements_.name(key));
        if (&one == &other) return fail(one, fmt::format("this 'for' gives {} {} more than once", name, what));
        const bool is_later = place(one) > place(other);
        return fail(is_later ? one : other,
                    fmt::format("{} already has {} on line {}", name, what, line(is_later ? other : one)));
    }

    bool declare(const Definition& definition, std::span<const Value> scope) {
        // Evaluating the indices may move the scope.
        const std::vector bindings(scope.begin(), scope.end());
        const auto key = evaluator_.key_of(definition.target);
        if (!key) return false;
        if (const ElementId twin = elements_.find(*key); twin != none) {
            const bool are_equations =
                definition.kind == elements_[twin].kind() &&
                (definition.kind == Definition::Kind::Equation || definition.kind == Definition::Kind::Next);
            return report_twice(*key, definition, *elements_[twin].definition,
                                are_equations ? "an equation" : "a definition");
        }
        count_element(place(definition));
        Element& element = elements_[elements_.add(*key, definition, bindings)];
        if (definition.kind == Definition::Kind::Constant) model_.constants.push_back(elements_.name(*key));
        if (definition.kind == Definition::Kind::Parameter) {
            element.slot = static_cast<std::uint32_t>(model_.parameters.size());
            model_.parameters.push_back({.name = elements_.name(*key)});
        } else if (definition.declares_state()) {
            if (model_.states.empty()) model_.is_map = definition.kind == Definition::Kind::Next;
            if (model_.is_map != (definition.kind == Definition::Kind::Next))
                fail(definition,
                     "a map has no differential equations or unknowns; to change a state at intervals, use 'every'");
            if (definition.kind == Definition::Kind::Unknown) ++model_.unknowns;
            element.slot = static_cast<std::uint32_t>(model_.states.size());
            for (std::size_t primes = 0; primes < elements_.order(element); ++primes) {
                if (primes > 0) count_element(place(definition));
                model_.states.push_back({.name = elements_.name(*key, primes), .line = line(definition)});
            }
        }
        return true;
    }

    // Tables and noises have no formula from which a use could work them out.
    void define_input(ElementId id) {
        Element& element = elements_[id];
        if (element.kind() == Definition::Kind::Table) evaluator_.define_table(id);
        if (element.kind() != Definition::Kind::Noise) return;
        element.value = {0, evaluator_.randomness.add_noise(elements_.name(element.key), place(*element.definition))};
        element.stage = Element::Stage::Done;
    }

    void define(ElementId id) {
        if (elements_[id].kind() == Definition::Kind::Table || elements_[id].kind() == Definition::Kind::Noise) return;
        const Value value = evaluator_.definition_of(id);
        const Element& element = elements_[id];
        if (element.kind() == Definition::Kind::Unknown) {
            model_.states[element.slot].initial = evaluator_.node(value);
        } else if (element.definition->declares_state()) {
            const std::size_t last = element.slot + elements_.order(element) - 1;
            for (std::size_t i = element.slot; i < last; ++i) model_.states[i].rate = model_.graph.state(i + 1);
            model_.states[last].rate = evaluator_.node(value);
        } else if (element.kind() == Definition::Kind::Output) {
            ElementKey namesake = element.key;
            namesake.symbol = symbol_of(name_of(namesake.symbol));
            const ElementId other = elements_.find(namesake);
            if (other != none && elements_[other].definition->declares_state() && model_.dialect == Dialect::Odec) {
                fail(*element.definition,
                     in_quotes(elements_.name(namesake)) + " is a state, so it is already a column");
            }
            model_.outputs.push_back({elements_.name(element.key), evaluator_.node(value)});
        } else if (element.kind() != Definition::Kind::Let) {
            if (value.is_number() && std::isnan(value.number) && model_.dialect != Dialect::Sbml) {
                fail(*element.definition,
                     "the value of " + in_quotes(elements_.name(element.key)) + " is not a number");
            }
            if (element.kind() == Definition::Kind::Parameter)
                model_.parameters[element.slot].value = evaluator_.node(value);
        }
    }

    ElementId find_target(const Definition& definition) {
        const auto key = evaluator_.key_of(definition.target);
        return key ? evaluator_.find(*key, place(definition)) : none;
    }

    // The state that a target with this element names; none after an error.
    std::uint32_t state_of(const Definition& definition, ElementId id) {
        if (id == none) return none;
        const Element& element = elements_[id];
        const std::size_t primes = tree_[definition.target].primes;
        if (primes < elements_.order(element)) return static_cast<std::uint32_t>(element.slot + primes);
        if (tree_.excused.contains(name_of(element.key.symbol))) return none;
        const std::string name = elements_.name(element.key, primes);
        if (element.kind() == Definition::Kind::Equation) {
            fail(definition, fmt::format("{} is not a state: the equation on line {} is only of order {}", name,
                                         line(*element.definition), elements_.order(element)));
        } else {
            fail(definition, fmt::format("{} is not a state{}: see its definition on line {}", in_quotes(name),
                                         definition.kind == Definition::Kind::Jump ? " or a parameter" : "",
                                         line(*element.definition)));
        }
        return none;
    }

    // A statement for one element goes before a `for` that covers it too.
    void set_initial_values(const Definition& definition) {
        evaluator_.expand(definition.loops, [&](auto) {
            const ElementId id = find_target(definition);
            const std::uint32_t state = state_of(definition, id);
            if (state == none) return false;
            if (const Definition* other = started_by_[state]) {
                if (other->loops.ranges.empty() == definition.loops.ranges.empty()) {
                    return report_twice(elements_[id].key, definition, *other, "an initial value");
                }
                if (other->loops.ranges.empty()) return true;
            }
            const Value value = evaluator_.evaluate(definition.value);
            started_by_[state] = &definition;
            model_.states[state].initial = evaluator_.node(value);
            return !value.is_number() || std::isfinite(value.number) ||
                   fail(definition, fmt::format("the initial value of {} is {}", in_quotes(model_.states[state].name),
                                                std::isnan(value.number) ? "not a number" : "infinite"));
        });
    }

    void set_histories() {
        std::vector<const Definition*> given_by(model_.states.size());
        const auto set_history = [&](const Definition& definition) {
            const ElementId id = find_target(definition);
            const std::uint32_t state = state_of(definition, id);
            if (state == none) return false;
            if (const Definition* other = std::exchange(given_by[state], &definition))
                return report_twice(elements_[id].key, definition, *other, "a history");
            const NodeId value = evaluator_.node(evaluator_.evaluate(definition.value));
            if (model_.graph.depends_on(value, Space::State) || model_.graph.depends_on(value, Space::Extra))
                return fail(definition, "a history can use t and parameters, but no state or noise");
            evaluator_.delays.set_history(state, value);
            if (started_by_[state] != nullptr || is_unknown(state)) return true;
            started_by_[state] = &definition;
            model_.states[state].initial = value;
            return true;
        };
        for (const Definition& definition : tree_.definitions) {
            if (definition.kind == Definition::Kind::History)
                evaluator_.expand(definition.loops, [&](auto) { return set_history(definition); });
        }
    }

    bool is_unknown(std::size_t state) const { return state + model_.unknowns >= model_.states.size(); }

    void add_constraints() {
        Nodes values;
        for (const Constraint& constraint : tree_.constraints) {
            evaluator_.expand(constraint.loops, [&](auto) {
                count_element(constraint.at);
                values.push_back(evaluator_.node(evaluator_.evaluate(constraint.value)));
                constraint_places_.push_back(constraint.at);
                return true;
            });
        }
        if (source_.has_errors()) return;
        if (values.size() != model_.unknowns) {
            const auto unknown = std::ranges::find(tree_.definitions, Definition::Kind::Unknown, &Definition::kind);
            return source_.error(values.size() > model_.unknowns ? constraint_places_.back() : place(*unknown),
                                 fmt::format("the number of constraints ({}) must be that of the unknowns ({})",
                                             values.size(), model_.unknowns));
        }
        for (std::size_t k = 0; k < values.size(); ++k) {
            State& state = model_.states[model_.states.size() - values.size() + k];
            // A fast reaction of SBML whose rate is 0 does not run.
            const bool is_idle = model_.dialect == Dialect::Sbml && values[k] == Graph::zero;
            state.rate = is_idle
                             ? model_.graph.make(Op::Sub, state.initial, model_.graph.state(model_.first_unknown() + k))
                             : values[k];
            state.line = source_.line_of(constraint_places_[k]);
        }
    }

    void check_index() {
        if (!model_.noises.empty())
            return source_.error(constraint_places_[0], "a model with noise cannot have constraints");
        const auto left_over = reduce_index(model_);
        if (!left_over) return;
        source_.error(constraint_places_[left_over->constraint],
                      fmt::format("the constraints do not determine {}, and nor do their derivatives up to an index of "
                                  "{}. This one adds nothing to the others, or contradicts them",
                                  in_quotes(model_.states[model_.first_unknown() + left_over->unknown].name),
                                  max_constraint_index));
    }

    void check_schedules() {
        const std::vector<bool> changes = model_.changing_parameters();
        if (std::ranges::count(changes, true) == 0) return;
        for (const Schedule& schedule : model_.schedules) {
            for (const NodeId id : model_.graph.subgraph(schedule.timings).nodes) {
                const Node node = model_.graph[id];
                if (node.op != Op::Variable || !changes[node.index]) continue;
                source_.error(
                    static_cast<Offset>(schedule.event.place),
                    fmt::format(
                        "a schedule is fixed at the start, but an event changes {}; write 'when t >= ...' instead",
                        in_quotes(model_.parameters[node.index].name)));
            }
        }
    }

    // What only the whole model shows.
    void check_whole() {
        evaluator_.delays.resolve(source_);
        evaluator_.randomness.resolve(source_);
        if (model_.unknowns > 0) check_index();
        if (!model_.schedules.empty()) check_schedules();
    }

    // Rates and outputs stay as written, for `odec show`, until they are lowered.
    void resolve_singularities() {
        if (source_.has_errors()) return;
        std::vector<NodeId*> places;
        places.reserve(model_.parameters.size() + model_.states.size());
        for (Parameter& parameter : model_.parameters) places.push_back(&parameter.value);
        for (State& state : model_.states) places.push_back(&state.initial);
        for (Event& event : model_.events) {
            places.push_back(&event.condition);
            for (Assignment& assignment : event.assignments) places.push_back(&assignment.value);
        }
        for (Schedule& schedule : model_.schedules) {
            for (Assignment& assignment : schedule.event.assignments) places.push_back(&assignment.value);
        }
        rewrite_formulas(places, [&](const Nodes& formulas) { return resolve_removable(model_, formulas); });
    }

    // In an initial value, a state stands for its own initial value.
    void follow_initial_values() {
        Graph& graph = model_.graph;
        Nodes written;
        // An unknown's value is only a guess.
        for (std::size_t i = 0; i < model_.states.size(); ++i)
            written.push_back(is_unknown(i) ? Graph::zero : model_.states[i].initial);
        model_.initial_reads = {graph, written};
        constexpr NodeId open = no_node - 1;
        Nodes image;
        const auto image_of = [&](NodeId id) { return graph.depends_on(id, Space::State) ? image[id] : id; };
        const std::size_t size = graph.size();
        for (State& state : model_.states) {
            if (!graph.depends_on(state.initial, Space::State)) continue;
            image.resize(size, no_node);
            for (Nodes path{state.initial}; !path.empty();) {
                const NodeId id = path.back();
                Node node = graph[id];
                if (node.op == Op::Variable) node.operand[node.arity++] = model_.states[node.index].initial;
                image[id] = open;
                const auto operands = node.operands();
                const auto next =
                    std::ranges::find_if(operands, [&](NodeId operand) { return image_of(operand) >= open; });
                if (next == operands.end()) {
                    for (std::size_t i = 0; i < node.arity; ++i) node.operand[i] = image_of(node.operand[i]);
                    image[id] = node.op == Op::Variable ? node.operand[0] : graph.remake(id, node.operand);
                    path.pop_back();
                } else if (image[*next] == open) {
                    return report_initial_cycle(std::span(std::ranges::find(path, *next), path.end()));
                } else {
                    path.push_back(*next);
                }
            }
            state.initial = image[state.initial];
        }
    }

    void report_initial_cycle(std::span<const NodeId> path) {
        constexpr std::size_t longest = 500;
        std::string members;
        std::size_t state = 0;
        for (const NodeId id : path) {
            if (model_.graph[id].op != Op::Variable || members.size() > longest) continue;
            state = model_.graph[id].index;
            members += model_.states[state].name + " -> ";
        }
        source_.error(started_by_[state] != nullptr ? place(*started_by_[state]) : whole_file,
                      "these initial values form a cycle: " + members + members.substr(0, members.find(' ')));
    }

    void warn_of_missing_initial_values() {
        for (ElementId id = 0; id < elements_.size();) {
            const Definition* definition = elements_[id].definition;
            std::vector<std::size_t> missing;
            for (; id < elements_.size() && elements_[id].definition == definition; ++id) {
                for (std::size_t i = 0; i < elements_.order(elements_[id]); ++i) {
                    if (started_by_[elements_[id].slot + i] == nullptr) missing.push_back(elements_[id].slot + i);
                }
            }
            if (missing.empty() || definition->kind == Definition::Kind::Unknown) continue;
            source_.warn(place(*definition), missing_initial_values(model_.states[missing[0]].name, missing.size()));
        }
    }

    void keep_nonnegative(const Definition& definition) {
        const auto keep = [&](ElementId id) {
            const std::uint32_t state = state_of(definition, id);
            if (state != none && is_unknown(state))
                return fail(definition, "an unknown follows from the constraints, so it cannot be held at zero");
            if (state != none) model_.states[state].nonnegative = true;
            return state != none;
        };
        const Meaning& meaning = meanings_[definition.target];
        if (meaning.kind != Meaning::Kind::Symbol) return;
        if (tree_[definition.target].child_count > 0) {
            evaluator_.expand(definition.loops, [&](auto) { return keep(find_target(definition)); });
            return;
        }
        // A bare name covers all its elements but the boundary values.
        std::vector<ElementId> members = elements_.family(meaning.index);
        const auto is_boundary = [&](ElementId id) { return !elements_[id].definition->declares_state(); };
        if (!std::ranges::all_of(members, is_boundary)) std::erase_if(members, is_boundary);
        for (const ElementId id : members) {
            if (!keep(id)) break;
        }
    }

    bool add_event(const When& when) {
        count_element(when.at);
        Event event{.stops = when.stops, .line = source_.line_of(when.at), .place = when.at};
        if (when.condition != none) event.condition = evaluator_.node(evaluator_.evaluate(when.condition));
        if (when.wait != none) event.wait = evaluator_.node(evaluator_.evaluate(when.wait));
        if (when.wait != none && model_.graph.value_of(event.wait).value_or(0) < 0)
            source_.error(tree_[when.wait].at, "an event cannot take effect before it fires");
        std::set<std::pair<Space, std::size_t>> targets;
        bool sound = true;
        for (const Definition& jump : when.jumps) {
            sound &= evaluator_.expand(jump.loops, [&](auto) {
                count_element(place(jump));
                const ElementId id = find_target(jump);
                const bool is_parameter =
                    id != none && elements_[id].kind() == Definition::Kind::Parameter && tree_[jump.target].primes == 0;
                const Space space = is_parameter ? Space::Parameter : Space::State;
                const std::uint32_t index = is_parameter ? elements_[id].slot : state_of(jump, id);
                if (index == none) return false;
                event.assignments.push_back({space, index, evaluator_.node(evaluator_.evaluate(jump.value))});
                if (jump.factor != none)
                    event.assignments.back().factor = evaluator_.node(evaluator_.evaluate(jump.factor));
                return targets.emplace(space, index).second ||
                       fail(jump, "this event sets " + in_quotes(elements_.name(elements_[id].key)) + " twice");
            });
        }
        if (when.priority != none) event.priority = evaluator_.node(evaluator_.evaluate(when.priority));
        if (when.tie_breaker != none) event.tie_breaker = evaluator_.node(evaluator_.evaluate(when.tie_breaker));
        event.semantics = {when.holds_values ? event.assignments.size() : 0, when.persists, when.fires_at_start};
        if (when.condition != none) {
            model_.events.push_back(std::move(event));
        } else {
            model_.schedules.push_back({std::move(event), timings_of(when), when.period != none});
        }
        return sound;
    }

    Nodes timings_of(const When& when) {
        Nodes timings;
        for (const ExprId part : when.period != none ? std::vector{when.period, when.first, when.last} : when.times) {
            const Value value = part != none ? evaluator_.evaluate(part) : Value{std::nan("")};
            timings.push_back(evaluator_.node(value));
            if (part == none) continue;
            if (!model_.graph.is_invariant(timings.back())) {
                source_.error(tree_[part].at,
                              "a schedule cannot depend on a state or on t; write 'when t >= ...' instead");
            } else if (!std::isfinite(value.number) ||
                       (part == when.period && value.is_number() && value.number <= 0)) {
                source_.error(tree_[part].at,
                              part == when.period ? "a period must be positive and finite" : "a time must be finite");
            }
        }
        return timings;
    }

    void set_span() {
        model_.end = model_.graph.constant(default_end);
        if (!tree_.span) return;
        const auto bound = [&](ExprId expression) {
            const Value value = evaluator_.evaluate(expression);
            const NodeId node = evaluator_.node(value);
            if (!model_.graph.is_invariant(node))
                source_.error(tree_[expression].at, "the span cannot depend on a state or on t");
            if (!std::isfinite(value.number)) source_.error(tree_[expression].at, "the span must be finite");
            return node;
        };
        model_.start = bound(tree_.span->from);
        model_.end = bound(tree_.span->to);
    }

    void set_defaults() {
        for (const Setting& setting : tree_.settings) {
            std::optional<double> number;
            if (is_numeric(setting)) {
                const Value value = evaluator_.evaluate(setting.value);
                number = evaluator_.constant(value, tree_[setting.value].at, "a setting");
                if (number && model_.graph.is_precise())
                    model_.precise_settings[setting.key] =
                        model_.graph.precise_value_of(evaluator_.node(value)).value_or(*number);
            }
            apply_setting(setting, number, model_.defaults, source_);
        }
        // As a parameter's own value, the seed reaches every kind of run.
        if (const auto seed = model_.defaults.set.extract(seed_setting)) {
            const auto parameter = std::ranges::find(model_.parameters, seed.key(), &Parameter::name);
            if (parameter != model_.parameters.end()) parameter->value = model_.graph.constant(seed.mapped());
        }
    }

    const SyntaxTree& tree_;
    Source& source_;
    CheckedModel& model_;
    std::vector<Meaning> meanings_;
    Elements elements_;
    ConstantLimits limits_;
    Evaluator evaluator_;
    std::vector<const Definition*> started_by_;  // The statement that gave each state its initial value.
    std::vector<Offset> constraint_places_;
    std::size_t element_count_ = 0;
};

}  // namespace

int declaration_round(const SyntaxTree& tree, const Definition& definition) {
    if (definition.kind == Definition::Kind::Function || !definition.declares()) return -1;
    if (definition.kind == Definition::Kind::Unknown) return last_declaration_round;
    if (definition.kind != Definition::Kind::Constant && definition.kind != Definition::Kind::Let) return 3;
    if (tree[definition.target].child_count == 0 && definition.loops.ranges.empty()) return 0;
    return definition.kind == Definition::Kind::Constant ? 1 : 2;
}

std::string missing_initial_values(const std::string& first, std::size_t count) {
    if (count == 1) return fmt::format("the state {} has no initial value, and starts at 0", first);
    return fmt::format("the state {} and {} more of this statement have no initial value, and start at 0", first,
                       count - 1);
}

CheckedModel check(const SyntaxTree& tree, Dialect dialect, const CompileOptions& options, Source& source,
                   std::vector<Division>* divisions) {
    const auto run = [&](bool keeps_formulas) {
        CheckedModel model{.graph = Graph(source.precise_constants.has_value())};
        model.dialect = dialect;
        if (divisions != nullptr) divisions->clear();
        Checker(tree, options, source, model, keeps_formulas).run(divisions);
        model.warnings = source.diagnostics();
        return model;
    };
    try {
        return run(false);
    } catch (const ConstantLimits::FormulasNeeded&) {
        return run(true);
    }
}

}  // namespace odec::compiler

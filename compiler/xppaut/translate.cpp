#include "compiler/xppaut/translate.hpp"

#include <algorithm>

#include "compiler/syntax/writer.hpp"
#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/chains.hpp"
#include "compiler/xppaut/cycles.hpp"
#include "compiler/xppaut/divisors.hpp"
#include "compiler/xppaut/events.hpp"
#include "compiler/xppaut/networks.hpp"
#include "compiler/xppaut/past.hpp"
#include "compiler/xppaut/sizes.hpp"
#include "compiler/xppaut/tables.hpp"

namespace odec::compiler::xppaut {
namespace {

using Kind = Declaration::Kind;
using Native = Definition::Kind;

class Translator {
public:
    Translator(Context& context, Draws& draws)
        : context_(context),
          tree_(context.tree),
          formulas_(context),
          draws_(draws),
          is_map_(context.file.options.is_map()) {}

    void run() {
        for (const Declaration& declaration : context_.file.declarations) translate(declaration);
        translate_tables(context_, formulas_);
        // A special must know which of its tables are random, and that may come from a derived parameter.
        hold_draws(true);
        for (const Declaration& declaration : context_.file.declarations) {
            if (declaration.kind == Kind::Special && !translate_special(declaration, context_))
                tree_.excused.insert(tree_.intern(Context::function_name(declaration.name)));
        }
        hold_draws(false);
        add_markov_variables();
        // The last initial value wins, but an array's formula goes before them all.
        for (const bool of_arrays : {false, true}) {
            for (const Declaration& declaration : context_.file.declarations) {
                if (declaration.kind >= Kind::Start && (declaration.kind == Kind::ArrayStart) == of_arrays)
                    set_start(declaration);
            }
        }
        const Values given = starts_;
        freeze_derived(context_, starts_);
        translate_events(context_, formulas_, draws_, starts_);
        translate_histories(context_, formulas_, draws_, given);
        for (const auto& [name, value] : starts_) {
            tree_.definitions.push_back({Native::Initial, tree_.name(start_places_[name], name), value});
        }

        interpolate_random_tables(context_);
        fix_sizes(context_);
    }

private:
    void set_start(const Declaration& declaration) {
        const Declaration* state = context_.find(declaration.name);
        const NameId name = tree_.intern(state != nullptr ? state->name : declaration.name);
        start_places_[name] = declaration.at;
        starts_[name] = declaration.kind == Kind::ArrayStart ? draws_.once(formulas_.read(declaration.formula))
                                                             : tree_.number(declaration.at, declaration.value);
    }

    void add_state(const Declaration& state, ExprId value) {
        context_.define(is_map_ ? Native::Next : Native::Equation, state.at, state.name, value);
        starts_[tree_.intern(state.name)] = tree_.number(state.at, 0);
        start_places_[tree_.intern(state.name)] = state.at;
    }

    // Of what is computed once before the run, or else of what is computed all along.
    void hold_draws(bool before_run) {
        if (!context_.has_draws()) return;
        // Holding a draw adds definitions.
        const std::vector<Definition> definitions = tree_.definitions;
        for (std::size_t i = 0; i < definitions.size(); ++i) {
            const Native kind = definitions[i].kind;
            const ExprId value = definitions[i].value;
            const bool is_derived =
                kind == Native::Let && context_.is_kind(tree_[definitions[i].target].name, Kind::Derived);
            const bool is_once = is_derived || kind == Native::Unknown;
            const bool is_running = kind == Native::Let || kind == Native::Equation || kind == Native::Output;
            if (before_run ? !is_once : !is_running) continue;
            const ExprId held = is_once ? draws_.once(value) : draws_.at_each_step(value);
            tree_.definitions[i].value = held;
        }
        if (before_run) return;
        for (syntax::Constraint& constraint : tree_.constraints)
            constraint.value = draws_.at_each_step(constraint.value);
    }

    // Their columns follow those of the equations. In a map they move just before each step, which reads the new
    // values.
    void add_markov_variables() {
        Values moved;
        for (const Declaration& markov : context_.file.declarations) {
            if (markov.kind != Kind::Markov) continue;
            if (const std::string method = context_.file.options.method_without_draws(); !method.empty()) {
                context_.source.warn(markov.at, "under " + in_quotes(method) +
                                                    " XPPAUT never moves a Markov variable; odec does, every dt");
            }
            const ExprId next = next_markov_value(markov, context_, formulas_);
            if (is_map_) {
                const std::string name = context_.fresh_name(markov.name);
                context_.define(Native::Let, markov.at, name, next);
                moved[tree_.intern(markov.name)] = context_.name(markov.at, name);
                add_state(markov, context_.name(markov.at, name));
            } else {
                draws_.renew(markov.at, markov.name, draws_.after_start(next, context_.name(markov.at, markov.name)));
                add_state(markov, tree_.number(markov.at, 0));
            }
        }
        if (!moved.empty()) substitute_in_map(moved);
    }

    // In all the equations at once, so that they go on sharing their fixed variables, and the draws in those.
    void substitute_in_map(const Values& values) {
        std::vector<std::size_t> places;
        std::vector<ExprId> formulas;
        for (std::size_t i = 0; i < tree_.definitions.size(); ++i) {
            const Definition& definition = tree_.definitions[i];
            if (definition.kind != Native::Next || values.contains(tree_[definition.target].name)) continue;
            places.push_back(i);
            formulas.push_back(definition.value);
        }
        const ExprId all = substitute(context_, context_.call(0, "All", formulas), values, Fixed::Refreshed);
        for (std::size_t k = 0; k < places.size(); ++k) tree_.definitions[places[k]].value = tree_.children(all)[k];
    }

    // An aux may repeat any name, so its name in the tree is not always that of its column.
    void add_output(const Declaration& aux) {
        const bool is_taken = aux.name == "t" || !output_names_.insert(aux.name).second;
        context_.define(Native::Output, aux.at, is_taken ? context_.fresh_name(aux.name) : aux.name,
                        formulas_.read(aux.formula));
    }

    // XPPAUT takes a blank for part of an argument's name, so the formula finds a global of that name instead.
    void add_function(const Declaration& function) {
        std::vector<std::string> arguments = function.arguments;
        for (const auto [index, at] : function.blank_arguments) {
            std::string& name = arguments[index];
            if (context_.find(name) == nullptr && !is_among(name, {"t", "pi"})) continue;
            context_.source.warn(at, "after a blank XPPAUT does not see the argument " + in_quotes(name) +
                                         ", and reads the global of that name rather than the value passed; odec does "
                                         "the same");
            name = context_.fresh_name(name);
        }
        context_.define_function(function.at, Context::function_name(function.name), arguments,
                                 formulas_.read(function.formula, arguments));
    }

    void translate(const Declaration& declaration) {
        const std::string& name = declaration.name;
        const Offset at = declaration.at;
        const bool is_function = declaration.kind >= Kind::Function && declaration.kind <= Kind::Special;
        // What the translation itself calls must keep its meaning.
        if (is_function && is_among(name, {"if", "sum", "mod", "min", "max", "abs"})) {
            return context_.source.error(at, in_quotes(name) + " is a built-in function");
        }
        switch (declaration.kind) {
            case Kind::Parameter:
            case Kind::Noise:
            case Kind::Number: context_.define_value(declaration); break;
            case Kind::Derived:
            case Kind::Fixed: context_.define(Native::Let, at, name, formulas_.read(declaration.formula)); break;
            case Kind::Equation: add_state(declaration, formulas_.read(declaration.formula)); break;
            case Kind::Unknown: context_.define(Native::Unknown, at, name, formulas_.read(declaration.formula)); break;
            case Kind::Constraint: tree_.constraints.push_back({at, formulas_.read(declaration.formula)}); break;
            case Kind::Function: add_function(declaration); break;
            case Kind::Aux: add_output(declaration); break;
            default: break;
        }
    }

    Context& context_;
    syntax::SyntaxTree& tree_;
    Formulas formulas_;
    Draws& draws_;
    bool is_map_;
    Values starts_;
    std::unordered_map<NameId, Offset> start_places_;
    std::unordered_set<std::string> output_names_;
};

template <class Number>
std::map<std::string, Number> in_lower_case(const std::map<std::string, Number>& values) {
    std::map<std::string, Number> lowered;
    for (const auto& [name, value] : values) {
        const std::u32string characters = from_utf8(name);
        lowered[Text(characters, 0, static_cast<Offset>(characters.size())).str()] = value;
    }
    return lowered;
}

// The checker knows where white noise may stand. If something else is wrong, that shows again without it.
bool is_sound_with_white_noise(const Context& context, const CompileOptions& options) {
    try {
        Source trial = context.source;
        check(context.tree, Dialect::Xppaut, options, trial);
        return true;
    } catch (const ModelError&) {
        return false;
    }
}

// XPPAUT holds a wiener over each step. Only under Euler's method is that Itô's white noise.
void choose_noise(const Context& context, Draws& draws, const CompileOptions& options) {
    if (!draws.has_white_noise()) return;
    const RunOptions& run = context.file.options;
    if (!run.euler_step()) {
        draws.hold_noises("the method is not Euler's");
    } else if (run.runs_backward()) {
        draws.hold_noises("the run goes backward");
    } else if (!context.tree.constraints.empty()) {
        draws.hold_noises("the model has algebraic equations");
    } else if (!is_sound_with_white_noise(context, options)) {
        draws.hold_noises("one is read outside the equations, or not linearly");
    }
}

enum class Cycles : std::uint8_t { Refused, Solved };

/// Nothing if cycles are to be solved, and there is none or one cannot be.
std::optional<CheckedModel> translate_file(Source& source, const CompileOptions& options, syntax::SyntaxTree& tree,
                                           Cycles cycles) {
    // Guarding one division can bring the next zero to light.
    constexpr int most_guard_rounds = 10;
    File file = read_declarations(source);
    Context context(file, tree, source);
    Draws draws(context);
    Translator(context, draws).run();
    file.options.apply(tree, draws.is_noisy(), source);
    tree.comments = std::move(file.comments);
    // Whatever else is wrong with such a file follows from the feature.
    if (file.is_refused) source.throw_if_errors();
    std::vector<std::pair<NameId, ExprId>> cuts;
    if (cycles == Cycles::Solved && !file.options.is_map()) cuts = cut_cycles(context);
    if (!source.has_errors()) choose_noise(context, draws, options);
    if (cycles == Cycles::Solved && (cuts.empty() || !settle_cycles(context, cuts, options))) return std::nullopt;
    // Random numbers go by the order of the statements, and a conversion must draw the same ones.
    if (context.has_draws() || draws.is_noisy()) syntax::put_in_written_order(tree);

    CheckedModel model;
    for (int round = 0; round <= most_guard_rounds; ++round) {
        std::vector<Division> divisions;
        model = check(tree, Dialect::Xppaut, options, source, &divisions);
        if (round == most_guard_rounds || !guard_zero_divisors(model, divisions, context)) break;
    }
    model.euler_step = file.options.euler_step();
    auto output = model.outputs.begin();
    for (const Declaration& declaration : file.declarations) {
        if (declaration.kind == Kind::Aux) output++->name = declaration.name;
    }
    return model;
}

}  // namespace

CheckedModel translate(Source& source, CompileOptions options, syntax::SyntaxTree& tree) {
    options.constants = in_lower_case(options.constants);
    if (source.precise_constants) source.precise_constants = in_lower_case(*source.precise_constants);
    Source unread = source;
    std::exception_ptr fault;
    // Only the checker sees through indices, so only its refusal shows that a cycle is real.
    for (const Cycles cycles : {Cycles::Refused, Cycles::Solved}) {
        try {
            if (auto model = translate_file(source, options, tree, cycles)) return std::move(*model);
        } catch (const ModelError&) {
            if (!fault) fault = std::current_exception();
        }
        std::swap(source, unread);
        tree = {};
    }
    std::rethrow_exception(fault);
}

}  // namespace odec::compiler::xppaut

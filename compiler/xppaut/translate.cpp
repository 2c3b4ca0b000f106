#include "compiler/xppaut/translate.hpp"

#include <algorithm>

#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/divisors.hpp"
#include "compiler/xppaut/events.hpp"
#include "compiler/xppaut/networks.hpp"
#include "compiler/xppaut/sizes.hpp"

namespace odec::compiler::xppaut {
namespace {

using Kind = Declaration::Kind;
using Native = Definition::Kind;

class Translator {
public:
    explicit Translator(Context& context) : context_(context), tree_(context.tree), formulas_(context) {}

    void run() {
        for (const Declaration& declaration : context_.file.declarations) translate(declaration);
        // The last initial value wins, but an array's formula goes before them all.
        for (const Kind kind : {Kind::Start, Kind::ArrayStart}) {
            for (const Declaration& declaration : context_.file.declarations) {
                if (declaration.kind == kind) set_start(declaration);
            }
        }
        freeze_derived(context_, starts_);
        translate_events(context_, formulas_, starts_);
        for (const auto& [name, value] : starts_) {
            tree_.definitions.push_back({Native::Initial, tree_.name(start_places_[name], name), value});
        }

        fix_sizes(context_);
    }

private:
    void set_start(const Declaration& declaration) {
        const Declaration* state = context_.find(declaration.name);
        const NameId name = tree_.intern(state != nullptr ? state->name : declaration.name);
        start_places_[name] = declaration.at;
        starts_[name] = declaration.kind == Kind::Start ? tree_.number(declaration.at, declaration.value)
                                                        : formulas_.read(declaration.formula);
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
        bool is_defined = true;
        switch (declaration.kind) {
            case Kind::Parameter:
            case Kind::Number: context_.define_value(declaration); break;
            case Kind::Derived:
            case Kind::Fixed: context_.define(Native::Let, at, name, formulas_.read(declaration.formula)); break;
            case Kind::Equation:
                context_.define(Native::Equation, at, name, formulas_.read(declaration.formula));
                starts_[tree_.intern(name)] = tree_.number(at, 0);
                start_places_[tree_.intern(name)] = at;
                break;
            case Kind::Function: add_function(declaration); break;
            case Kind::Table: is_defined = translate_table(declaration, context_, formulas_); break;
            case Kind::Special: is_defined = translate_special(declaration, context_); break;
            case Kind::Aux: add_output(declaration); break;
            default: break;
        }
        if (!is_defined) tree_.excused.insert(tree_.intern(name));
    }

    Context& context_;
    syntax::SyntaxTree& tree_;
    Formulas formulas_;
    Values starts_;
    std::unordered_map<NameId, Offset> start_places_;
    std::unordered_set<std::string> output_names_;
};

std::map<std::string, double> in_lower_case(const std::map<std::string, double>& values) {
    std::map<std::string, double> lowered;
    for (const auto& [name, value] : values) {
        const std::u32string characters = from_utf8(name);
        lowered[Text(characters, 0, static_cast<Offset>(characters.size())).str()] = value;
    }
    return lowered;
}

}  // namespace

CheckedModel translate(Source& source, CompileOptions options, syntax::SyntaxTree& tree) {
    // Guarding one division can bring the next zero to light.
    constexpr int most_guard_rounds = 10;
    options.constants = in_lower_case(options.constants);
    File file = read_declarations(source);
    Context context(file, tree, source);
    Translator(context).run();
    file.options.apply(tree, source);
    tree.comments = std::move(file.comments);
    // Whatever else is wrong with such a file follows from the feature.
    if (file.is_refused) source.throw_if_errors();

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

}  // namespace odec::compiler::xppaut

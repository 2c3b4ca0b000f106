#include "compiler/xppaut/sizes.hpp"

#include <algorithm>
#include <utility>

#include "compiler/text/unicode.hpp"

namespace odec::compiler::xppaut {
namespace {

using Kind = Declaration::Kind;

// The parts of an expression that must be constant. That holds for the arguments of the `sized` functions too.
void add_sizes(const syntax::SyntaxTree& tree, ExprId id, const std::unordered_set<NameId>& sized,
               std::vector<ExprId>& sizes) {
    const Expression& part = tree[id];
    const auto children = tree.children(id);
    const bool is_sum = part.kind == Expression::Kind::Sum;
    if (!is_sum && part.kind != Expression::Kind::Name && !sized.contains(part.name)) return;
    for (std::size_t i = 0; i < children.size(); ++i) {
        if (!is_sum || i != 2) sizes.push_back(children[i]);
    }
}

// The functions with an argument that ends up in a size, if that takes only a few calls.
std::unordered_set<NameId> sized_functions(Context& context) {
    constexpr int most_rounds = 8;
    const syntax::SyntaxTree& tree = context.tree;
    std::unordered_set<NameId> sized;
    for (int round = 0; round < most_rounds; ++round) {
        const std::size_t before = sized.size();
        for (const Definition& definition : tree.definitions) {
            if (definition.kind != Definition::Kind::Function) continue;
            std::vector<ExprId> sizes;
            for (const ExprId id : tree.descendants(definition.value)) add_sizes(tree, id, sized, sizes);
            const auto names = context.names_reached(sizes, [](NameId) { return false; });
            // A sum's index is constant already.
            const auto may_vary = [&](NameId name) {
                return context.is_argument(definition, name) && tree.spelling(name) != "I";
            };
            if (std::ranges::any_of(names, may_vary)) sized.insert(tree[definition.target].name);
        }
        if (sized.size() == before) break;
    }
    return sized;
}

}  // namespace

void fix_sizes(Context& context) {
    syntax::SyntaxTree& tree = context.tree;
    const std::unordered_set<NameId> sized = sized_functions(context);
    std::vector<ExprId> sizes;
    for (ExprId id = 0; id < tree.size(); ++id) add_sizes(tree, id, sized, sizes);
    const std::vector<NameId> reached = context.names_reached(sizes);
    std::unordered_set<NameId> fixed(reached.begin(), reached.end());
    for (const NameId name : context.random_constants) fixed.erase(name);
    for (const syntax::When& event : tree.events) {
        for (const Definition& jump : event.jumps) fixed.erase(tree[jump.target].name);
    }
    for (Definition& definition : tree.definitions) {
        if (definition.kind == Definition::Kind::Parameter && fixed.contains(tree[definition.target].name))
            definition.kind = Definition::Kind::Constant;
    }
}

void freeze_derived(Context& context, Values starts) {
    syntax::SyntaxTree& tree = context.tree;
    const NameId time = tree.intern("t");
    const ExprId start_time = starts[time] = tree.number(0, context.file.options.start());
    std::vector<std::pair<const Declaration*, std::size_t>> derived;
    std::vector<ExprId> roots;
    for (const Declaration& declaration : context.file.declarations) {
        if (declaration.kind != Kind::Derived && declaration.kind != Kind::Table) continue;
        const std::string name = (declaration.kind == Kind::Table ? "Formula_" : "") + declaration.name;
        roots.push_back(context.name(declaration.at, name));
        if (const auto& found = context.definitions_of(tree.intern(name)); !found.empty())
            derived.emplace_back(&declaration, found[0]);
    }
    if (std::ranges::none_of(context.names_reached(roots), [&](NameId name) { return starts.contains(name); })) return;
    for (const auto& [declaration, index] : derived) {
        // In a table, t is the argument.
        starts[time] = start_time;
        if (declaration->kind == Kind::Table) starts.erase(time);
        const ExprId frozen = substitute(context, tree.definitions[index].value, starts, Fixed::Refreshed);
        if (std::exchange(tree.definitions[index].value, frozen) == frozen) continue;
        context.source.warn(declaration->at,
                            "XPPAUT computes " + in_quotes(declaration->name) +
                                " once from the initial values, not as the states and t change; odec does the same");
    }
}

}  // namespace odec::compiler::xppaut

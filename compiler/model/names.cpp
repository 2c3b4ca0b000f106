#include "compiler/model/names.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/model/settings.hpp"
#include "compiler/symbolic/builtins.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler {
namespace {

using namespace syntax;
using Is = Meaning::Kind;
using Kind = Definition::Kind;

std::string count_of(std::size_t count, std::string_view one, std::string_view many) {
    return fmt::format("{} {}", count, count == 1 ? one : many);
}

class Resolver {
public:
    Resolver(const SyntaxTree& tree, const std::vector<Function>& hosts, Source& source)
        : tree_(tree),
          hosts_(hosts),
          source_(source),
          meanings_(tree.size()),
          seen_(tree.size()),
          first_definition_(2 * tree.name_count(), none) {}

    std::vector<Meaning> run() {
        for (std::uint32_t i = 0; i < tree_.definitions.size(); ++i) declare(i);
        for (const Definition& definition : tree_.definitions) resolve(definition, none);
        for (const Constraint& constraint : tree_.constraints) walk(constraint.value, enter(constraint.loops, none));
        for (const When& event : tree_.events) {
            const std::uint32_t scope = enter(event.loops, none);
            for (const ExprId part : event.head()) walk(part, scope);
            for (const Definition& jump : event.jumps) resolve(jump, scope);
        }
        if (tree_.span) {
            walk(tree_.span->from, none);
            walk(tree_.span->to, none);
        }
        for (const Setting& setting : tree_.settings) {
            if (is_numeric(setting)) walk(setting.value, none);
        }
        return std::move(meanings_);
    }

private:
    /// A local name, and through `outer` all the others in scope.
    struct Scope {
        NameId name;
        std::uint32_t outer;
        std::uint32_t place;
        ExprId sum = none;  ///< That it is the index of.
    };

    const Expression& head(std::uint32_t definition) const { return tree_[tree_.definitions[definition].target]; }
    bool is_function(std::uint32_t definition) const {
        return definition != none && tree_.definitions[definition].kind == Kind::Function;
    }
    bool is_table(std::uint32_t definition) const {
        return definition != none && tree_.definitions[definition].kind == Kind::Table;
    }
    std::string shown(const Expression& use) const { return in_quotes(tree_.spelling(use.name)); }

    void declare(std::uint32_t index) {
        const Definition& definition = tree_.definitions[index];
        if (!definition.declares()) return;
        const Expression& target = tree_[definition.target];
        if (definition.declares_state()) states_.insert(target.name);
        if (tree_.spelling(target.name) == "t") return source_.error(target.at, "'t' is time, and cannot be defined");
        const SymbolId symbol = symbol_of(target.name, definition.kind == Kind::Output);
        std::uint32_t& first = first_definition_[symbol];
        if (first == none) first = index;
        const int line = source_.line_of(head(first).at);
        if (first != index && (is_function(first) || is_function(index) || is_table(first) != is_table(index))) {
            source_.error(target.at, fmt::format("{} is already defined on line {}", shown(target), line));
        } else if (head(first).child_count != target.child_count) {
            source_.error(target.at, fmt::format("{} is defined on line {} with {}", shown(target), line,
                                                 count_of(head(first).child_count, "index", "indices")));
        } else {
            meanings_[definition.target] = {Is::Symbol, symbol};
        }
    }

    std::uint32_t bind(NameId name, std::uint32_t outer, ExprId sum = none) {
        scopes_.push_back({name, outer, outer == none ? 0 : scopes_[outer].place + 1, sum});
        if (sum != none) meanings_[sum] = {Is::ClosedSum};
        return static_cast<std::uint32_t>(scopes_.size() - 1);
    }

    const Scope* find_local(NameId name, std::uint32_t scope) const {
        while (scope != none && scopes_[scope].name != name) scope = scopes_[scope].outer;
        return scope == none ? nullptr : &scopes_[scope];
    }

    std::uint32_t enter(const Loops& loops, std::uint32_t scope) {
        for (const Range& range : loops.ranges) {
            walk(range.low, scope);
            walk(range.high, scope);
            scope = bind(range.index, scope);
        }
        walk(loops.filter, scope);
        return scope;
    }

    void resolve(const Definition& definition, std::uint32_t outer) {
        std::uint32_t scope = enter(definition.loops, outer);
        for (const ExprId child : tree_.children(definition.target)) {
            if (definition.kind != Kind::Function) {
                walk(child, scope);
                continue;
            }
            const Expression& argument = tree_[child];
            if (find_local(argument.name, scope) != nullptr) {
                source_.error(argument.at, "two arguments are named " + shown(argument));
            }
            scope = bind(argument.name, scope);
        }
        if (!definition.declares()) {
            const Expression& target = tree_[definition.target];
            const bool whole_family = definition.kind == Kind::Nonnegative && target.child_count == 0;
            meanings_[definition.target] = find_symbol(target, none, whole_family);
        }
        walk(definition.value, scope);
        if (definition.kind != Kind::Table) return;
        for (const Table::Sample& sample : tree_.tables[definition.table].samples) {
            const std::uint32_t inner = enter(sample.loops, scope);
            walk(sample.place, inner);
            walk(sample.value, inner);
        }
    }

    void walk(ExprId root, std::uint32_t root_scope) {
        if (root != none) pending_.emplace_back(root, root_scope);
        while (!pending_.empty()) {
            const auto [id, scope] = pending_.back();
            pending_.pop_back();
            if (seen_[id]) continue;
            seen_[id] = true;
            const Expression& use = tree_[id];
            if (use.kind == Expression::Kind::Lookup) meanings_[id] = find_lookup(id, scope);
            if (use.kind == Expression::Kind::Name) meanings_[id] = find_value(use, scope);
            if (use.kind == Expression::Kind::Name && names_table(use, scope) && !looked_up_.contains(id))
                meanings_[id] =
                    fail(use, fmt::format("{} is a table; call it, as in {}(t)", shown(use), tree_.spelling(use.name)));
            if (use.kind == Expression::Kind::Call) meanings_[id] = find_callee(use, scope);
            const std::uint32_t inner = use.kind == Expression::Kind::Sum ? bind(use.name, scope, id) : scope;
            const auto children = tree_.children(id);
            for (std::size_t i = children.size(); i-- > 0;) pending_.emplace_back(children[i], i < 2 ? scope : inner);
        }
    }

    Meaning fail(const Expression& use, const std::string& message) {
        if (!tree_.excused.contains(use.name)) source_.error(use.at, message);
        return {};
    }

    bool names_table(const Expression& use, std::uint32_t scope) const {
        return is_table(first_definition_[symbol_of(use.name)]) && find_local(use.name, scope) == nullptr;
    }

    Meaning find_lookup(ExprId id, std::uint32_t scope) {
        const Expression& use = tree_[id];
        looked_up_.insert(tree_.children(id)[0]);
        if (names_table(use, scope)) return {Is::Table};
        if (states_.contains(use.name) && find_local(use.name, scope) == nullptr) return {Is::Delay};
        if (first_definition_[symbol_of(use.name)] == none && find_local(use.name, scope) == nullptr) return {};
        return fail(use, shown(use) + " is not a function or a state; multiplication needs '*' before '('");
    }

    Meaning find_value(const Expression& use, std::uint32_t scope) {
        const std::string& name = tree_.spelling(use.name);
        Meaning plain;
        if (const Scope* local = find_local(use.name, scope)) {
            plain = {Is::Local, local->place};
            for (const Scope* inner = &scopes_[scope]; inner != local; inner = &scopes_[inner->outer]) {
                if (inner->sum != none) meanings_[inner->sum] = {};
            }
        } else if (name == "t") {
            plain = {Is::Time};
        } else if ((name == "pi" || name == "π") && first_definition_[symbol_of(use.name)] == none) {
            plain = {Is::Pi};
        } else {
            return find_symbol(use, scope, false);
        }
        if (use.child_count > 0) return fail(use, shown(use) + " takes no index");
        return use.primes > 0 ? fail(use, shown(use) + " is not a state, so it takes no prime") : plain;
    }

    Meaning find_symbol(const Expression& use, std::uint32_t scope, bool any_indices) {
        const SymbolId symbol = symbol_of(use.name, first_definition_[symbol_of(use.name)] == none);
        const std::uint32_t first = first_definition_[symbol];
        if (is_function(first) || (first == none && find_function(tree_.spelling(use.name)) != nullptr)) {
            return fail(use,
                        fmt::format("{} is a function; call it, as in {}(x)", shown(use), tree_.spelling(use.name)));
        }
        if (first == none) {
            if (tree_.excused.contains(use.name)) return {};
            return fail(use, "unknown name " + shown(use) + hint(use, scope));
        }
        if (use.child_count != head(first).child_count && !any_indices) {
            return fail(use, fmt::format("{} takes {}, not {}", shown(use),
                                         count_of(head(first).child_count, "index", "indices"), use.child_count));
        }
        return {Is::Symbol, symbol};
    }

    Meaning find_callee(const Expression& use, std::uint32_t scope) {
        const auto taking = [&](std::size_t arity, Meaning meaning) {
            if (use.child_count == arity) return meaning;
            return fail(use, fmt::format("{} takes {}, not {}", shown(use), count_of(arity, "argument", "arguments"),
                                         use.child_count));
        };
        const std::string& name = tree_.spelling(use.name);
        const std::uint32_t first = first_definition_[symbol_of(use.name)];
        if (is_function(first)) return taking(head(first).child_count, {Is::Function, first});
        if (const auto host = std::ranges::find(hosts_, name, &Function::name); host != hosts_.end()) {
            return taking(host->arity, {Is::Host, static_cast<std::uint32_t>(host - hosts_.begin())});
        }
        if (name == "if") return taking(3, {Is::If});
        if (const Builtin* function = find_function(name)) {
            const bool is_list = (function->op == Op::Min || function->op == Op::Max) && use.child_count > 2;
            return taking(is_list ? use.child_count : function->arity,
                          {Is::Builtin, static_cast<std::uint32_t>(function->op)});
        }
        if (name == "delay") return taking(2, {Is::Delay});
        if (name == "uniform" || name == "normal") return taking(2, {name == "normal" ? Is::Normal : Is::Uniform});
        if (tree_.excused.contains(use.name)) return {};
        if (is_table(first)) return taking(1, {});
        if (first != none || name == "t" || name == "pi" || find_local(use.name, scope) != nullptr) {
            return fail(
                use, fmt::format("{} is not a function; multiplication needs '*', as in {}*(...)", shown(use), name));
        }
        if (name == "sum") return fail(use, "a sum is written sum(e for j in 1..N)");
        return fail(use, "unknown function " + shown(use) + hint(use, scope));
    }

    std::string hint(const Expression& use, std::uint32_t scope) const {
        // An array repeats its line, and the search is too slow to repeat with it.
        if (source_.has_error_at(use.at)) return "";
        const bool called = use.kind == Expression::Kind::Call;
        if (!called && tree_.spelling(use.name) == "e") return "; for Euler's number write exp(1), or exp(x) for e^x";
        std::vector<std::string_view> names;
        for (; !called && scope != none; scope = scopes_[scope].outer)
            names.emplace_back(tree_.spelling(scopes_[scope].name));
        for (SymbolId symbol = 0; symbol < first_definition_.size(); ++symbol) {
            const std::uint32_t first = first_definition_[symbol];
            if (first != none && (is_function(first) || is_table(first)) == called)
                names.emplace_back(tree_.spelling(name_of(symbol)));
        }
        if (called) {
            for (const Function& host : hosts_) names.emplace_back(host.name);
            for (const Builtin& function : builtins()) names.push_back(function.name);
            names.insert(names.end(), {"ln", "if", "sum", "delay", "uniform", "normal"});
        } else {
            names.insert(names.end(), {"t", "pi"});
        }
        return suggest(tree_.spelling(use.name), names);
    }

    const SyntaxTree& tree_;
    const std::vector<Function>& hosts_;
    Source& source_;
    std::vector<Meaning> meanings_;
    std::vector<bool> seen_;
    std::vector<std::uint32_t> first_definition_;  // By symbol.
    std::unordered_set<NameId> states_;
    std::unordered_set<ExprId> looked_up_;
    std::vector<Scope> scopes_;
    std::vector<std::pair<ExprId, std::uint32_t>> pending_;
};

}  // namespace

void mark_lookups(SyntaxTree& tree, const std::vector<Function>& hosts) {
    std::unordered_set<NameId> names;
    for (const Definition& definition : tree.definitions) {
        const NameId name = tree[definition.target].name;
        const std::string& spelling = tree.spelling(name);
        // A state may share its name with a function.
        const bool is_callable =
            find_function(spelling) != nullptr || std::ranges::count(hosts, spelling, &Function::name) > 0;
        if (definition.kind == Kind::Table || (definition.declares_state() && !is_callable)) names.insert(name);
    }
    for (const Definition& definition : tree.definitions) {
        if (definition.kind == Kind::Function) names.erase(tree[definition.target].name);
    }
    for (auto id = static_cast<ExprId>(tree.size()); id-- > 0;) {
        const Expression call = tree[id];
        if (call.kind != Expression::Kind::Call || call.child_count != 1 || !names.contains(call.name)) continue;
        const ExprId place = tree.children(id)[0];
        const ExprId lookup = tree.lookup(tree.name(call.at, call.name), place);
        tree[id] = tree[lookup];
    }
}

std::vector<Meaning> resolve_names(const SyntaxTree& tree, const std::vector<Function>& hosts, Source& source) {
    return Resolver(tree, hosts, source).run();
}

}  // namespace odec::compiler

#include "compiler/xppaut/context.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/syntax/parser.hpp"
#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler::xppaut {

Context::Context(File& declarations, syntax::SyntaxTree& target, Source& text)
    : file(declarations), tree(target), source(text) {
    constexpr std::size_t longest_name = 10;
    for (const std::size_t length : {npos, longest_name}) {
        for (const Declaration& declaration : file.declarations) {
            if (declaration.kind < Declaration::Kind::Aux)
                declared_.try_emplace(declaration.name.substr(0, length), &declaration);
        }
    }
}

const Declaration* Context::find(const std::string& name) const {
    const auto found = declared_.find(name);
    return found == declared_.end() ? nullptr : found->second;
}

const Declaration* Context::use(const std::string& name, Offset at) {
    const auto stray = file.strays.find(name);
    if (const Declaration* declaration = find(name);
        declaration != nullptr || stray == file.strays.end() || name == "t" || name == "pi") {
        return declaration;
    }
    const Declaration& word = stray->second;
    const std::string reading = word.kind == Declaration::Kind::Noise
                                    ? "a wiener, and so reads it here as noise"
                                    : fmt::format("a parameter, and so reads it here as {}", word.value);
    source.warn(at, fmt::format("XPPAUT takes the word {} on line {} for {}, not as it is written; odec does the same",
                                in_quotes(name), source.line_of(word.at), reading));
    define_value(word);
    return declared_[name] = &word;
}

bool Context::is_kind(NameId name, Declaration::Kind kind) const {
    const Declaration* declaration = find(tree.spelling(name));
    return declaration != nullptr && declaration->kind == kind;
}

ExprId Context::call(Offset at, const std::string& function, const std::vector<ExprId>& arguments) {
    return tree.add({.kind = Expression::Kind::Call, .at = at, .name = tree.intern(function)}, arguments);
}

bool Context::is_function(NameId name) {
    const std::vector<std::size_t>& places = definitions_of(name);
    return !places.empty() && tree.definitions[places[0]].kind == Definition::Kind::Function;
}

// XPPAUT lacks these, or has them under another name, and the translation calls odec's.
std::string Context::function_name(const std::string& name) {
    if (!is_among(name, {"floor", "uniform", "normal", "delay", "log", "sqrt"})) return name;
    return static_cast<char>(name[0] - 'a' + 'A') + name.substr(1);
}

ExprId Context::draw(Offset at, bool is_normal) {
    has_draws_ = true;
    return call(at, is_normal ? "normal" : "uniform", {tree.number(at, 0), tree.number(at, 1)});
}

bool Context::is_draw(ExprId id) const {
    return tree[id].kind == Expression::Kind::Call && is_among(tree.spelling(tree[id].name), {"uniform", "normal"});
}

bool Context::draws(ExprId root) {
    const auto is_random = [&](NameId name) { return is_among(tree.spelling(name), {"uniform", "normal"}); };
    return has_draws_ &&
           std::ranges::any_of(names_reached({root}, [&](NameId name) { return is_function(name); }), is_random);
}

std::string Context::fresh_name(const std::string& stem) { return fmt::format("{}_V{}", stem, ++stem_counts_[stem]); }

void Context::define(Definition::Kind kind, Offset at, const std::string& spelling, ExprId value) {
    const ExprId target = name(at, spelling);
    tree[target].primes = kind == Definition::Kind::Equation ? 1 : 0;
    tree.definitions.push_back({kind, target, value});
}

void Context::define_value(const Declaration& declaration) {
    if (declaration.kind == Declaration::Kind::Noise) {
        if (file.options.is_map())
            return define(Definition::Kind::Let, declaration.at, declaration.name, draw(declaration.at, true));
        return define(Definition::Kind::Noise, declaration.at, declaration.name, none);
    }
    define(declaration.kind == Declaration::Kind::Parameter ? Definition::Kind::Parameter : Definition::Kind::Constant,
           declaration.at, declaration.name, tree.number(declaration.at, declaration.value));
}

void Context::define_function(Offset at, const std::string& spelling, const std::vector<std::string>& arguments,
                              ExprId body) {
    std::vector<ExprId> names;
    names.reserve(arguments.size());
    for (const std::string& argument : arguments) names.push_back(name(at, argument));
    tree.definitions.push_back({Definition::Kind::Function, call(at, spelling, names), body});
}

void Context::define_from_text(const std::string& statements, Offset at,
                               const std::map<std::string, std::string>& names) {
    const auto first = static_cast<ExprId>(tree.size());
    Source text("<translation>", statements);
    syntax::parse(text, tree);
    text.throw_if_errors();
    for (ExprId id = first; id < tree.size(); ++id) {
        tree[id].at = at;
        if (tree[id].name == none) continue;
        if (const auto meant = names.find(tree.spelling(tree[id].name)); meant != names.end())
            tree[id].name = tree.intern(meant->second);
    }
}

void Context::require(const std::string& statements, Offset at) {
    if (required_.insert(statements).second) define_from_text(statements, at);
}

void Context::require_truncation(Offset at) { require("func Truncate(X) = if(X < 0, -floor(-X), floor(X))", at); }

ExprId Context::truncated(ExprId value) {
    const bool is_whole = std::ranges::all_of(tree.descendants(value), [&](ExprId id) {
        const Expression& part = tree[id];
        if (part.kind == Expression::Kind::Number) return part.number == std::floor(part.number);
        if (part.kind == Expression::Kind::Name) return tree.spelling(part.name) == "I";
        return part.op == Op::Add || part.op == Op::Sub || part.op == Op::Mul || part.op == Op::Neg;
    });
    if (is_whole) return value;
    require_truncation(tree[value].at);
    return call(tree[value].at, "Truncate", {value});
}

void Context::define_array(const std::string& array,
                           std::initializer_list<std::initializer_list<Declaration::Kind>> groups, Offset at) {
    if (!required_.insert(array).second) return;
    int count = 0;
    for (const auto& group : groups) {
        for (const Declaration& declaration : file.declarations) {
            if (std::ranges::count(group, declaration.kind) == 0) continue;
            const ExprId index = tree.number(at, count);
            places_[declaration.name] = count++;
            tree.definitions.push_back({Definition::Kind::Let, tree.name(at, tree.intern(array), {&index, 1}),
                                        name(declaration.at, declaration.name)});
        }
    }
}

std::optional<Context::Place> Context::place_of(const std::string& name, Offset at) {
    const Declaration* declaration = find(name);
    if (declaration == nullptr) return std::nullopt;
    const bool is_variable =
        declaration->kind >= Declaration::Kind::Fixed && declaration->kind <= Declaration::Kind::Unknown;
    if (is_variable) {
        define_array("Variables",
                     {{Declaration::Kind::Equation},
                      {Declaration::Kind::Fixed},
                      {Declaration::Kind::Unknown},
                      {Declaration::Kind::Markov}},
                     at);
    } else {
        define_array("Parameters",
                     {{Declaration::Kind::Parameter, Declaration::Kind::Number, Declaration::Kind::Noise},
                      {Declaration::Kind::Derived}},
                     at);
    }
    const auto place = places_.find(declaration->name);
    if (place == places_.end()) return std::nullopt;
    return Place{is_variable ? "Variables" : "Parameters", place->second};
}

const std::vector<std::size_t>& Context::definitions_of(NameId name) {
    for (; indexed_definitions_ < tree.definitions.size(); ++indexed_definitions_) {
        const Definition& definition = tree.definitions[indexed_definitions_];
        if (definition.kind == Definition::Kind::Let || definition.kind == Definition::Kind::Function) {
            definitions_[tree[definition.target].name].push_back(indexed_definitions_);
        }
    }
    return definitions_[name];
}

bool Context::is_argument(const Definition& definition, NameId name) const {
    return definition.kind == Definition::Kind::Function &&
           std::ranges::any_of(tree.children(definition.target),
                               [&](ExprId argument) { return tree[argument].name == name; });
}

std::vector<NameId> Context::names_reached(const std::vector<ExprId>& roots,
                                           const std::function<bool(NameId)>& follow) {
    std::vector<NameId> reached;
    std::unordered_set<NameId> seen;
    const auto visit = [&](const Definition& definition) {
        for (const ExprId id : tree.descendants(definition.value)) {
            const Expression& use = tree[id];
            if (++work_ > max_operations)
                source.refuse(use.at, fmt::format("the events and sums refer to more than the limit of {} terms",
                                                  max_operations));
            const bool is_global = use.kind == Expression::Kind::Call ||
                                   (use.kind == Expression::Kind::Name && !is_argument(definition, use.name));
            if (is_global && seen.insert(use.name).second) reached.push_back(use.name);
        }
    };
    for (const ExprId root : roots) visit({.value = root});
    for (std::size_t next = 0; next < reached.size();) {
        const NameId name = reached[next++];
        if (follow && !follow(name)) continue;
        for (const std::size_t index : definitions_of(name)) visit(tree.definitions[index]);
    }
    return reached;
}

}  // namespace odec::compiler::xppaut

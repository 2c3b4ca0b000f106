#include "compiler/xppaut/draws.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "compiler/text/limits.hpp"

namespace odec::compiler::xppaut {

ExprId Draws::hold(ExprId formula, bool is_renewed) {
    return context_.draws(formula) ? copy(formula, {.is_renewed = is_renewed}) : formula;
}

bool Draws::is_random_call(ExprId id) {
    const Expression part = tree_[id];
    if (part.kind != Expression::Kind::Call || !context_.is_function(part.name)) return false;
    const auto [known, is_new] = is_random_.try_emplace(part.name);
    if (is_new) known->second = context_.draws(context_.name(part.at, tree_.spelling(part.name)));
    return known->second;
}

ExprId Draws::duplicate(ExprId root) { return copy(root, {}); }

/// For each part that lies within a sum's term.
std::unordered_map<ExprId, Draws::Terms> Draws::terms_among(const std::vector<ExprId>& parts, const Use& use) {
    std::unordered_map<ExprId, Terms> found;
    // The outer sums come last.
    for (const ExprId sum : std::vector(parts.rbegin(), parts.rend())) {
        if (tree_[sum].kind != Expression::Kind::Sum) continue;
        const std::vector children(tree_.children(sum).begin(), tree_.children(sum).end());
        Terms terms{children[0], children[1]};
        const auto bounds = context_.names_reached({terms.low, terms.high}, [](NameId) { return false; });
        if (use.terms || found.contains(sum)) {
            terms.fault = "in a sum within a sum";
        } else if (context_.draws(terms.low) || context_.draws(terms.high)) {
            terms.fault = "in a sum whose bounds are random";
        } else if (std::ranges::any_of(bounds, [&](NameId name) { return context_.is_argument(use.owner, name); })) {
            terms.fault = "in a sum whose bounds read a function's argument";
        }
        if (found.contains(sum) && !found[sum].fault.empty()) continue;
        for (const ExprId id : tree_.descendants(children[2])) found.insert_or_assign(id, terms);
    }
    return found;
}

ExprId Draws::copy(ExprId root, const Use& use) {
    std::vector<ExprId> parts = tree_.descendants(root);
    std::ranges::sort(parts);
    copied_ += parts.size();
    if (copied_ > max_elements) {
        context_.source.refuse(tree_[root].at, fmt::format("the formulas that draw random numbers expand to more than "
                                                           "the limit of {} terms",
                                                           max_elements));
    }
    const auto sums = terms_among(parts, use);
    std::unordered_map<ExprId, ExprId> image;
    for (const ExprId id : parts) {
        Expression part = tree_[id];
        std::vector<ExprId> children;
        for (const ExprId child : tree_.children(id)) children.push_back(image.at(child));
        const bool is_draw = context_.is_draw(id);
        if (is_draw || is_random_call(id)) {
            Use inner = use;
            if (sums.contains(id)) inner.terms = sums.at(id);
            if (is_draw) {
                image[id] = parameter_for(id, inner);
                continue;
            }
            if (inner.terms) children.push_back(context_.name(part.at, "I"));
            part.name = function_for(id, inner);
        }
        image[id] = tree_.add(part, children);
    }
    return image.at(root);
}

/// Each call needs draws of its own, and so a copy of the function. Within a sum, that takes the index too.
NameId Draws::function_for(ExprId call, Use use) {
    constexpr int deepest = 20;
    const Expression callee = tree_[call];
    if (++use.depth > deepest) {
        context_.source.refuse(callee.at, fmt::format("calls of functions that draw random numbers nest deeper than "
                                                      "the limit of {}, or recurse",
                                                      deepest));
    }
    use.owner = tree_.definitions[context_.definitions_of(callee.name)[0]];
    std::vector<std::string> arguments;
    for (const ExprId argument : tree_.children(use.owner.target))
        arguments.push_back(tree_.spelling(tree_[argument].name));
    if (arguments.size() != callee.child_count) {
        context_.source.refuse(
            callee.at, fmt::format("this function takes {} arguments, not {}", arguments.size(), callee.child_count));
    }
    if (use.terms) arguments.emplace_back("I");
    const std::string name = context_.fresh_name(tree_.spelling(callee.name));
    context_.define_function(tree_[use.owner.target].at, name, arguments, copy(use.owner.value, use));
    return tree_.intern(name);
}

ExprId Draws::parameter_for(ExprId draw, const Use& use) {
    const Offset at = tree_[draw].at;
    if (use.terms && !use.terms->fault.empty()) {
        context_.source.refuse(
            at, "outside maps and the assignments of events, a random number cannot be drawn " + use.terms->fault);
    }
    const bool is_normal = tree_.spelling(tree_[draw].name) == "normal";
    const NameId name = tree_.intern(context_.fresh_name("Draw"));
    const auto element = [&] {
        return use.terms ? tree_.name(at, name, std::array{context_.name(at, "I")}) : tree_.name(at, name);
    };
    const auto statement = [&](Definition::Kind kind) {
        Definition definition{kind, element(), context_.draw(at, is_normal)};
        if (use.terms)
            definition.loops.ranges.push_back(
                {tree_.intern("I"), duplicate(use.terms->low), duplicate(use.terms->high)});
        return definition;
    };
    tree_.definitions.push_back(statement(Definition::Kind::Parameter));
    context_.random_constants.insert(name);
    if (!use.is_renewed) return element();
    renewals(at).push_back(statement(Definition::Kind::Jump));
    if (!std::exchange(has_warned_, true)) {
        context_.source.warn(at, fmt::format("XPPAUT draws anew each time that it evaluates a formula; odec draws once "
                                             "every dt = {}, and holds the number in between",
                                             context_.file.options.step()));
    }
    return element();
}

std::vector<Definition>& Draws::renewals(Offset at) {
    if (!event_) {
        event_ = tree_.events.size();
        tree_.events.push_back({.at = at, .period = tree_.number(at, context_.file.options.step())});
    }
    return tree_.events[*event_].jumps;
}

void Draws::renew(Offset at, const std::string& name, ExprId value) {
    renewals(at).push_back({Definition::Kind::Jump, context_.name(at, name), value});
}

ExprId Draws::after_start(ExprId value, ExprId first) {
    const Offset at = tree_[first].at;
    if (!std::exchange(marks_start_, true)) {
        context_.define(Definition::Kind::Parameter, at, "Started", tree_.number(at, 0));
        renew(at, "Started", tree_.number(at, 1));
    }
    return context_.call(at, "if", {context_.name(at, "Started"), value, first});
}

bool Draws::has_white_noise() const {
    return std::ranges::find(tree_.definitions, Definition::Kind::Noise, &Definition::kind) != tree_.definitions.end();
}

void Draws::hold_noises(std::string_view reason) {
    const RunOptions& run = context_.file.options;
    const double step = run.step();
    std::string comparison = ", as in XPPAUT";
    if (const std::string method = run.method_without_draws(); !method.empty())
        comparison = fmt::format(". Under '{}' XPPAUT never draws it, so its own run has no noise", method);
    if (const std::string method = run.method_with_weak_noise(); !method.empty())
        comparison =
            fmt::format(". Under '{}' XPPAUT draws it at each shorter step, so its own noise is weaker", method);
    bool is_first = true;
    for (Definition& noise : tree_.definitions) {
        if (noise.kind != Definition::Kind::Noise) continue;
        const Expression target = tree_[noise.target];
        noise.kind = Definition::Kind::Parameter;
        noise.value = tree_.number(target.at, 0);
        const ExprId spread = context_.call(target.at, "sqrt", {tree_.number(target.at, step)});
        renew(target.at, tree_.spelling(target.name),
              tree_.apply(target.at, Op::Div, {context_.draw(target.at, true), spread}));
        if (!std::exchange(is_first, false)) continue;
        context_.source.warn(target.at, fmt::format("since {}, each wiener is not white noise but a parameter that is "
                                                    "drawn anew every dt = {}{}",
                                                    reason, step, comparison));
    }
}

}  // namespace odec::compiler::xppaut

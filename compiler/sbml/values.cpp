#include "compiler/sbml/values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "compiler/text/unicode.hpp"

namespace odec::compiler::sbml {
namespace {

using syntax::none;
using Defined = syntax::Definition::Kind;
using Kind = Quantity::Kind;
using Phase = Moment::Phase;
using Role = Symbol::Role;

const char* suffix_of(Phase phase) { return phase == Phase::Start ? "_0" : phase == Phase::Earlier ? "_before" : ""; }

}  // namespace

Values::Values(const Document& document, const Symbols& symbols, Builder& builder, Source& source)
    : symbols_(symbols),
      build_(builder),
      source_(source),
      names_(symbols.all().size(), none),
      has_delays_(document.has_delays) {
    // The ids come first, so that they stay as they are.
    for (const bool keeps_id : {true, false}) {
        for (std::size_t i = 0; i < names_.size(); ++i) {
            const Symbol& symbol = symbols.all()[i];
            const bool is_local = symbol.kind == Kind::LocalParameter;
            if (keeps_id == (is_local || symbol.id == "t")) continue;
            names_[i] =
                builder.fresh_name(is_local ? document.reactions[symbol.reaction].id + "_" + symbol.id : symbol.id);
        }
    }
    earlier_time_ = builder.fresh_name("t_before");
    for (const Lambda& function : document.functions) {
        if (is_closed(function.body.formula, function)) closed_.insert(&function);
        if (!functions_.emplace(function.id, &function).second)
            source.error(function.body.at, "two functions have the id " + in_quotes(function.id));
    }
}

bool Values::is_closed(const Formula& formula, const Lambda& function) const {
    if (formula.kind == Formula::Kind::Time || formula.is("delay") || formula.is("rateOf")) return false;
    if (formula.kind == Formula::Kind::Id) return std::ranges::count(function.arguments, formula.name) > 0;
    if (formula.kind == Formula::Kind::Call) {
        const auto callee = functions_.find(formula.name);
        if (callee == functions_.end() || !closed_.contains(callee->second)) return false;
    }
    return std::ranges::all_of(formula.operands, [&](const Formula& operand) { return is_closed(operand, function); });
}

bool Values::is_steady(const Formula& formula) const {
    if (formula.kind == Formula::Kind::Time) return false;
    if (formula.kind == Formula::Kind::Call &&
        !(functions_.contains(formula.name) && closed_.contains(functions_.at(formula.name))))
        return false;
    if (const Symbol* symbol = formula.kind == Formula::Kind::Id ? symbols_.find(formula.name) : nullptr) {
        return (symbol->role == Role::Fixed && symbol->kept == symbol->read) ||
               (symbol->role == Role::Assigned && symbol->rule != nullptr && is_closed(symbol->rule->formula, {}));
    }
    return std::ranges::all_of(formula.operands, [&](const Formula& operand) { return is_steady(operand); });
}

void Values::finish() {
    for (; !owed_.empty(); owed_.pop_front()) owed_.front()();
}

ExprId Values::fail(const Scope& scope, const std::string& fault) {
    source_.error(scope.math->at, scope.math->owner + " " + fault);
    return build_.number(0);
}

ExprId Values::time_at(Moment moment) {
    return moment.phase == Phase::Running ? build_.time()
           : moment.phase == Phase::Start ? build_.number(0)
                                          : moment.time;
}

ExprId Values::of(const Math& math, Moment moment) {
    const Offset outer = std::exchange(build_.at, math.at);
    const ExprId value = read(math.formula, {&math, moment});
    build_.at = outer;
    return value;
}

ExprId Values::read(const Formula& formula, const Scope& scope) {
    if (formula.kind == Formula::Kind::Number)
        return std::isnan(formula.number) ? build_.operate("piecewise", {}) : build_.number(formula.number);
    if (formula.kind == Formula::Kind::Time) return time_at(scope.moment);
    if (formula.kind == Formula::Kind::Id) return read_id(formula.name, scope);
    if (formula.is("delay")) return read_delay(formula, scope);
    if (formula.is("rateOf")) return read_rate(formula, scope);
    std::vector<ExprId> operands;
    operands.reserve(formula.operands.size());
    for (const Formula& operand : formula.operands) operands.push_back(read(operand, scope));
    if (formula.kind == Formula::Kind::Call) return read_call(formula, std::move(operands), scope);
    const ExprId result = build_.operate(formula.name, operands);
    if (result != none) return result;
    return fail(scope,
                fmt::format("gives {} the wrong number of operands, {}", in_quotes(formula.name), operands.size()));
}

ExprId Values::read_id(const std::string& id, const Scope& scope) {
    if (const auto argument = scope.arguments.find(id); argument != scope.arguments.end()) {
        if (scope.arguments_phase == scope.moment.phase) return build_.name(argument->second);
        return fail(scope, "delays its argument in an initial assignment, which odec does not support");
    }
    const Symbol* symbol = symbols_.find(id, scope.math->reaction);
    if (symbol == nullptr) return fail(scope, "reads " + in_quotes(id) + ", which is not defined");
    if (symbol == scope.zeroed) return build_.number(0);
    const bool is_parameter = symbol->kind == Kind::Parameter || symbol->kind == Kind::LocalParameter;
    if (is_parameter && symbol->role == Role::Fixed && !symbol->value && symbol->initial == nullptr)
        source_.warn(symbol->at, "the parameter " + in_quotes(id) + " has no value, so it is NaN unless it is set");
    return of(*symbol, symbol->read, scope.moment);
}

ExprId Values::read_call(const Formula& formula, std::vector<ExprId> arguments, const Scope& scope) {
    const auto found = functions_.find(formula.name);
    if (found == functions_.end()) return fail(scope, "calls " + in_quotes(formula.name) + ", which is not defined");
    const Lambda& function = *found->second;
    if (arguments.size() != function.arguments.size()) {
        return fail(scope, fmt::format("calls {} with {} arguments, and it takes {}", in_quotes(function.id),
                                       arguments.size(), function.arguments.size()));
    }
    const Phase phase = closed_.contains(&function) ? Phase::Running : scope.moment.phase;
    const auto [entry, is_new] = function_names_.try_emplace({&function, phase});
    if (is_new) {
        entry->second = build_.fresh_function_name(function.id + suffix_of(phase));
        owed_.emplace_back([this, &function, phase, name = entry->second] {
            build_.at = function.body.at;
            Scope inner{&function.body, {phase, build_.name(earlier_time_)}, {}, phase};
            std::vector<NameId> names;
            for (const std::string& argument : function.arguments) {
                // An argument must hide nothing that the body needs.
                const bool may_hide = !closed_.contains(&function) || argument == "t";
                names.push_back(may_hide ? build_.fresh_name(argument) : build_.tree.intern(argument));
                inner.arguments[argument] = names.back();
            }
            if (phase == Phase::Earlier) names.push_back(earlier_time_);
            // The language has no function without arguments.
            const ExprId body = read(function.body.formula, inner);
            names.empty() ? build_.define(Defined::Let, name, body) : build_.define_function(name, names, body);
        });
    }
    if (phase == Phase::Earlier) arguments.push_back(scope.moment.time);
    return arguments.empty() ? build_.name(entry->second) : build_.call(entry->second, arguments);
}

ExprId Values::read_delay(const Formula& formula, const Scope& scope) {
    if (formula.operands.size() != 2) return fail(scope, "must give 'delay' two operands");
    const ExprId lag = read(formula.operands[1], scope);
    if (scope.moment.phase == Phase::Running) return build_.call("delay", {read(formula.operands[0], scope), lag});
    Scope earlier = scope;
    earlier.moment = {Phase::Earlier, build_.apply(Op::Sub, time_at(scope.moment), lag)};
    return read(formula.operands[0], earlier);
}

ExprId Values::read_rate(const Formula& formula, const Scope& scope) {
    const bool is_of_id = formula.operands.size() == 1 && formula.operands[0].kind == Formula::Kind::Id &&
                          !scope.arguments.contains(formula.operands[0].name);
    const Symbol* symbol = is_of_id ? symbols_.find(formula.operands[0].name, scope.math->reaction) : nullptr;
    if (symbol == nullptr) return fail(scope, "must give 'rateOf' the id of a species, compartment or parameter");
    const bool is_diluted = symbol->read != symbol->kept;
    for (const Symbol* needed : {symbol, is_diluted ? symbol->container : symbol}) {
        if (has_delays_ && needed->initial != nullptr && !is_steady(needed->initial->formula)) {
            return fail(scope, fmt::format("needs the rate of {}, whose initial assignment may vary; odec does not "
                                           "support that in a model with delays",
                                           in_quotes(needed->id)));
        }
        if (needed->role == Role::Assigned || needed->role == Role::Algebraic || needed->role == Role::Balanced) {
            return fail(scope, fmt::format("needs the rate of {}, which follows from other values and has no rate of "
                                           "its own",
                                           in_quotes(needed->id)));
        }
    }
    return refer(*symbol, Aspect::Rate, scope.moment, "_rate", [this, symbol, is_diluted](Moment moment) {
        ExprId value = rate(*symbol, moment);
        if (is_diluted) {
            const ExprId dilution =
                build_.apply(Op::Mul, of(*symbol, Measure::Concentration, moment), rate(*symbol->container, moment));
            value = convert(*symbol, build_.apply(Op::Sub, value, dilution), Measure::Concentration, moment);
        }
        if (!has_delays_) return value;
        // Nothing moved before the start.
        return build_.call("if", {build_.apply(Op::Less, time_at(moment), build_.number(0)), build_.number(0), value});
    });
}

/// The definition is made later, so that a long chain of them needs no deep stack.
ExprId Values::refer(const Symbol& symbol, Aspect aspect, Moment moment, const std::string& stem, Body body) {
    const auto [entry, is_new] = derived_.try_emplace({&symbol, aspect, moment.phase});
    if (is_new) {
        entry->second = build_.fresh_function_name(build_.tree.spelling(name_of(symbol, Measure::Amount)) + stem +
                                                   suffix_of(moment.phase));
        owed_.emplace_back([this, at = symbol.at, phase = moment.phase, name = entry->second, body = std::move(body)] {
            build_.at = at;
            const ExprId value = body({phase, build_.name(earlier_time_)});
            phase == Phase::Earlier ? build_.define_function(name, {&earlier_time_, 1}, value)
                                    : build_.define(Defined::Let, name, value);
        });
    }
    return moment.phase == Phase::Earlier ? build_.call(entry->second, {&moment.time, 1}) : build_.name(entry->second);
}

NameId Values::name_of(const Symbol& symbol, Measure measure) {
    const NameId own = names_[&symbol - symbols_.all().data()];
    if (measure == Measure::Amount) return own;
    const auto [entry, is_new] = derived_.try_emplace({&symbol, Aspect::Concentration, Phase::Running});
    if (is_new) entry->second = build_.fresh_name(build_.tree.spelling(own) + "_conc");
    return entry->second;
}

ExprId Values::of(const Symbol& symbol, Measure measure, Moment moment) {
    const bool is_fixed =
        symbol.role == Role::Fixed && (measure == symbol.kept || symbol.container->role == Role::Fixed);
    if (moment.phase == Phase::Running || is_fixed) return build_.name(name_of(symbol, measure));
    const bool is_plain_number = symbol.role != Role::Fixed && symbol.role != Role::Assigned &&
                                 symbol.role != Role::Algebraic && symbol.initial == nullptr && measure == symbol.given;
    if (is_plain_number) return initial(symbol, measure, moment);
    const bool is_amount = measure == Measure::Amount;
    return refer(symbol, is_amount ? Aspect::Amount : Aspect::Concentration, moment, is_amount ? "" : "_conc",
                 [this, &symbol, measure](Moment then) { return derive(symbol, measure, then); });
}

/// At the start or before it.
ExprId Values::derive(const Symbol& symbol, Measure measure, Moment moment) {
    if (symbol.role != Role::Fixed && symbol.role != Role::Assigned && symbol.role != Role::Algebraic)
        return initial(symbol, measure, moment);
    if (measure != symbol.kept) return convert(symbol, of(symbol, symbol.kept, moment), measure, moment);
    if (symbol.role == Role::Algebraic) return solve_at_start(symbol, moment);
    return symbol.rule != nullptr ? of(*symbol.rule, moment) : build_.number(0);
}

ExprId Values::convert(const Symbol& species, ExprId value, Measure to, Moment moment) {
    return build_.apply(to == Measure::Amount ? Op::Mul : Op::Div, value,
                        of(*species.container, Measure::Amount, moment));
}

ExprId Values::initial(const Symbol& symbol, Measure measure, Moment moment) {
    ExprId value = none;
    if (symbol.initial != nullptr) {
        value = of(*symbol.initial, moment);
    } else if (symbol.value && !std::isnan(*symbol.value)) {
        value = build_.number(*symbol.value);
    } else if (symbol.role == Role::Fixed && (symbol.value || symbol.is_point || symbol.kind == Kind::Parameter ||
                                              symbol.kind == Kind::LocalParameter)) {
        value = build_.operate("piecewise", {});
    } else {
        const int usual = symbol.kind == Kind::Compartment || symbol.kind == Kind::Stoichiometry ? 1 : 0;
        if (symbol.role != Role::Algebraic)
            source_.warn(symbol.at,
                         fmt::format("{} has no initial value, and starts at {}", in_quotes(symbol.id), usual));
        value = build_.number(usual);
    }
    return measure == symbol.given ? value : convert(symbol, value, measure, moment);
}

/// By the scope's zeroed symbol: none if the formula does not read it, and nothing unless it is linear in it.
std::optional<ExprId> Values::slope(const Formula& formula, const Scope& scope) {
    if (formula.kind == Formula::Kind::Id) return symbols_.find(formula.name) == scope.zeroed ? build_.number(1) : none;
    ExprId sum = none;
    for (std::size_t i = 0; i < formula.operands.size(); ++i) {
        const std::optional<ExprId> inner = slope(formula.operands[i], scope);
        if (!inner) return std::nullopt;
        if (*inner == none) continue;
        if (formula.is("plus") || formula.is("minus")) {
            sum = build_.add_term(sum, *inner, formula.is("minus") && i + 1 == formula.operands.size());
            continue;
        }
        const bool is_factor = formula.is("times") || (formula.is("divide") && i == 0);
        if (sum != none || !is_factor) return std::nullopt;
        sum = *inner;
        for (std::size_t k = 0; k < formula.operands.size(); ++k) {
            if (k != i)
                sum = build_.apply(formula.is("times") ? Op::Mul : Op::Div, sum, read(formula.operands[k], scope));
        }
    }
    return sum;
}

/// The run solves the rule only once it has its initial values, and these need the solution.
ExprId Values::solve_at_start(const Symbol& unknown, Moment moment) {
    const Scope scope{.math = unknown.rule, .moment = moment, .zeroed = &unknown};
    const ExprId divisor = slope(unknown.rule->formula, scope).value_or(none);
    if (divisor != none)
        return build_.apply(Op::Div, build_.apply(Op::Neg, read(unknown.rule->formula, scope)), divisor);
    return fail(scope, fmt::format("is not linear in {}, on which an initial value depends; odec does not support that",
                                   in_quotes(unknown.id)));
}

ExprId Values::sum_shares(const Symbol& species, bool fast, Moment moment,
                          const std::function<ExprId(const Symbol&)>& speed) {
    ExprId sum = none;
    // A catalyst is on both sides, and the numbers are to cancel exactly.
    double net = 0;
    for (std::size_t i = 0; i < species.shares.size(); ++i) {
        const auto [reaction, participant] = species.shares[i];
        if (symbols_.is_fast(*reaction) != fast) continue;
        const Formula& count = participant->stoichiometry.formula;
        if (count.kind == Formula::Kind::Number) {
            net += participant->is_product ? count.number : -count.number;
        } else {
            if (fast && !is_steady(count))
                source_.error(participant->at, participant->stoichiometry.owner +
                                                   " varies, which odec does not support in a fast reaction");
            const ExprId term = build_.apply(Op::Mul, of(participant->stoichiometry, moment), speed(*reaction));
            sum = build_.add_term(sum, term, !participant->is_product);
        }
        if (net == 0 || (i + 1 < species.shares.size() && species.shares[i + 1].reaction == reaction)) continue;
        const ExprId once = speed(*reaction);
        const ExprId term = std::abs(net) == 1 ? once : build_.apply(Op::Mul, build_.number(std::abs(net)), once);
        sum = build_.add_term(sum, term, std::exchange(net, 0) < 0);
    }
    if (sum == none) return build_.number(0);
    if (species.factor != nullptr) sum = build_.apply(Op::Mul, of(*species.factor, Measure::Amount, moment), sum);
    return species.kept == Measure::Amount ? sum : convert(species, sum, species.kept, moment);
}

ExprId Values::rate(const Symbol& symbol, Moment moment) {
    if (symbol.role == Role::Rated) return of(*symbol.rule, moment);
    return sum_shares(symbol, false, moment,
                      [&](const Symbol& reaction) { return of(reaction, Measure::Amount, moment); });
}

ExprId Values::fast_change(const Symbol& symbol, const std::function<ExprId(const Symbol&)>& extent) {
    return sum_shares(symbol, true, running, extent);
}

}  // namespace odec::compiler::sbml

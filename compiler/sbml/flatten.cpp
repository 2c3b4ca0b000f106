#include "compiler/sbml/flatten.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/text/unicode.hpp"
#include "runtime/support/interrupt.hpp"

namespace odec::compiler::sbml {
namespace {

// A factor may be replaced with a factor of its own, at every level.
constexpr std::size_t max_factor_uses = 4 * million;

std::vector<Factor> inverted(std::vector<Factor> factors) {
    for (Factor& factor : factors) factor.is_inverted = !factor.is_inverted;
    return factors;
}

/// The factors of that kind from an instance up to the main model.
std::vector<Factor> factors_of(const Instance* instance, const char* attribute) {
    std::vector<Factor> factors;
    for (; instance->parent != nullptr; instance = instance->parent) {
        if (const std::string& id = (*instance->submodel)[attribute]; !id.empty())
            factors.push_back({instance->parent, id});
    }
    return factors;
}

class Flattener {
public:
    Flattener(const Bundle& bundle, Source& source) : source_(source), composition_(bundle, source) {}

    Document run(const ReadPlain& read) {
        std::map<std::pair<const Element*, std::string>, Document> known;
        for (const Instance* instance : composition_.remaining()) {
            poll_interrupt();
            const auto [entry, is_new] = known.try_emplace({instance->model, composition_.xml_of(*instance)});
            if (is_new) entry->second = read(*instance->file, entry->first.second, instance->model->line);
            add(*instance, entry->second);
        }
        order_quantities();
        return std::move(flat_);
    }

private:
    struct Scope {
        Offset at;
        std::string reaction;
        std::vector<std::string> arguments;
    };

    /// As in a model without submodels, since the columns follow this order.
    void order_quantities() {
        constexpr std::array first{Quantity::Kind::Species, Quantity::Kind::Compartment, Quantity::Kind::Parameter};
        std::array<std::vector<Quantity>, first.size() + 1> groups;
        for (Quantity& quantity : flat_.quantities)
            groups[std::ranges::find(first, quantity.kind) - first.begin()].push_back(std::move(quantity));
        flat_.quantities.clear();
        for (std::vector<Quantity>& group : groups) std::ranges::move(group, std::back_inserter(flat_.quantities));
    }

    [[nodiscard]] std::string flat_id(const std::string& id) const {
        return composition_.meaning_of(*instance_, id).id;
    }

    /// The formula times those factors.
    Formula scaled(Formula formula, const std::vector<Factor>& factors, Offset at, std::size_t depth = 0) {
        if (factors.empty()) return formula;
        factor_uses_ += factors.size();
        if (depth > max_depth / 5 || factor_uses_ > max_factor_uses)
            source_.refuse(at, "the conversion factors of this depend on themselves, or are too many");
        Formula above{Formula::Kind::Operator, "times"};
        Formula below = above;
        above.operands.push_back(std::move(formula));
        for (const auto& [instance, id, is_inverted] : factors) {
            const Meaning meaning = composition_.meaning_of(*instance, id);
            (is_inverted ? below : above)
                .operands.push_back(scaled({Formula::Kind::Id, meaning.id}, inverted(meaning.factors), at, depth + 1));
        }
        if (below.operands.empty()) return above;
        Formula ratio{Formula::Kind::Operator, "divide"};
        ratio.operands.push_back(std::move(above));
        ratio.operands.push_back(std::move(below));
        return ratio;
    }

    /// Gives the factors by which the formula must then be scaled.
    std::vector<Factor> rename(Formula& id, const Scope& scope) const {
        if (std::ranges::count(scope.arguments, id.name) > 0) return {};
        Meaning meaning = composition_.meaning_of(*instance_, id.name, scope.reaction);
        id.name = std::move(meaning.id);
        if (meaning.is_own_reaction) meaning.factors.insert(meaning.factors.end(), rate_.begin(), rate_.end());
        return inverted(std::move(meaning.factors));
    }

    /// It keeps its value in the instance's own units, and reads those of the flat model.
    void convert(Formula& formula, const Scope& scope) {
        std::vector<Factor> factors;
        if (formula.kind == Formula::Kind::Time) {
            factors = inverted(time_);
        } else if (formula.kind == Formula::Kind::Id) {
            factors = rename(formula, scope);
        } else if (formula.is("rateOf") && formula.operands.size() == 1 &&
                   formula.operands[0].kind == Formula::Kind::Id) {
            factors = rename(formula.operands[0], scope);
            factors.insert(factors.end(), time_.begin(), time_.end());
        } else {
            if (formula.kind == Formula::Kind::Call) formula.name = flat_id(formula.name);
            for (Formula& operand : formula.operands) convert(operand, scope);
            if (formula.is("delay") && formula.operands.size() == 2)
                formula.operands[1] = scaled(std::move(formula.operands[1]), time_, scope.at);
        }
        formula = scaled(std::move(formula), factors, scope.at);
    }

    void convert(Math& math, const std::vector<Factor>& factors = {}, Scope scope = {}) {
        scope.at = math.at;
        convert(math.formula, scope);
        math.formula = scaled(std::move(math.formula), factors, math.at);
        math.owner += title_;
    }

    void convert(std::vector<Assignment>& assignments, const std::vector<Factor>& factors = {}) {
        for (auto& [target, math] : assignments) {
            Meaning meaning = composition_.meaning_of(*instance_, target);
            target = std::move(meaning.id);
            meaning.factors.insert(meaning.factors.end(), factors.begin(), factors.end());
            convert(math, meaning.factors);
        }
    }

    /// That of its own model, or else of the nearest around it that has one.
    [[nodiscard]] std::string usual_conversion_factor() const {
        for (const Instance* instance = instance_; instance != nullptr; instance = instance->parent) {
            if (const std::string& id = (*instance->model)["conversionFactor"]; !id.empty())
                return composition_.meaning_of(*instance, id).id;
        }
        return "";
    }

    void convert(Quantity& quantity) const {
        if (quantity.kind != Quantity::Kind::LocalParameter) quantity.id = flat_id(quantity.id);
        quantity.reaction += flat_.reactions.size();
        if (quantity.kind != Quantity::Kind::Species) return;
        quantity.compartment = flat_id(quantity.compartment);
        quantity.conversion_factor =
            quantity.conversion_factor.empty() ? usual_conversion_factor() : flat_id(quantity.conversion_factor);
    }

    void convert(Reaction& reaction) {
        for (Participant& participant : reaction.participants) {
            participant.species = flat_id(participant.species);
            convert(participant.stoichiometry);
        }
        if (reaction.law) {
            convert(*reaction.law, rate_, {.reaction = reaction.id});
            reaction.law->reaction = flat_.reactions.size() + reaction.law->reaction.value_or(0);
        }
        reaction.id = flat_id(reaction.id);
    }

    void convert(Event& event) {
        event.title += title_;
        convert(event.trigger);
        if (event.delay) convert(*event.delay, time_);
        if (event.priority) convert(*event.priority);
        convert(event.assignments);
    }

    void add(const Instance& instance, Document part) {
        instance_ = &instance;
        title_ = instance.parent == nullptr
                     ? ""
                     : " in the submodel " + in_quotes(instance.prefix.substr(0, instance.prefix.size() - 2));
        time_ = factors_of(&instance, "timeConversionFactor");
        rate_ = factors_of(&instance, "extentConversionFactor");
        for (const Factor& factor : inverted(time_)) rate_.push_back(factor);

        for (Lambda& function : part.functions) {
            function.id = flat_id(function.id);
            convert(function.body, {}, {.arguments = function.arguments});
        }
        for (Quantity& quantity : part.quantities) convert(quantity);
        for (Reaction& reaction : part.reactions) convert(reaction);
        convert(part.initial_assignments);
        convert(part.assignment_rules);
        convert(part.rate_rules, inverted(time_));
        for (Math& rule : part.algebraic_rules) convert(rule);
        for (Event& event : part.events) convert(event);

        const auto append = [&](auto... lists) {
            (std::ranges::move(part.*lists, std::back_inserter(flat_.*lists)), ...);
        };
        append(&Document::functions, &Document::quantities, &Document::reactions, &Document::initial_assignments,
               &Document::assignment_rules, &Document::rate_rules, &Document::algebraic_rules, &Document::events);
        flat_.has_delays = flat_.has_delays || part.has_delays;
    }

    Source& source_;
    Composition composition_;
    Document flat_;
    std::size_t factor_uses_ = 0;
    // Of the instance that is being added.
    const Instance* instance_ = nullptr;
    std::string title_;
    std::vector<Factor> time_, rate_;  // They turn its times, and the rates of its reactions, into the flat model's.
};

}  // namespace

Document flatten(const Bundle& bundle, Source& source, const ReadPlain& read) {
    return Flattener(bundle, source).run(read);
}

}  // namespace odec::compiler::sbml

#include "compiler/xppaut/events.hpp"

#include <algorithm>

#include "compiler/symbolic/builtins.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler::xppaut {
namespace {

using Kind = Declaration::Kind;
using Relation = syntax::SyntaxTree::Relation;

struct Global {
    struct Step {
        NameId target;
        Offset at;
        ExprId value;
    };

    Offset at = 0;
    int sign = 0;
    ExprId condition = none;
    std::vector<Step> steps;
};

class EventTranslator {
public:
    EventTranslator(Context& context, Formulas& formulas, Draws& draws)
        : context_(context), tree_(context.tree), formulas_(formulas), draws_(draws) {}

    void run(Values& starts) {
        for (const Declaration& declaration : context_.file.declarations) {
            if (declaration.kind == Kind::Global) parse(declaration);
        }
        fire_at_start(starts);
        const auto follows_jumps = [&](const Global& event) {
            return event.sign == 0 && reads_jumping_value(event.condition);
        };
        const auto first = std::ranges::find_if(events_, follows_jumps);
        marks_time_ = first != events_.end() && events_.size() > 1;
        if (marks_time_)
            context_.define(Definition::Kind::Parameter, first->at, "Event_time", tree_.number(first->at, -1e300));
        for (const Global& event : events_) {
            if (event.sign != 0) {
                add_crossing(event);
            } else {
                add_carried(event);
            }
        }
        if (halt_at_) {
            context_.define(Definition::Kind::Parameter, *halt_at_, "Halt", tree_.number(*halt_at_, 0));
            tree_.events.push_back({.at = *halt_at_,
                                    .condition = compare(Relation::Greater, context_.name(*halt_at_, "Halt")),
                                    .stops = true});
        }
    }

private:
    ExprId compare(Relation relation, ExprId value, double bound = 0) {
        const Offset at = tree_[value].at;
        return tree_.compare(at, relation, value, tree_.number(at, bound));
    }
    bool is_state(NameId name) const {
        return context_.is_kind(name, Kind::Equation) || context_.is_kind(name, Kind::Markov);
    }

    void parse(const Declaration& declaration) {
        const Text text = declaration.formula.trimmed();
        const std::string_view view = text.view();
        const Prefix sign = numeric_prefix(view.substr(0, view.find_first_of(" {")));
        const std::size_t open = view.rfind('{');
        Text condition = text.part(sign.length, open).trimmed();
        if (condition.view().starts_with('{') && condition.view().ends_with('}'))
            condition = condition.part(1, condition.size() - 1);
        const std::size_t close = open == npos ? npos : view.find('}', open);
        if (sign.length == 0 || (sign.value != 0 && std::abs(sign.value) != 1) || close == npos ||
            condition.size() == 0) {
            return context_.source.error(
                declaration.at, "an event is written: global sign condition {a=f;b=g}, with a sign of 1, -1 or 0");
        }
        if (const Text rest = text.part(close + 1).trimmed(); rest.size() > 0) {
            context_.source.warn(rest.at(),
                                 "XPPAUT drops what follows an event's '}' rather than reading it; odec does the same");
        }
        Global event{declaration.at, static_cast<int>(sign.value), draws_.at_each_step(formulas_.read(condition))};
        if (context_.file.options.is_map() && event.sign != 0) {
            context_.source.warn(event.at,
                                 "in a map XPPAUT interpolates the crossing, and takes one more step from there at "
                                 "once; odec makes the assignments at the step that crosses");
        }
        for (const Text& step : text.part(open + 1, close).split(";")) parse_step(step.trimmed(), event);
        events_.push_back(std::move(event));
    }

    void parse_step(const Text& step, Global& event) {
        const std::size_t equals = step.view().find('=');
        if (step.size() == 0) return;
        if (equals == npos) return context_.source.error(step.at(), "expected name=formula");
        std::string name = step.part(0, equals).name();
        if (const Declaration* target = context_.use(name, step.at())) {
            name = target->name;
        } else if (name == "arret") {
            name = "Halt";
            halt_at_ = step.at();
        } else if (name == "out_put" || name == "no_interp") {
            return context_.source.warn(step.at(),
                                        in_quotes(name) + " is skipped: events are located exactly, and add no rows");
        }
        event.steps.push_back({tree_.intern(name), step.at(), formulas_.read(step.part(equals + 1))});
        assigned_.insert(event.steps.back().target);
    }

    bool reads_jumping_value(ExprId condition) {
        return std::ranges::any_of(context_.names_reached({condition}),
                                   [&](NameId name) { return is_state(name) || assigned_.contains(name); });
    }

    ExprId unless(ExprId guard, ExprId value, ExprId otherwise) {
        return guard == none ? value : context_.call(tree_[value].at, "if", {guard, value, otherwise});
    }

    // For a value that must be the same wherever it is read.
    ExprId named(Offset at, ExprId value) {
        const std::string name = context_.fresh_name("Jump");
        context_.define(Definition::Kind::Let, at, name, value);
        return context_.name(at, name);
    }

    // Each step sees the states that the steps before it have set, but the old parameters and fixed variables.
    void add(const Global& event, ExprId condition, ExprId guard = none) {
        Values states;
        std::map<NameId, Global::Step> last;
        for (Global::Step step : event.steps) {
            step.value = substitute(context_, step.value, states, Fixed::Kept);
            if (context_.draws(step.value)) step.value = named(step.at, step.value);
            if (is_state(step.target)) states[step.target] = step.value;
            last.insert_or_assign(step.target, step);
        }
        syntax::When when{.at = event.at, .condition = condition};
        for (const auto& [name, step] : last) {
            when.jumps.push_back({Definition::Kind::Jump, tree_.name(step.at, name),
                                  unless(guard, step.value, tree_.name(step.at, name))});
        }
        if (marks_time_ && guard == none)
            when.jumps.push_back(
                {Definition::Kind::Jump, context_.name(event.at, "Event_time"), context_.name(event.at, "t")});
        if (!when.jumps.empty()) tree_.events.push_back(std::move(when));
    }

    // With >= and <=, a run that starts on the threshold does not fire.
    void add_crossing(const Global& event) {
        const Op op = tree_[event.condition].op;
        if (has_trait(op, Trait::Logical)) {
            context_.source.warn(tree_[event.condition].at,
                                 std::string("XPPAUT waits for a condition's value to change sign, and a true/false "
                                             "one is only 1 or 0, so this event ") +
                                     (event.sign > 0 ? "never fires" : "fires when it turns false") +
                                     ", not when it turns true; odec does the same");
        }
        add(event, compare(event.sign > 0 ? Relation::GreaterEqual : Relation::LessEqual, event.condition));
    }

    void add_carried(const Global& event) {
        const Expression condition = tree_[event.condition];
        const bool is_time = condition.kind == Expression::Kind::Name && tree_.spelling(condition.name) == "t";
        if (is_time && context_.file.options.start() == 0) return;
        context_.source.warn(
            event.at,
            "with sign 0, XPPAUT fires an event when its condition is zero at the start or another event's jump "
            "carries it over zero, not at crossings in both directions; odec does the same");
        if (!marks_time_ || !reads_jumping_value(event.condition)) return;
        const ExprId now = tree_.compare(event.at, Relation::Equal, context_.name(event.at, "t"),
                                         context_.name(event.at, "Event_time"));
        add(event, compare(Relation::Equal, event.condition), now);
    }

    // New states go into the initial values, so that the first row shows them. New parameters follow at once.
    void fire_at_start(Values& starts) {
        const RunOptions& run = context_.file.options;
        Values values;
        for (const Global& event : events_) {
            for (const Global::Step& step : event.steps) {
                if (event.sign == 0 && starts.contains(step.target)) values[step.target] = starts[step.target];
            }
        }
        const NameId time = tree_.intern("t");
        for (const Global& event : events_) {
            if (event.sign != 0) continue;
            values[time] = tree_.number(event.at, run.start());
            const ExprId guard = context_.name(event.at, context_.fresh_name("Fires"));
            context_.define(Definition::Kind::Let, event.at, tree_.spelling(tree_[guard].name),
                            compare(Relation::Equal, substitute(context_, event.condition, values, Fixed::Refreshed)));
            std::map<NameId, Definition> jumps;
            for (const Global::Step& step : event.steps) {
                const ExprId value = substitute(context_, draws_.once(step.value), values, Fixed::Refreshed);
                if (starts.contains(step.target)) {
                    starts[step.target] = values[step.target] = unless(guard, value, values[step.target]);
                } else {
                    jumps[step.target] = {Definition::Kind::Jump, tree_.name(step.at, step.target),
                                          unless(guard, value, tree_.name(step.at, step.target))};
                }
            }
            if (jumps.empty()) continue;
            const Relation later = run.runs_backward() ? Relation::Less : Relation::Greater;
            tree_.events.push_back(
                {.at = event.at, .condition = compare(later, tree_.name(event.at, time), run.start())});
            for (const auto& [name, jump] : jumps) tree_.events.back().jumps.push_back(jump);
        }
    }

    Context& context_;
    syntax::SyntaxTree& tree_;
    Formulas& formulas_;
    Draws& draws_;
    std::vector<Global> events_;
    std::unordered_set<NameId> assigned_;
    std::optional<Offset> halt_at_;
    bool marks_time_ =
        false;  // Whether events note when they fire, for those of sign 0 to tell a jump from a crossing.
};

}  // namespace

void translate_events(Context& context, Formulas& formulas, Draws& draws, Values& starts) {
    EventTranslator(context, formulas, draws).run(starts);
}

}  // namespace odec::compiler::xppaut

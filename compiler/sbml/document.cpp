#include "compiler/sbml/document.hpp"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <memory>
#include <mutex>
#include <numbers>
#include <sstream>

#include "compiler/sbml/flatten.hpp"
#include "compiler/sbml/library.hpp"
#include "compiler/text/unicode.hpp"
#include "runtime/support/fork_guard.hpp"

namespace odec::compiler::sbml {
namespace {

using Kind = Quantity::Kind;

// As SBML's Level 3 defines it.
constexpr double avogadro = 6.02214179e23;

std::string text_of(const char* text) { return text != nullptr ? text : ""; }

/// Empty for one that SBML's core lacks.
std::string_view operator_name(ASTNodeType_t type) {
    static const std::map<ASTNodeType_t, std::string_view> names{{AST_PLUS, "plus"},
                                                                 {AST_MINUS, "minus"},
                                                                 {AST_TIMES, "times"},
                                                                 {AST_DIVIDE, "divide"},
                                                                 {AST_POWER, "power"},
                                                                 {AST_FUNCTION_RATE_OF, "rateOf"},
                                                                 {AST_FUNCTION_ABS, "abs"},
                                                                 {AST_FUNCTION_ARCCOS, "arccos"},
                                                                 {AST_FUNCTION_ARCCOSH, "arccosh"},
                                                                 {AST_FUNCTION_ARCCOT, "arccot"},
                                                                 {AST_FUNCTION_ARCCOTH, "arccoth"},
                                                                 {AST_FUNCTION_ARCCSC, "arccsc"},
                                                                 {AST_FUNCTION_ARCCSCH, "arccsch"},
                                                                 {AST_FUNCTION_ARCSEC, "arcsec"},
                                                                 {AST_FUNCTION_ARCSECH, "arcsech"},
                                                                 {AST_FUNCTION_ARCSIN, "arcsin"},
                                                                 {AST_FUNCTION_ARCSINH, "arcsinh"},
                                                                 {AST_FUNCTION_ARCTAN, "arctan"},
                                                                 {AST_FUNCTION_ARCTANH, "arctanh"},
                                                                 {AST_FUNCTION_CEILING, "ceiling"},
                                                                 {AST_FUNCTION_COS, "cos"},
                                                                 {AST_FUNCTION_COSH, "cosh"},
                                                                 {AST_FUNCTION_COT, "cot"},
                                                                 {AST_FUNCTION_COTH, "coth"},
                                                                 {AST_FUNCTION_CSC, "csc"},
                                                                 {AST_FUNCTION_CSCH, "csch"},
                                                                 {AST_FUNCTION_DELAY, "delay"},
                                                                 {AST_FUNCTION_EXP, "exp"},
                                                                 {AST_FUNCTION_FACTORIAL, "factorial"},
                                                                 {AST_FUNCTION_FLOOR, "floor"},
                                                                 {AST_FUNCTION_LN, "ln"},
                                                                 {AST_FUNCTION_LOG, "log"},
                                                                 {AST_FUNCTION_MAX, "max"},
                                                                 {AST_FUNCTION_MIN, "min"},
                                                                 {AST_FUNCTION_PIECEWISE, "piecewise"},
                                                                 {AST_FUNCTION_POWER, "power"},
                                                                 {AST_FUNCTION_QUOTIENT, "quotient"},
                                                                 {AST_FUNCTION_REM, "rem"},
                                                                 {AST_FUNCTION_ROOT, "root"},
                                                                 {AST_FUNCTION_SEC, "sec"},
                                                                 {AST_FUNCTION_SECH, "sech"},
                                                                 {AST_FUNCTION_SIN, "sin"},
                                                                 {AST_FUNCTION_SINH, "sinh"},
                                                                 {AST_FUNCTION_TAN, "tan"},
                                                                 {AST_FUNCTION_TANH, "tanh"},
                                                                 {AST_LOGICAL_AND, "and"},
                                                                 {AST_LOGICAL_IMPLIES, "implies"},
                                                                 {AST_LOGICAL_NOT, "not"},
                                                                 {AST_LOGICAL_OR, "or"},
                                                                 {AST_LOGICAL_XOR, "xor"},
                                                                 {AST_RELATIONAL_EQ, "eq"},
                                                                 {AST_RELATIONAL_GEQ, "geq"},
                                                                 {AST_RELATIONAL_GT, "gt"},
                                                                 {AST_RELATIONAL_LEQ, "leq"},
                                                                 {AST_RELATIONAL_LT, "lt"},
                                                                 {AST_RELATIONAL_NEQ, "neq"}};
    const auto found = names.find(type);
    return found == names.end() ? "" : found->second;
}

/// Whether libSBML has lost something of the model over this error. Others leave the meaning clear.
bool loses_content(unsigned error) {
    return error < UnknownError || (error >= InvalidMathElement && error <= DisallowedMathTypeAttributeValue) ||
           error == UnrecognizedElement || error == BadMathML || error == BadMathMLNodeType ||
           (error >= FailedMathMLReadOfDouble && error <= FailedMathMLReadOfRational) ||
           (error >= OnlyFuncDefsInListOfFuncDefs && error <= OnlyEventsInListOfEvents) ||
           error == InvalidReactantsProductsList || error == OnlyLocalParamsInListOfLocalParams ||
           error == OnlyEventAssignInListOfEventAssign || error == OpsNeedCorrectNumberOfArgs;
}

class Reader {
public:
    Reader(const Library& library, const Bundle& bundle, const File& file, std::size_t first_line, Source& source)
        : c_(library), bundle_(bundle), file_(file), first_line_(first_line), source_(source) {}

    Document run(const std::string& xml) {
        const std::unique_ptr<SBMLDocument_t, decltype(c_.SBMLDocument_free)> file(c_.readSBMLFromString(xml.c_str()),
                                                                                   c_.SBMLDocument_free);
        report_errors(file.get());
        if (c_.SBMLDocument_getModel(file.get()) == nullptr) source_.refuse(whole_file, "the SBML file has no model");
        level_ = c_.SBMLDocument_getLevel(file.get());
        model_ = c_.SBMLDocument_getModel(file.get());
        each(model_, c_.Model_getFunctionDefinition, &Reader::read_function);
        each(model_, c_.Model_getSpecies, &Reader::read_species);
        each(model_, c_.Model_getCompartment, &Reader::read_compartment);
        each(model_, c_.Model_getParameter, &Reader::read_parameter);
        each(model_, c_.Model_getInitialAssignment, &Reader::read_initial_assignment);
        each(model_, c_.Model_getRule, &Reader::read_rule);
        each(model_, c_.Model_getReaction, &Reader::read_reaction);
        each(model_, c_.Model_getEvent, &Reader::read_event);
        if (const Constraint_t* first = c_.Model_getConstraint(model_, 0))
            source_.warn(place(first), "SBML's constraints do not affect the solution, and odec does not test them");
        source_.throw_if_errors();
        return std::move(document_);
    }

private:
    template <class Owner, class Get, class Read>
    void each(Owner* owner, Get get, Read read) {
        for (unsigned i = 0; auto* item = get(owner, i); ++i) (this->*read)(item);
    }

    [[nodiscard]] Offset place_of(std::size_t line) const {
        return bundle_.place_of(file_, line == 0 ? 0 : first_line_ + line - 1);
    }
    Offset place(const SBase_t* element) const { return place_of(c_.SBase_getLine(element)); }

    void report_errors(SBMLDocument_t* file) {
        for (unsigned k = 0; k < c_.SBMLDocument_getNumErrors(file); ++k) {
            const XMLError_t* error = c_.SBMLDocument_getError(file, k);
            const unsigned id = c_.XMLError_getErrorId(error);
            if (c_.XMLError_getSeverity(error) < LIBSBML_SEV_ERROR) continue;
            // The rule comes first, and what is wrong here is on the last line.
            std::string last;
            std::istringstream lines(text_of(c_.XMLError_getMessage(error)));
            for (std::string line; std::getline(lines >> std::ws, line);) {
                if (!line.starts_with("Reference:")) last = line;
            }
            const std::string message = fmt::format("{} (SBML's rule {})", last, id);
            const Offset at = place_of(c_.XMLError_getLine(error));
            const bool is_fatal = c_.XMLError_getSeverity(error) == LIBSBML_SEV_FATAL || loses_content(id);
            is_fatal ? source_.error(at, message) : source_.warn(at, message);
        }
        source_.throw_if_errors();
    }

    /// libSBML holds a + b + c as (a + b) + c.
    std::vector<const ASTNode_t*> operands_of(const ASTNode_t* node) const {
        const ASTNodeType_t type = c_.ASTNode_getType(node);
        std::vector<const ASTNode_t*> operands{node};
        do {
            node = operands.back();
            operands.pop_back();
            for (unsigned i = c_.ASTNode_getNumChildren(node); i-- > 0;)
                operands.push_back(c_.ASTNode_getChild(node, i));
        } while ((type == AST_PLUS || type == AST_TIMES) && c_.ASTNode_getNumChildren(node) > 0 &&
                 c_.ASTNode_getType(operands.back()) == type && c_.ASTNode_getNumChildren(operands.back()) > 1);
        std::ranges::reverse(operands);
        return operands;
    }

    double number_of(const ASTNode_t* node) const {
        if (c_.ASTNode_getType(node) != AST_REAL_E) return c_.ASTNode_getValue(node);
        // libSBML multiplies by a power of ten, which rounds twice.
        const std::string text = fmt::format("{}e{}", c_.ASTNode_getMantissa(node), c_.ASTNode_getExponent(node));
        double value = 0;
        const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
        return error == std::errc() && end == text.data() + text.size() ? value : c_.ASTNode_getValue(node);
    }

    void read_stand_in(Formula& call, const Math& math) {
        const auto found = file_.markup.stand_ins.find(call.name);
        if (found == file_.markup.stand_ins.end()) return;
        if (found->second == StandIn::RateOf) {
            call = {Formula::Kind::Operator, "rateOf"};
        } else {
            source_.warn(math.at,
                         fmt::format("{} calls {}, whose annotation asks for a random draw; odec draws nothing, "
                                     "and evaluates the function's formula",
                                     math.owner, in_quotes(call.name)));
        }
    }

    Formula formula_of(const ASTNode_t* node, const Math& math, std::size_t depth) {
        if (depth > max_depth)
            source_.refuse(math.at, fmt::format("{} nests deeper than the limit of {}", math.owner, max_depth));
        const ASTNodeType_t type = c_.ASTNode_getType(node);
        const std::string name = text_of(c_.ASTNode_getName(node));
        switch (type) {
            case AST_INTEGER:
            case AST_REAL:
            case AST_REAL_E:
            case AST_RATIONAL: return {.number = number_of(node)};
            case AST_CONSTANT_E: return {.number = std::numbers::e};
            case AST_CONSTANT_PI: return {.number = std::numbers::pi};
            case AST_CONSTANT_TRUE: return {.number = 1};
            case AST_CONSTANT_FALSE: return {.number = 0};
            case AST_NAME_AVOGADRO: return {.number = avogadro};
            case AST_NAME_TIME: return {Formula::Kind::Time};
            case AST_NAME: return {Formula::Kind::Id, name};
            default: break;
        }
        Formula formula = type == AST_FUNCTION ? Formula{Formula::Kind::Call, name}
                                               : Formula{Formula::Kind::Operator, std::string(operator_name(type))};
        if (type == AST_FUNCTION) read_stand_in(formula, math);
        document_.has_delays = document_.has_delays || formula.is("delay");
        if (formula.name.empty())
            source_.error(math.at, fmt::format("{} uses {}, which is not in SBML's core", math.owner, in_quotes(name)));
        for (const ASTNode_t* operand : operands_of(node))
            formula.operands.push_back(formula_of(operand, math, depth + 1));
        return formula;
    }

    /// Level 3 lets any element go without its formula, and it then has no effect.
    std::optional<Math> math_of(const SBase_t* element, const ASTNode_t* node, std::string owner) {
        if (node == nullptr) {
            if (level_ == 1) source_.error(place(element), "the formula of " + owner + " cannot be read");
            if (level_ == 2) source_.warn(place(element), owner + " has no formula, and is left out");
            return std::nullopt;
        }
        Math math{place(element), std::move(owner)};
        math.formula = formula_of(node, math, 0);
        return math;
    }

    void assign(std::vector<Assignment>& list, const std::string& target, std::optional<Math> math) {
        if (math) list.push_back({target, std::move(*math)});
    }

    Quantity& add(Kind kind, const SBase_t* element, const char* id, int has_value, double value) {
        return document_.quantities.emplace_back(
            Quantity{kind, text_of(id), place(element), has_value != 0 ? std::optional(value) : std::nullopt});
    }

    void read_function(const FunctionDefinition_t* function) {
        const std::string id = text_of(c_.FunctionDefinition_getId(function));
        auto body = math_of(function, c_.FunctionDefinition_getBody(function), "the function " + in_quotes(id));
        if (!body) return;
        Lambda& lambda = document_.functions.emplace_back(Lambda{id, {}, std::move(*body)});
        for (unsigned i = 0; i < c_.FunctionDefinition_getNumArguments(function); ++i)
            lambda.arguments.push_back(text_of(c_.ASTNode_getName(c_.FunctionDefinition_getArgument(function, i))));
    }

    void read_compartment(const Compartment_t* compartment) {
        Quantity& added =
            add(Kind::Compartment, compartment, c_.Compartment_getId(compartment),
                level_ == 1 ? 1 : c_.Compartment_isSetSize(compartment), c_.Compartment_getSize(compartment));
        added.is_constant = level_ > 1 && c_.Compartment_getConstant(compartment) != 0;
        added.is_point = c_.Compartment_getSpatialDimensionsAsDouble(compartment) == 0;
    }

    void read_species(const Species_t* species) {
        const int by_concentration = c_.Species_isSetInitialConcentration(species);
        Quantity& added = add(
            Kind::Species, species, c_.Species_getId(species),
            by_concentration | c_.Species_isSetInitialAmount(species),
            by_concentration != 0 ? c_.Species_getInitialConcentration(species) : c_.Species_getInitialAmount(species));
        if (by_concentration != 0 && c_.Species_isSetInitialAmount(species) != 0)
            source_.warn(added.at, in_quotes(added.id) + " also has an initial amount; its concentration is used");
        added.is_constant = c_.Species_getConstant(species) != 0;
        added.compartment = text_of(c_.Species_getCompartment(species));
        added.conversion_factor = text_of(c_.Species_getConversionFactor(species));
        if (added.conversion_factor.empty()) added.conversion_factor = text_of(c_.Model_getConversionFactor(model_));
        added.value_is_concentration = by_concentration != 0;
        added.has_only_substance = c_.Species_getHasOnlySubstanceUnits(species) != 0;
        added.is_boundary = c_.Species_getBoundaryCondition(species) != 0;
    }

    Quantity& add_parameter(Kind kind, const Parameter_t* parameter) {
        return add(kind, parameter, c_.Parameter_getId(parameter), c_.Parameter_isSetValue(parameter),
                   c_.Parameter_getValue(parameter));
    }

    void read_parameter(const Parameter_t* parameter) {
        add_parameter(Kind::Parameter, parameter).is_constant = level_ > 1 && c_.Parameter_getConstant(parameter) != 0;
    }

    void read_local_parameter(const Parameter_t* parameter) {
        add_parameter(Kind::LocalParameter, parameter).reaction = document_.reactions.size() - 1;
    }

    void read_initial_assignment(const InitialAssignment_t* assignment) {
        const std::string target = text_of(c_.InitialAssignment_getSymbol(assignment));
        assign(document_.initial_assignments, target,
               math_of(assignment, c_.InitialAssignment_getMath(assignment),
                       "the initial assignment to " + in_quotes(target)));
    }

    void read_rule(const Rule_t* rule) {
        if (c_.Rule_isAlgebraic(rule) != 0) {
            if (auto math = math_of(rule, c_.Rule_getMath(rule), "the algebraic rule"))
                document_.algebraic_rules.push_back(std::move(*math));
            return;
        }
        const std::string target = text_of(c_.Rule_getVariable(rule));
        assign(c_.Rule_isRate(rule) != 0 ? document_.rate_rules : document_.assignment_rules, target,
               math_of(rule, c_.Rule_getMath(rule), "the rule for " + in_quotes(target)));
    }

    void read_participant(SpeciesReference_t* reference, bool is_product) {
        Reaction& reaction = document_.reactions.back();
        const std::string species = text_of(c_.SpeciesReference_getSpecies(reference));
        const double count =
            c_.SpeciesReference_getStoichiometry(reference) / c_.SpeciesReference_getDenominator(reference);
        const bool is_given = level_ < 3 || !std::isnan(count);
        Math math{place(reference),
                  fmt::format("the stoichiometry of {} in {}", in_quotes(species), in_quotes(reaction.id)),
                  {.number = is_given ? count : 1}};
        std::optional<Math> varying;
        if (const StoichiometryMath_t* given = c_.SpeciesReference_getStoichiometryMath(reference))
            varying = math_of(given, c_.StoichiometryMath_getMath(given), math.owner);
        if (const std::string id = text_of(c_.SpeciesReference_getId(reference)); !id.empty()) {
            add(Kind::Stoichiometry, reference, id.c_str(), is_given ? 1 : 0, count).is_constant =
                level_ < 3 || c_.SpeciesReference_getConstant(reference) != 0;
            assign(document_.assignment_rules, id, std::move(varying));
            math.formula = {Formula::Kind::Id, id};
        } else if (varying) {
            math = std::move(*varying);
        } else if (!is_given) {
            source_.warn(math.at, math.owner + " is not given, and is taken as 1");
        }
        reaction.participants.push_back({place(reference), species, is_product, std::move(math)});
    }

    void read_reactant(SpeciesReference_t* reference) { read_participant(reference, false); }
    void read_product(SpeciesReference_t* reference) { read_participant(reference, true); }

    void read_reaction(Reaction_t* reaction) {
        const std::size_t index = document_.reactions.size();
        const char* id = c_.Reaction_getId(reaction);
        add(Kind::Reaction, reaction, id, 0, 0).reaction = index;
        Reaction& added = document_.reactions.emplace_back(
            Reaction{text_of(id), place(reaction), c_.Reaction_getFast(reaction) != 0});
        each(reaction, c_.Reaction_getReactant, &Reader::read_reactant);
        each(reaction, c_.Reaction_getProduct, &Reader::read_product);
        KineticLaw_t* law = c_.Reaction_getKineticLaw(reaction);
        if (law == nullptr) return;
        each(law, c_.KineticLaw_getParameter, &Reader::read_local_parameter);
        added.law = math_of(law, c_.KineticLaw_getMath(law), "the kinetic law of " + in_quotes(added.id));
        if (added.law) added.law->reaction = index;
    }

    void read_event_assignment(const EventAssignment_t* assignment) {
        Event& event = document_.events.back();
        const std::string target = text_of(c_.EventAssignment_getVariable(assignment));
        assign(event.assignments, target,
               math_of(assignment, c_.EventAssignment_getMath(assignment),
                       fmt::format("the assignment to {} in {}", in_quotes(target), event.title)));
    }

    void read_event(Event_t* event) {
        const std::string id = text_of(c_.Event_getId(event));
        const std::string title = id.empty() ? "the event" : "the event " + in_quotes(id);
        const Trigger_t* trigger = c_.Event_getTrigger(event);
        if (trigger == nullptr) return;
        auto condition = math_of(trigger, c_.Trigger_getMath(trigger), "the trigger of " + title);
        if (!condition) return;
        Event& added = document_.events.emplace_back(Event{title, place(event), std::move(*condition)});
        added.holds_values = c_.Event_getUseValuesFromTriggerTime(event) != 0;
        added.persists = level_ < 3 || c_.Trigger_getPersistent(trigger) != 0;
        added.fires_at_start = level_ >= 3 && c_.Trigger_getInitialValue(trigger) == 0;
        if (const Delay_t* delay = c_.Event_getDelay(event))
            added.delay = math_of(delay, c_.Delay_getMath(delay), "the delay of " + title);
        if (const Priority_t* priority = c_.Event_getPriority(event))
            added.priority = math_of(priority, c_.Priority_getMath(priority), "the priority of " + title);
        each(event, c_.Event_getEventAssignment, &Reader::read_event_assignment);
    }

    const Library& c_;
    const Bundle& bundle_;
    const File& file_;
    std::size_t first_line_;
    Source& source_;
    Document document_;
    Model_t* model_ = nullptr;
    unsigned level_ = 0;
};

std::vector<std::string>& libsbml_files() {
    static std::vector<std::string> files{"libsbml.so.5"};
    return files;
}

Document read_plain(const Bundle& bundle, const File& file, const std::string& xml, std::size_t first_line,
                    Source& source) {
    // libSBML has globals that it does not guard.
    static std::mutex mutex;
    const ForkGuard guard;
    const std::scoped_lock lock(mutex);
    static const Library library(libsbml_files());
    if (!library.fault().empty()) {
        source.refuse(whole_file,
                      "reading SBML needs libSBML 5 (`apt install libsbml5`, or `pip install 'odec[sbml]'`), which "
                      "cannot be loaded: " +
                          library.fault());
    }
    try {
        return Reader(library, bundle, file, first_line, source).run(xml);
    } catch (const std::logic_error& error) {
        source.refuse(whole_file, std::string("libSBML cannot read the file: ") + error.what());
    }
}

}  // namespace

void offer_libsbml(const std::string& file) { libsbml_files().push_back(file); }

Document read_document(Source& source, std::string_view bytes) {
    const Bundle bundle(source, bytes);
    const auto read = [&](const File& file, const std::string& xml, std::size_t first_line) {
        return read_plain(bundle, file, xml, first_line, source);
    };
    const File& main = bundle.main();
    return main.markup.has_comp ? flatten(bundle, source, read) : read(main, main.markup.xml, 1);
}

}  // namespace odec::compiler::sbml

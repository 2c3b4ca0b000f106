// libSBML's C API. The library is under the LGPL and slow to load, so it is loaded only when an SBML file is read.
#pragma once

#include <sbml/SBMLTypes.h>

#include "runtime/support/shared_library.hpp"

// Some builds declare the C API in a namespace.
LIBSBML_CPP_NAMESPACE_USE

namespace odec::compiler::sbml {

class Library : public SharedLibrary {
public:
    explicit Library(const std::vector<std::string>& files) : SharedLibrary("readSBMLFromString", files) {}

    ODEC_LOAD(ASTNode_getChild);
    ODEC_LOAD(ASTNode_getExponent);
    ODEC_LOAD(ASTNode_getMantissa);
    ODEC_LOAD(ASTNode_getName);
    ODEC_LOAD(ASTNode_getNumChildren);
    ODEC_LOAD(ASTNode_getType);
    ODEC_LOAD(ASTNode_getValue);
    ODEC_LOAD(Compartment_getConstant);
    ODEC_LOAD(Compartment_getId);
    ODEC_LOAD(Compartment_getSize);
    ODEC_LOAD(Compartment_getSpatialDimensionsAsDouble);
    ODEC_LOAD(Compartment_isSetSize);
    ODEC_LOAD(Delay_getMath);
    ODEC_LOAD(EventAssignment_getMath);
    ODEC_LOAD(EventAssignment_getVariable);
    ODEC_LOAD(Event_getDelay);
    ODEC_LOAD(Event_getEventAssignment);
    ODEC_LOAD(Event_getId);
    ODEC_LOAD(Event_getPriority);
    ODEC_LOAD(Event_getTrigger);
    ODEC_LOAD(Event_getUseValuesFromTriggerTime);
    ODEC_LOAD(FunctionDefinition_getArgument);
    ODEC_LOAD(FunctionDefinition_getBody);
    ODEC_LOAD(FunctionDefinition_getId);
    ODEC_LOAD(FunctionDefinition_getNumArguments);
    ODEC_LOAD(InitialAssignment_getMath);
    ODEC_LOAD(InitialAssignment_getSymbol);
    ODEC_LOAD(KineticLaw_getMath);
    ODEC_LOAD(KineticLaw_getParameter);
    ODEC_LOAD(Model_getCompartment);
    ODEC_LOAD(Model_getConstraint);
    ODEC_LOAD(Model_getConversionFactor);
    ODEC_LOAD(Model_getEvent);
    ODEC_LOAD(Model_getFunctionDefinition);
    ODEC_LOAD(Model_getInitialAssignment);
    ODEC_LOAD(Model_getParameter);
    ODEC_LOAD(Model_getReaction);
    ODEC_LOAD(Model_getRule);
    ODEC_LOAD(Model_getSpecies);
    ODEC_LOAD(Parameter_getConstant);
    ODEC_LOAD(Parameter_getId);
    ODEC_LOAD(Parameter_getValue);
    ODEC_LOAD(Parameter_isSetValue);
    ODEC_LOAD(Priority_getMath);
    ODEC_LOAD(Reaction_getFast);
    ODEC_LOAD(Reaction_getId);
    ODEC_LOAD(Reaction_getKineticLaw);
    ODEC_LOAD(Reaction_getProduct);
    ODEC_LOAD(Reaction_getReactant);
    ODEC_LOAD(Rule_getMath);
    ODEC_LOAD(Rule_getVariable);
    ODEC_LOAD(Rule_isAlgebraic);
    ODEC_LOAD(Rule_isRate);
    ODEC_LOAD(SBMLDocument_free);
    ODEC_LOAD(SBMLDocument_getError);
    ODEC_LOAD(SBMLDocument_getLevel);
    ODEC_LOAD(SBMLDocument_getModel);
    ODEC_LOAD(SBMLDocument_getNumErrors);
    ODEC_LOAD(SBase_getLine);
    ODEC_LOAD(SpeciesReference_getConstant);
    ODEC_LOAD(SpeciesReference_getDenominator);
    ODEC_LOAD(SpeciesReference_getId);
    ODEC_LOAD(SpeciesReference_getSpecies);
    ODEC_LOAD(SpeciesReference_getStoichiometry);
    ODEC_LOAD(SpeciesReference_getStoichiometryMath);
    ODEC_LOAD(Species_getBoundaryCondition);
    ODEC_LOAD(Species_getCompartment);
    ODEC_LOAD(Species_getConstant);
    ODEC_LOAD(Species_getConversionFactor);
    ODEC_LOAD(Species_getHasOnlySubstanceUnits);
    ODEC_LOAD(Species_getId);
    ODEC_LOAD(Species_getInitialAmount);
    ODEC_LOAD(Species_getInitialConcentration);
    ODEC_LOAD(Species_isSetInitialAmount);
    ODEC_LOAD(Species_isSetInitialConcentration);
    ODEC_LOAD(StoichiometryMath_getMath);
    ODEC_LOAD(Trigger_getInitialValue);
    ODEC_LOAD(Trigger_getMath);
    ODEC_LOAD(Trigger_getPersistent);
    ODEC_LOAD(XMLError_getErrorId);
    ODEC_LOAD(XMLError_getLine);
    ODEC_LOAD(XMLError_getMessage);
    ODEC_LOAD(XMLError_getSeverity);
    ODEC_LOAD(readSBMLFromString);
};

}  // namespace odec::compiler::sbml

# Every layer, lowest first, with what it may use. layer_functions.cmake gives the rules.
include(scripts/cmake/layer_functions.cmake)

odec_layer(headers FOLDERS api/include/odec)
odec_layer(support FOLDERS runtime/support PUBLIC odec_headers PRIVATE TBB::tbb)

odec_layer(formulas FOLDERS runtime/formulas PUBLIC odec_support)
odec_layer(contract FOLDERS runtime/contract PUBLIC odec_formulas)
odec_layer(numerics FOLDERS runtime/numerics PUBLIC odec_contract odec_boost)
odec_layer(linear FOLDERS runtime/linear PUBLIC odec_numerics PRIVATE Eigen3::Eigen odec_klu)
odec_layer(problem FOLDERS runtime/problem PUBLIC odec_linear)
odec_layer(solvers FOLDERS runtime/solvers PUBLIC odec_problem)
odec_layer(engines FOLDERS runtime/engines PUBLIC odec_solvers)
# Each engine opens the namespace of its own formulas, and those have names in common.
set_target_properties(odec_engines PROPERTIES UNITY_BUILD OFF)
odec_layer(schemes FOLDERS runtime/schemes PUBLIC odec_engines)
odec_layer(monitors FOLDERS runtime/monitors PUBLIC odec_engines)
odec_layer(stepping FOLDERS runtime/stepping PUBLIC odec_schemes odec_monitors)
odec_layer(events FOLDERS runtime/events PUBLIC odec_stepping)
odec_layer(components FOLDERS runtime/components PUBLIC odec_monitors)
odec_layer(driver FOLDERS runtime/driver PUBLIC odec_events odec_components)
odec_layer(precise FOLDERS runtime/precise PUBLIC odec_driver)

# Of the runtime, the compiler sees only the formulas and the contract.
odec_layer(text FOLDERS compiler/text PUBLIC odec_support PRIVATE odec_utf8proc Iconv::Iconv)
odec_layer(csv FOLDERS compiler/csv PUBLIC odec_text)
odec_layer(symbolic FOLDERS compiler/symbolic PUBLIC odec_contract PRIVATE odec_boost odec_sleef)
odec_layer(syntax FOLDERS compiler/syntax PUBLIC odec_text odec_symbolic PRIVATE odec_grammar)
odec_layer(model FOLDERS compiler/model PUBLIC odec_syntax odec_csv PRIVATE odec_boost)
odec_layer(xppaut FOLDERS compiler/xppaut PUBLIC odec_model PRIVATE odec_grammar)
odec_layer(sbml FOLDERS compiler/sbml PUBLIC odec_model PRIVATE odec_libsbml ZLIB::ZLIB)
odec_layer(front_end FOLDERS compiler PUBLIC odec_model PRIVATE odec_xppaut odec_sbml)
odec_layer(lowering FOLDERS compiler/lowering PUBLIC odec_model)
odec_layer(variational FOLDERS compiler/variational PUBLIC odec_lowering)
odec_layer(codegen FOLDERS compiler/codegen PUBLIC odec_symbolic)
odec_layer(print FOLDERS compiler/print PUBLIC odec_model odec_codegen PRIVATE odec_boost)
odec_layer(jit FOLDERS compiler/jit PRIVATE odec_codegen odec_llvm)
set_target_properties(odec_jit PROPERTIES ODEC_USES_LLVM ON)
odec_layer(steps FOLDERS compiler/steps PUBLIC odec_lowering odec_codegen)
odec_layer(export FOLDERS compiler/export PUBLIC odec_steps odec_print)
odec_layer(device_kernels FOLDERS compiler/device PUBLIC odec_steps odec_print PRIVATE odec_boost)

odec_layer(api FOLDERS api PUBLIC odec_precise odec_steps odec_jit PRIVATE odec_front_end)
odec_layer(steady FOLDERS analysis/steady PUBLIC odec_api Eigen3::Eigen PRIVATE odec_boost)
odec_layer(cycles FOLDERS analysis/cycles PUBLIC odec_steady PRIVATE odec_boost)
odec_layer(plane FOLDERS analysis/plane PUBLIC odec_steady PRIVATE odec_cycles)
odec_layer(device FOLDERS analysis/device PUBLIC odec_api odec_device_kernels PRIVATE odec_opencl)
odec_layer(sweep FOLDERS analysis/sweep PUBLIC odec_variational odec_device PRIVATE TBB::tbb)
odec_layer(fit FOLDERS analysis/fit PUBLIC odec_api PRIVATE odec_sweep odec_csv odec_boost Eigen3::Eigen TBB::tbb)
odec_layer(petab FOLDERS analysis/fit/petab PUBLIC odec_fit odec_sbml PRIVATE odec_csv odec_yaml)
odec_layer(facade FOLDERS api/facade PUBLIC odec_support PRIVATE odec_api odec_sweep odec_export odec_front_end odec_sbml)
odec_archive(odec_core)
set_source_files_properties(runtime/support/version.cpp PROPERTIES COMPILE_DEFINITIONS ODEC_VERSION="${PROJECT_VERSION}")

odec_layer(exact FOLDERS analysis/lab/exact PUBLIC odec_support PRIVATE odec_boost)
odec_layer(plot FOLDERS analysis/lab/plot PUBLIC odec_support)
odec_layer(analysis FOLDERS analysis/lab/analysis PUBLIC odec_exact odec_plot PRIVATE odec_contract)
odec_layer(experiments FOLDERS analysis/lab/experiments PUBLIC odec_support PRIVATE odec_facade odec_formulas)
odec_archive(odec_lab odec_core)

odec_layer(commands FOLDERS apps/cli apps/cli/commands apps/cli/sweep PUBLIC odec_facade odec_analysis odec_experiments
           PRIVATE odec_csv odec_formulas CLI11::CLI11 odec_boost odec_minizip ZLIB::ZLIB)
odec_archive(odec_cli odec_lab)

odec_layer(named_options FOLDERS apps PUBLIC odec_support)
odec_layer(c_api FOLDERS apps/c PUBLIC odec_named_options)
odec_layer(python_api FOLDERS apps/python PUBLIC odec_named_options odec_facade odec_commands)

set_target_properties(odec_formulas odec_numerics odec_linear odec_problem odec_engines odec_symbolic odec_codegen
                      PROPERTIES ODEC_IS_HOT ON)

odec_check_layers(analysis api apps compiler runtime)

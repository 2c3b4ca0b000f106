find_package(fmt REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(Boost REQUIRED)
find_package(Threads REQUIRED)
find_package(TBB REQUIRED)
find_package(CLI11 REQUIRED)

find_library(SLEEF_LIBRARY sleef REQUIRED)
add_library(odec_sleef INTERFACE)
target_link_libraries(odec_sleef INTERFACE ${SLEEF_LIBRARY})

find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)

# Only KLU's header: the library is loaded when a run needs it.
find_path(KLU_INCLUDE_DIR klu.h PATH_SUFFIXES suitesparse REQUIRED)
add_library(odec_klu INTERFACE)
target_include_directories(odec_klu SYSTEM INTERFACE ${KLU_INCLUDE_DIR})
target_link_libraries(odec_klu INTERFACE ${CMAKE_DL_LIBS})

# Likewise libSBML and LibYAML, which are loaded when a file needs them.
find_path(LIBSBML_INCLUDE_DIR sbml/SBMLTypes.h REQUIRED)
add_library(odec_libsbml INTERFACE)
target_include_directories(odec_libsbml SYSTEM INTERFACE ${LIBSBML_INCLUDE_DIR})
target_link_libraries(odec_libsbml INTERFACE ${CMAKE_DL_LIBS})
find_path(LIBYAML_INCLUDE_DIR yaml.h REQUIRED)
add_library(odec_libyaml INTERFACE)
target_include_directories(odec_libyaml SYSTEM INTERFACE ${LIBYAML_INCLUDE_DIR})
target_link_libraries(odec_libyaml INTERFACE ${CMAKE_DL_LIBS})
add_library(odec_zlib INTERFACE)
target_link_libraries(odec_zlib INTERFACE z)

# LLVM is linked statically: loading the shared library takes longer than a whole short run,
# and a private copy can live in one process with another LLVM.
find_program(LLVM_CONFIG NAMES llvm-config-19 REQUIRED)
function(ask_llvm variable)
    execute_process(COMMAND ${LLVM_CONFIG} --link-static ${ARGN} OUTPUT_VARIABLE answer
                    OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    separate_arguments(answer)
    set(${variable} ${answer} PARENT_SCOPE)
endfunction()
ask_llvm(llvm_includes --includedir)
ask_llvm(llvm_libraries --libfiles orcjit native asmparser)
add_library(odec_llvm INTERFACE)
target_include_directories(odec_llvm SYSTEM INTERFACE ${llvm_includes})
target_link_libraries(odec_llvm INTERFACE ${llvm_libraries} z zstd Threads::Threads ${CMAKE_DL_LIBS})

find_program(LLD NAMES ld.lld-19)
if(LLD AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    add_link_options(--ld-path=${LLD})
endif()
add_link_options(LINKER:--gc-sections LINKER:--as-needed)

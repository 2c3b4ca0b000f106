# CLI11 is slow to optimise, and its speed does not matter.
if(NOT ODEC_SANITIZE)
    set_source_files_properties(apps/cli/flags.cpp PROPERTIES COMPILE_OPTIONS -O1)
endif()

add_executable(odec apps/cli/main.cpp)
target_link_libraries(odec PRIVATE odec_cli)
# At a fixed address LLVM's tables need no relocating, which would take longer than a short run.
target_link_options(odec PRIVATE -no-pie)
if(LLD AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    set(script ${PROJECT_SOURCE_DIR}/scripts/cmake/deferred_constructors.ld)
    target_link_options(odec PRIVATE LINKER:-T,${script})
    set_property(TARGET odec APPEND PROPERTY LINK_DEPENDS ${script})
endif()

find_package(CLI11 REQUIRED)

# Everything but main(), so that tests can link it.
odec_library(odec_cli cli)
get_target_property(cli_sources odec_cli SOURCES)
list(FILTER cli_sources EXCLUDE REGEX "/cli/main\\.cpp$")
set_target_properties(odec_cli PROPERTIES SOURCES "${cli_sources}")
target_link_libraries(odec_cli PUBLIC odec_core odec_lab PRIVATE CLI11::CLI11)
# CLI11 is slow to optimise, and its speed does not matter.
set_source_files_properties(cli/flags.cpp PROPERTIES COMPILE_OPTIONS -O1)

add_executable(odec cli/main.cpp)
target_link_libraries(odec PRIVATE odec_cli)
# At a fixed address LLVM's tables need no relocating, which would take longer than a short run.
target_link_options(odec PRIVATE -no-pie)

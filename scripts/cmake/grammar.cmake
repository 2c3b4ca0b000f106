# The parsers that ANTLR generates from grammar/.
find_program(ANTLR NAMES antlr4 REQUIRED)

# A parser holds its tables in a form that changed in 4.10. Before that any runtime reads them, and since then the
# generated code calls into the runtime's internals, so the two must be of one release.
execute_process(COMMAND ${ANTLR} OUTPUT_VARIABLE banner COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCH "Version ([0-9]+[.][0-9]+)" banner "${banner}")
set(antlr_tool ${CMAKE_MATCH_1})
if(antlr_tool VERSION_LESS 4.10)
    set(antlr_tool "before 4.10")
endif()
set(antlr_runtime "before 4.10")
if(EXISTS ${antlr_INCLUDE_DIR}/Version.h)
    file(STRINGS ${antlr_INCLUDE_DIR}/Version.h parts REGEX "^#define ANTLRCPP_VERSION_(MAJOR|MINOR) ")
    list(TRANSFORM parts REPLACE ".* " "")
    list(JOIN parts . antlr_runtime)
endif()
if(NOT antlr_tool STREQUAL antlr_runtime)
    message(FATAL_ERROR "ANTLR's tool (${ANTLR}, ${antlr_tool}) does not match its C++ runtime (${antlr_INCLUDE_DIR}, "
                        "${antlr_runtime}). Name another by -DANTLR=PATH.")
endif()

set(generated ${PROJECT_BINARY_DIR}/generated)
file(GLOB grammars CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/grammar ${PROJECT_SOURCE_DIR}/grammar/*.g4)
set(parser_sources)
foreach(grammar ${grammars})
    cmake_path(GET grammar STEM name)
    set(stem ${generated}/${name})
    add_custom_command(
        OUTPUT ${stem}Lexer.cpp ${stem}Lexer.h ${stem}Parser.cpp ${stem}Parser.h
        COMMAND ${ANTLR} -Dlanguage=Cpp -Werror -no-listener -package odec_grammar -o ${generated} ${grammar}
        WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/grammar
        DEPENDS ${PROJECT_SOURCE_DIR}/grammar/${grammar})
    list(APPEND parser_sources ${stem}Lexer.cpp ${stem}Parser.cpp)
endforeach()

add_library(odec_grammar STATIC ${parser_sources})
set_target_properties(odec_grammar PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_include_directories(odec_grammar SYSTEM PUBLIC ${generated})
# The generated code gives u8 literals to std::string.
target_compile_options(odec_grammar PRIVATE -fno-char8_t -w)
target_link_libraries(odec_grammar PUBLIC odec_antlr)

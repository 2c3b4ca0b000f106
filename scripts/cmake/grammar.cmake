# The parsers that ANTLR generates from grammar/, and the libraries that the front ends need.
find_program(ANTLR NAMES antlr4 REQUIRED)
find_path(ANTLR_INCLUDE antlr4-runtime.h PATH_SUFFIXES antlr4-runtime REQUIRED)
find_library(ANTLR_STATIC libantlr4-runtime.a REQUIRED)
find_library(ANTLR_SHARED antlr4-runtime REQUIRED)
find_library(UTF8PROC_STATIC libutf8proc.a REQUIRED)
find_library(UTF8PROC_SHARED utf8proc REQUIRED)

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
set_target_properties(odec_grammar PROPERTIES UNITY_BUILD ON EXPORT_COMPILE_COMMANDS OFF)
target_include_directories(odec_grammar SYSTEM PUBLIC ${ANTLR_INCLUDE} ${generated})
# The generated code gives u8 literals to std::string.
target_compile_options(odec_grammar PRIVATE -fno-char8_t -w)
# Programs start sooner with the archives, but Debian's are not built for use in a shared library.
set(is_program $<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>)
target_link_libraries(odec_grammar INTERFACE $<IF:${is_program},${ANTLR_STATIC},${ANTLR_SHARED}>
                      $<IF:${is_program},${UTF8PROC_STATIC},${UTF8PROC_SHARED}>)

# front_end_fuzzer: both front ends and the checker under libFuzzer, ASan and UBSan. It is built only on request.
# Whatever else these call comes from odec_core, without instrumentation.
set(patterns compiler/front_end compiler/csv/* compiler/model/* compiler/syntax/* compiler/text/* compiler/xppaut/*
    compiler/symbolic/builtins compiler/symbolic/graph compiler/symbolic/removable compiler/symbolic/special_functions
    compiler/symbolic/local_series compiler/symbolic/derivatives compiler/symbolic/sums compiler/symbolic/tape)
list(TRANSFORM patterns PREPEND ${PROJECT_SOURCE_DIR}/)
list(TRANSFORM patterns APPEND .cpp)
file(GLOB sources CONFIGURE_DEPENDS ${patterns})

set(sanitizers -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all)
add_library(odec_fuzzed OBJECT ${sources})
set_target_properties(odec_fuzzed PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(odec_fuzzed PUBLIC ${sanitizers} -O1 -gline-tables-only)
target_compile_definitions(odec_fuzzed PUBLIC FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION _GLIBCXX_ASSERTIONS)
target_link_libraries(odec_fuzzed PUBLIC odec_flags odec_grammar)

add_executable(front_end_fuzzer front_end_fuzzer.cpp)
target_link_libraries(front_end_fuzzer PRIVATE odec_fuzzed odec_core)
target_link_options(front_end_fuzzer PRIVATE ${sanitizers})

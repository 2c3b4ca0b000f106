# AddressSanitizer, UBSan and assertions in all our own code. Without optimisation this builds sooner than a release,
# and the tests spend their time in LLVM and in generated code anyway.
# The check of function types reads the bytes before a function, which generated code does not have.
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize=function -fno-sanitize-recover=all)
add_link_options(${sanitizers})

# LLVM's inline allocators would poison memory that its prebuilt library then hands out, so its users stay plain.
set(checked $<NOT:$<BOOL:$<TARGET_PROPERTY:ODEC_USES_LLVM>>>)
target_compile_options(odec_flags INTERFACE
                       "$<${checked}:${sanitizers};-O0;-gline-tables-only;-UNDEBUG;-D_GLIBCXX_ASSERTIONS>")

# Each layer is one unit here, so the private names of its files must differ, however the release's batches fall.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# Parsing the standard library is most of the work at -O0. One precompiled header serves every target.
set(common ${PROJECT_SOURCE_DIR}/scripts/tidy/common_headers.hpp)
set(precompiled ${PROJECT_BINARY_DIR}/common_headers.pch)
set(stamp -Xclang -fno-pch-timestamp)
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -std=gnu++20 -fPIC -fvisibility=hidden -fvisibility-inlines-hidden
                        -fno-math-errno -DFMT_SHARED -D_GLIBCXX_ASSERTIONS ${sanitizers} -fpch-instantiate-templates
                        ${stamp} -x c++-header ${common} -o ${precompiled}.new COMMAND_ERROR_IS_FATAL ANY)
file(COPY_FILE ${precompiled}.new ${precompiled} ONLY_IF_DIFFERENT)
target_compile_options(odec_flags INTERFACE "$<${checked}:-fPIC;SHELL:-Xclang -include-pch -Xclang ${precompiled}>")

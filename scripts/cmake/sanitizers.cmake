# AddressSanitizer, UBSan and assertions in all our own code.
# The check of function types reads the bytes before a function, which generated code does not have.
set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize=function -fno-sanitize-recover=all)
add_link_options(${sanitizers})

# LLVM's inline allocators would poison memory that its prebuilt library then hands out, so its users stay plain.
set(checked $<NOT:$<BOOL:$<TARGET_PROPERTY:ODEC_USES_LLVM>>>)
# Optimising triples the time to build, and pays only in the layers that the tests spend their time in.
set(level $<IF:$<BOOL:$<TARGET_PROPERTY:ODEC_IS_HOT>>,-O1,-O0>)
target_compile_options(odec_flags INTERFACE
                       "$<${checked}:${sanitizers};${level};-gline-tables-only;-UNDEBUG;-D_GLIBCXX_ASSERTIONS>")

# Each layer is one unit here, so the private names of its files must differ, however the release's batches fall.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

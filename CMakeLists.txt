cmake_minimum_required(VERSION 3.25)

# Unless told otherwise, use the compiler that goes with our LLVM.
if(NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
    find_program(ODEC_CLANG clang++-19)
    if(ODEC_CLANG)
        set(CMAKE_CXX_COMPILER ${ODEC_CLANG} CACHE FILEPATH "")
    endif()
endif()
project(odec VERSION 0.1.0 DESCRIPTION "A compiler for ordinary differential equations" LANGUAGES C CXX)

option(ODEC_TESTS "Build the tests" ON)
option(ODEC_SANITIZE "Build with AddressSanitizer, UBSan and assertions" OFF)
option(ODEC_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
# Most of a file's time goes into the same headers and templates as its neighbours', so they are compiled in batches.
option(CMAKE_UNITY_BUILD "Compile the files of a layer in batches" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 12)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(scripts/cmake/dependencies.cmake)

# What all our own code is compiled with.
add_library(odec_flags INTERFACE)
target_include_directories(odec_flags INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/api/include)
target_compile_options(odec_flags INTERFACE -Wall -Wextra -Wshadow -Wno-missing-field-initializers -fno-math-errno
                       -ffunction-sections $<$<BOOL:${ODEC_WERROR}>:-Werror>)
target_link_libraries(odec_flags INTERFACE fmt::fmt)
if(ODEC_SANITIZE)
    include(scripts/cmake/sanitizers.cmake)
endif()

include(scripts/cmake/grammar.cmake)
include(scripts/cmake/layers.cmake)
include(scripts/cmake/cli.cmake)
include(scripts/cmake/bindings.cmake)
if(NOT SKBUILD)
    include(scripts/cmake/install.cmake)
    add_subdirectory(bench timer)  # bench/run keeps its peers in build/bench.
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    add_subdirectory(tests/fuzz fuzz EXCLUDE_FROM_ALL)
endif()

if(ODEC_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()

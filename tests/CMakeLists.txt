find_package(doctest REQUIRED)

add_library(odec_test_main OBJECT main.cpp)
target_link_libraries(odec_test_main PUBLIC odec_flags doctest::doctest)
# From Clang 22 on, doctest would name its cases by their lines, and those clash in a batch of files.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 22)
    target_compile_options(odec_test_main PUBLIC -DDOCTEST_COUNTER=__COUNTER__ -Wno-c2y-extensions)
endif()

# These matter by their size, and would take minutes without optimisation.
if(ODEC_SANITIZE)
    set(large "indexed statements stay loops" "long sums*" "what passes a limit is refused" "*at every size"
              "every size gives the same equations" "stiffness under a non-stiff method" "many blocks stop*"
              "each scheme has its weak order" "a generated grid*")
    list(JOIN large "," names)
    set(left_out "--test-case-exclude=${names}")
    set_source_files_properties(compiler/cache_test.cpp PROPERTIES COMPILE_DEFINITIONS ODEC_SANITIZE)
endif()

# One program, <folder>_tests, for each folder of suites.
function(odec_suite folder)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    if(NOT sources)
        return()
    endif()
    add_executable(${folder}_tests ${sources})
    target_link_libraries(${folder}_tests PRIVATE odec_test_main odec_core ${ARGN})
    # The time goes into the library and the generated code, so optimising the tests only slows the build.
    target_compile_options(${folder}_tests PRIVATE -O0)
    target_compile_definitions(${folder}_tests PRIVATE ODEC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
    add_test(NAME ${folder} COMMAND ${folder}_tests ${left_out})
    set_tests_properties(${folder} PROPERTIES TIMEOUT 1200)
endfunction()

odec_suite(compiler)
odec_suite(runtime)
odec_suite(api odec_steady)
odec_suite(lab odec_lab)

# Generated models against brute force. The program takes any range of seeds; these are quick ones.
add_library(odec_generators OBJECT trust/extension.cpp trust/generator.cpp trust/model.cpp trust/speller.cpp trust/systems.cpp)
target_link_libraries(odec_generators PUBLIC odec_core odec_boost)
add_executable(trust_campaign trust/campaign.cpp trust/gradients.cpp trust/reference.cpp trust/sdirk.cpp)
target_link_libraries(trust_campaign PRIVATE odec_generators Eigen3::Eigen)
add_test(NAME trust COMMAND trust_campaign 0 100)
add_test(NAME trust_respelt COMMAND trust_campaign 0 100 respelt)
add_test(NAME trust_extended COMMAND trust_campaign 0 60 extended respelt)
add_test(NAME trust_systems COMMAND trust_campaign 0 150 systems respelt auto lil4 tdhlm2)
add_test(NAME trust_systems_swept COMMAND trust_campaign 150 30 systems swept auto)
add_test(NAME trust_gradients COMMAND trust_campaign 0 60 respelt gradients auto bdf)
# The switches of a cascade of empty tanks are rounding noise early in a long step, and their scan must end.
add_test(NAME trust_noisy_scan COMMAND trust_campaign 201194 1 systems respelt tdhlm2)
set_tests_properties(trust_noisy_scan PROPERTIES TIMEOUT 120)
# A flow through a state in an edge goes on through three quick states, and gathers in a fourth.
add_test(NAME trust_passed_on COMMAND trust_campaign 204012 1 systems auto bdf)
# What an edge misdirects is put right before it shows in a row, though the first state that it reaches is quick.
add_test(NAME trust_misdirected COMMAND trust_campaign 403981 1 systems respelt auto)
# States that die out around a loop of roots do not tighten each other's atol without end.
add_test(NAME trust_loop_of_roots COMMAND trust_campaign 311012 1 systems respelt auto)
# A state that is tiny, but at rest, is not set to 0 when others meet an edge.
add_test(NAME trust_at_rest COMMAND trust_campaign 202552 1 systems respelt tdhlm2)
# A solution that leaves a narrow peak at its corner, where an implicit step would damp the way out.
add_test(NAME trust_corner COMMAND trust_campaign 2339 1 auto tdhlm2)
# A state of 1e-22 that a root feeds must not hide the fast mode from `auto`.
add_test(NAME trust_swamped_mode COMMAND trust_campaign 600304 1 systems auto)
# Nor must a full tank at the head of a chain of nearly empty ones.
add_test(NAME trust_chain_of_modes COMMAND trust_campaign 701400 1 systems auto)
# A tank in units of 1e-9 keeps its digits when the run gives up those of empty ones.
add_test(NAME trust_small_unit COMMAND trust_campaign 801040 1 systems respelt esimm)
# A state whose scale was guessed far too high gets another, though a root makes it look settled.
add_test(NAME trust_within_edge COMMAND trust_campaign 901350 1 systems respelt auto)
# ESIMM warns of stiffness in a short run too.
add_test(NAME trust_short_split COMMAND trust_campaign 705281 1 systems respelt esimm)

# The same generators under a host. Its own malloc() must not meet the declaration in the standard headers.
add_executable(host_campaign hosts/allocations.cpp hosts/campaign.cpp)
set_target_properties(host_campaign PROPERTIES UNITY_BUILD OFF)
target_link_libraries(host_campaign PRIVATE odec_generators)
add_test(NAME hosts COMMAND host_campaign 0 100)

# The shared library as a host sees it, without odec_core behind it.
add_executable(guest_tests guest/c_api_test.cpp guest/guest_test.cpp)
target_link_libraries(guest_tests PRIVATE odec_test_main odec_shared Threads::Threads)
target_compile_options(guest_tests PRIVATE -O0)
add_test(NAME guest COMMAND guest_tests)

include(pytest.cmake)

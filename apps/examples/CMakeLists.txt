# A project of its own, built against an installed odec: cmake -S examples -B /tmp/examples
cmake_minimum_required(VERSION 3.25)
project(odec_examples LANGUAGES C CXX)

find_package(odec 0.1 REQUIRED)
add_executable(solve_cpp cpp/solve.cpp)
target_link_libraries(solve_cpp PRIVATE odec::odec)

add_executable(control_cpp cpp/control.cpp)
target_link_libraries(control_cpp PRIVATE odec::odec)

add_executable(predictive_cpp cpp/predictive.cpp)
target_link_libraries(predictive_cpp PRIVATE odec::odec)

add_executable(fit_cpp cpp/fit.cpp)
target_link_libraries(fit_cpp PRIVATE odec::odec)

add_executable(solve_c c/solve.c)
target_link_libraries(solve_c PRIVATE odec::odec)

find_library(CVODE sundials_cvode)
if(CVODE)
    add_executable(cvode_c c/cvode.c)
    target_link_libraries(cvode_c PRIVATE odec::odec ${CVODE})
    # SUNDIALS 7 has a core of its own, and its headers need MPI's if it was built with that.
    find_library(SUNDIALS_CORE sundials_core)
    if(SUNDIALS_CORE)
        find_package(MPI COMPONENTS C)
        target_link_libraries(cvode_c PRIVATE ${SUNDIALS_CORE} $<TARGET_NAME_IF_EXISTS:MPI::MPI_C>)
    endif()
endif()

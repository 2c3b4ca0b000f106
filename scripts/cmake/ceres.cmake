# The module that holds odec's use of Ceres. analysis/fit/minimiser.cpp looks for it when a fit begins.
include(GNUInstallDirs)
find_package(Ceres 2.0 REQUIRED)

add_library(odec_ceres MODULE analysis/fit/ceres/module.cpp)
get_target_property(ceres_kind Ceres::ceres TYPE)
if(ceres_kind STREQUAL STATIC_LIBRARY AND TARGET glog::glog)
    # A fit uses only Eigen's dense QR. Ceres' calls of CHOLMOD, CXSparse and LAPACK are never reached and stay unbound,
    # so that no package has to carry those libraries.
    target_include_directories(odec_ceres SYSTEM PRIVATE $<TARGET_PROPERTY:Ceres::ceres,INTERFACE_INCLUDE_DIRECTORIES>)
    target_link_libraries(odec_ceres PRIVATE odec_flags $<TARGET_FILE:Ceres::ceres> glog::glog Eigen3::Eigen)
    target_link_options(odec_ceres PRIVATE LINKER:-z,lazy LINKER:--exclude-libs,ALL)
else()
    target_link_libraries(odec_ceres PRIVATE odec_flags Ceres::ceres)
endif()
set_target_properties(odec_ceres PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(odec_core odec_ceres)

# It stands in the same place under any prefix, which a wheel's program needs.
set(module_folder lib/odec)
file(RELATIVE_PATH from_programs ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_PREFIX}/${module_folder})
file(RELATIVE_PATH from_libraries ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_PREFIX}/${module_folder})
set(module_folders "\"${from_programs}\", \"${from_libraries}\"")
if(SKBUILD)
    # auditwheel moves the program to a folder beside the Python package.
    string(APPEND module_folders ", \"../odec\"")
    install(TARGETS odec_ceres LIBRARY DESTINATION odec)
    install(TARGETS odec_ceres LIBRARY DESTINATION ${SKBUILD_DATA_DIR}/${module_folder})
else()
    install(TARGETS odec_ceres LIBRARY DESTINATION ${module_folder})
endif()
set_source_files_properties(analysis/fit/minimiser.cpp PROPERTIES COMPILE_DEFINITIONS "ODEC_MODULE_FOLDERS=${module_folders}")

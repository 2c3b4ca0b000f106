# cmake --install, and the Debian package that CPack makes of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS odec)
install(TARGETS odec_shared EXPORT odec INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY api/include/odec TYPE INCLUDE)
install(DIRECTORY models DESTINATION ${CMAKE_INSTALL_DATADIR}/odec)
install(DIRECTORY docs/ apps/examples TYPE DOC PATTERN __pycache__ EXCLUDE)
install(DIRECTORY scripts/packaging/editors DESTINATION ${CMAKE_INSTALL_DATADIR}/odec)
gather_notices()
install(FILES ${PROJECT_BINARY_DIR}/NOTICES.txt TYPE DOC)
install(FILES scripts/packaging/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME odec)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/odec)
install(EXPORT odec NAMESPACE odec:: FILE odecConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(odecConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/odecConfigVersion.cmake DESTINATION ${package_folder})

# Relative paths keep the file right under any --prefix.
file(RELATIVE_PATH headers_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(scripts/packaging/odec.pc.in odec.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/odec.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

add_custom_command(OUTPUT odec.1.gz DEPENDS odec scripts/packaging/write-manual
                   COMMAND ${PROJECT_SOURCE_DIR}/scripts/packaging/write-manual $<TARGET_FILE:odec> odec.1.gz VERBATIM)
add_custom_target(odec_manual ALL DEPENDS odec.1.gz)
install(FILES ${PROJECT_BINARY_DIR}/odec.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The odec project")
set(CPACK_PACKAGE_DESCRIPTION "odec turns a model's equations into native code and solves them.
This package holds the program, the C and C++ library with its headers,
and example models.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE zstd)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
# libSBML is loaded only when a run wants it, so dpkg-shlibdeps does not see it.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot, libsbml5")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, ocl-icd-libopencl1, openmpi-bin")
include(CPack)

# The shared library and the Python module. Both are linked from the same objects as the program.
function(export_only target map)
    target_link_options(${target} PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/${map})
    set_property(TARGET ${target} APPEND PROPERTY LINK_DEPENDS ${PROJECT_SOURCE_DIR}/${map})
endfunction()

# Writes NOTICES.txt, with any further licence files.
function(gather_notices)
    execute_process(COMMAND ${PROJECT_SOURCE_DIR}/scripts/packaging/gather-notices ${PROJECT_BINARY_DIR}/NOTICES.txt ${ARGN}
                    COMMAND_ERROR_IS_FATAL ANY)
endfunction()

add_library(odec_shared SHARED)
target_link_libraries(odec_shared PRIVATE odec_c_api odec_named_options "$<LINK_LIBRARY:WHOLE_ARCHIVE,odec_core>")
target_include_directories(odec_shared INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/api/include>)
target_compile_features(odec_shared INTERFACE cxx_std_20)
# Threads keep destructors that point into the library, so it must stay mapped after dlclose().
target_link_options(odec_shared PRIVATE LINKER:-z,nodelete)
export_only(odec_shared apps/c/exports.map)
set_target_properties(odec_shared PROPERTIES OUTPUT_NAME odec EXPORT_NAME odec VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR})

# pip brings nanobind itself; scripts/test puts it in build/venv.
if(NOT SKBUILD)
    if(NOT EXISTS ${PROJECT_BINARY_DIR}/venv/bin/python)
        return()
    endif()
    set(Python_EXECUTABLE ${PROJECT_BINARY_DIR}/venv/bin/python)
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

file(GLOB python_api CONFIGURE_DEPENDS apps/python/*.cpp)
# nanobind can keep to the stable ABI from Python 3.12 on.
nanobind_add_module(odec_python STABLE_ABI NB_SUPPRESS_WARNINGS ${python_api})
target_link_libraries(odec_python PRIVATE odec_python_api odec_named_options odec_cli)
export_only(odec_python apps/python/exports.map)
set_target_properties(odec_python PROPERTIES OUTPUT_NAME _core)

if(SKBUILD)
    install(TARGETS odec_python LIBRARY DESTINATION odec)
    install(FILES apps/python/_odec_program.py DESTINATION .)
    file(GLOB nanobind_licences ${nanobind_ROOT}/../../nanobind-*.dist-info/licenses/LICENSE
         ${nanobind_ROOT}/../../nanobind-*.dist-info/LICENSE ${nanobind_ROOT}/../ext/robin_map/LICENSE)
    gather_notices(${nanobind_licences})
    install(FILES ${PROJECT_BINARY_DIR}/NOTICES.txt DESTINATION odec)
else()
    # build/python is then a folder for PYTHONPATH.
    set(package ${PROJECT_BINARY_DIR}/python/odec)
    set_target_properties(odec_python PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
    file(MAKE_DIRECTORY ${package})
    file(CREATE_LINK ${PROJECT_SOURCE_DIR}/apps/python/_odec_program.py ${package}/../_odec_program.py SYMBOLIC)
    file(GLOB package_files CONFIGURE_DEPENDS apps/python/odec/*.py*)
    foreach(file IN LISTS package_files ITEMS ${PROJECT_SOURCE_DIR}/apps/python/odec/py.typed)
        cmake_path(GET file FILENAME name)
        file(CREATE_LINK ${file} ${package}/${name} SYMBOLIC)
    endforeach()
endif()

# One test, <folder>_end_to_end, for each folder with test_*.py files. scripts/test provides pytest.
find_program(PYTEST pytest HINTS ${PROJECT_BINARY_DIR}/venv/bin NO_CACHE)
if(NOT PYTEST)
    message(WARNING "pytest is missing, so the end-to-end tests are left out; scripts/test installs it")
    return()
endif()

file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
list(TRANSFORM folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
    add_test(NAME ${folder}_end_to_end COMMAND ${PYTEST} -q ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
    set_tests_properties(${folder}_end_to_end PROPERTIES ENVIRONMENT_MODIFICATION
                         "ODEC=set:$<TARGET_FILE:odec>;PYTHONPATH=path_list_prepend:${PROJECT_BINARY_DIR}/python")
endforeach()

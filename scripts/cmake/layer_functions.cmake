# odec_layer(NAME FOLDERS folder... [PUBLIC target...] [PRIVATE target...])
#
# Makes the target odec_NAME from the sources directly in the folders. A layer's headers may include its PUBLIC layers,
# and whatever theirs may; its sources may also include its PRIVATE ones. A layer can use only those declared before
# it, so there is no cycle, and check_layers.cmake fails the build on any other #include.
function(odec_layer name)
    cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "FOLDERS;PUBLIC;PRIVATE")
    set(for_headers ${layer_FOLDERS})
    set(for_sources)
    foreach(used IN LISTS layer_PUBLIC layer_PRIVATE)
        if(NOT TARGET ${used})
            message(FATAL_ERROR "The layer ${name} uses ${used}, which must be declared before it")
        endif()
        get_property(offered GLOBAL PROPERTY ${used}_offers)
        list(APPEND for_sources ${offered})
        if(used IN_LIST layer_PUBLIC)
            list(APPEND for_headers ${offered})
        endif()
    endforeach()
    list(REMOVE_DUPLICATES for_headers)
    set_property(GLOBAL PROPERTY odec_${name}_offers ${for_headers})
    foreach(folder IN LISTS layer_FOLDERS)
        set_property(GLOBAL APPEND_STRING PROPERTY odec_layer_rules
                     "layer(${folder} \"${for_headers}\" \"${for_sources}\")\n")
    endforeach()

    list(TRANSFORM layer_FOLDERS REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0/*.cpp" OUTPUT_VARIABLE patterns)
    file(GLOB sources CONFIGURE_DEPENDS ${patterns})
    # Programs and modules bring their own entry points.
    list(FILTER sources EXCLUDE REGEX "/(apps/cli/main|apps/python/[^/]*)\\.cpp$")
    if(sources)
        add_library(odec_${name} OBJECT ${sources})
        target_link_libraries(odec_${name} PUBLIC odec_flags ${layer_PUBLIC} PRIVATE ${layer_PRIVATE})
        set_property(GLOBAL APPEND PROPERTY odec_new_layers odec_${name})
    else()
        add_library(odec_${name} INTERFACE)
        target_link_libraries(odec_${name} INTERFACE odec_flags ${layer_PUBLIC} ${layer_PRIVATE})
    endif()
endfunction()

# A static library of the layers declared since the last one.
function(odec_archive name)
    get_property(layers GLOBAL PROPERTY odec_new_layers)
    set_property(GLOBAL PROPERTY odec_new_layers "")
    add_library(${name} STATIC)
    target_link_libraries(${name} PUBLIC odec_flags ${ARGN} PRIVATE ${layers})
    add_dependencies(${name} odec_check_layers)
endfunction()

# The target that checks every #include under these folders.
function(odec_check_layers)
    get_property(rules GLOBAL PROPERTY odec_layer_rules)
    set(rules_file ${PROJECT_BINARY_DIR}/layer_rules.cmake)
    file(CONFIGURE OUTPUT ${rules_file} CONTENT "set(roots ${ARGN})\n${rules}" @ONLY)
    list(TRANSFORM ARGN REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0/*.[ch]pp" OUTPUT_VARIABLE patterns)
    file(GLOB_RECURSE files CONFIGURE_DEPENDS ${patterns})
    set(script ${PROJECT_SOURCE_DIR}/scripts/cmake/check_layers.cmake)
    add_custom_command(OUTPUT layers_checked DEPENDS ${files} ${rules_file} ${script} COMMENT "Checking the layers"
                       COMMAND ${CMAKE_COMMAND} -DRULES=${rules_file} -DSOURCE=${PROJECT_SOURCE_DIR} -P ${script}
                       COMMAND ${CMAKE_COMMAND} -E touch layers_checked VERBATIM)
    add_custom_target(odec_check_layers DEPENDS layers_checked)
endfunction()

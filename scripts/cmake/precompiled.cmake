# Parsing the standard library is half of a build, so two sets of its headers are precompiled. A source gets a set only
# if it includes all of them anyway, so a missing #include is still an error.
set(odec_headers_few functional optional span string vector)
set(odec_headers_many ${odec_headers_few} filesystem map memory)

# odec_precompile(TARGET [-O0]): give -O0 if the target is compiled with it.
function(odec_precompile target)
    if(NOT TARGET odec_precompiled)
        return()
    endif()
    add_dependencies(${target} odec_precompiled)
    get_target_property(sources ${target} SOURCES)
    foreach(source IN LISTS sources)
        cmake_path(ABSOLUTE_PATH source OUTPUT_VARIABLE path)
        outside_headers(${path} included)
        foreach(set many few)
            set(lacking ${odec_headers_${set}})
            list(REMOVE_ITEM lacking ${included})
            if(NOT lacking)
                # A program's own sources would get -fPIE, which Clang takes for another language.
                set_property(SOURCE ${source} APPEND PROPERTY COMPILE_OPTIONS
                             -fPIC -Xclang -include-pch -Xclang ${PROJECT_BINARY_DIR}/${set}${ARGN}.pch)
                break()
            endif()
        endforeach()
    endforeach()
endfunction()

# The headers from outside the project that a file includes, itself or through ours.
function(outside_headers file result)
    get_property(known GLOBAL PROPERTY odec_includes_${file} SET)
    if(NOT known)
        set_property(GLOBAL PROPERTY odec_includes_${file} "")
        file(STRINGS ${file} lines REGEX "^#include " ENCODING UTF-8)
        list(TRANSFORM lines REPLACE "^#include .([^>\"]+).*" "\\1")
        set(found)
        foreach(name IN LISTS lines)
            set(own ${PROJECT_SOURCE_DIR}/${name})
            if(name MATCHES "^odec/")
                set(own ${PROJECT_SOURCE_DIR}/api/include/${name})
            endif()
            if(EXISTS ${own} AND NOT IS_DIRECTORY ${own})
                outside_headers(${own} name)
            endif()
            list(APPEND found ${name})
        endforeach()
        list(REMOVE_DUPLICATES found)
        set_property(GLOBAL PROPERTY odec_includes_${file} "${found}")
    endif()
    get_property(found GLOBAL PROPERTY odec_includes_${file})
    set(${result} ${found} PARENT_SCOPE)
endfunction()

# Clang records the path of its input, so the input is a system header and the set comes by flags. The result is then
# the same in any checkout, and ccache can share what is compiled with it.
function(precompile_headers set)
    set(stem ${PROJECT_BINARY_DIR}/${set}${ARGN})
    find_file(ODEC_FEATURES_H features.h REQUIRED)
    list(TRANSFORM odec_headers_${set} PREPEND --include= OUTPUT_VARIABLE includes)
    string(TOUPPER ${CMAKE_BUILD_TYPE} type)
    separate_arguments(flags NATIVE_COMMAND "${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}}")
    add_custom_command(OUTPUT ${stem}.pch DEPFILE ${stem}.d
                       COMMAND ${CMAKE_CXX_COMPILER} ${flags} ${ARGN} -std=gnu++20 -fPIC -fvisibility=hidden
                               -fvisibility-inlines-hidden -fno-math-errno -fpch-instantiate-templates
                               -Xclang -fno-pch-timestamp -MD -MF ${stem}.d -o ${stem}.pch ${includes}
                               -x c++-header ${ODEC_FEATURES_H}
                       COMMENT "Precompiling ${set}${ARGN}.pch" VERBATIM)
    target_sources(odec_precompiled PRIVATE ${stem}.pch)
endfunction()

# The sanitized build has a header of its own.
if(ODEC_PRECOMPILED AND NOT ODEC_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND NOT CMAKE_CONFIGURATION_TYPES)
    add_custom_target(odec_precompiled)
    foreach(set few many)
        precompile_headers(${set})
        if(ODEC_TESTS)
            precompile_headers(${set} -O0)
        endif()
    endforeach()
endif()

find_package(fmt REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(Threads REQUIRED)
find_package(TBB REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Iconv REQUIRED)
find_package(ZLIB REQUIRED)

# odec_dependency(NAME HEADER file [FOLDER suffix] [LIBRARIES name...]) makes odec_NAME, for what has no CMake package on
# some system. A program takes the archive of a library in ARCHIVES where there is one, and so starts sooner. Debian's
# archives are not built for use in a shared library.
function(odec_dependency name)
    cmake_parse_arguments(PARSE_ARGV 1 wanted "" "HEADER;FOLDER" "LIBRARIES;ARCHIVES")
    find_path(${name}_INCLUDE_DIR ${wanted_HEADER} PATH_SUFFIXES ${wanted_FOLDER} REQUIRED)
    add_library(odec_${name} INTERFACE)
    target_include_directories(odec_${name} SYSTEM INTERFACE ${${name}_INCLUDE_DIR})
    foreach(library IN LISTS wanted_LIBRARIES wanted_ARCHIVES)
        find_library(${library}_LIBRARY ${library} REQUIRED)
        set(file ${${library}_LIBRARY})
        string(REGEX REPLACE "[.]so$" ".a" archive ${file})
        if(library IN_LIST wanted_ARCHIVES AND EXISTS ${archive})
            set(file $<IF:$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>,${archive},${file}>)
        endif()
        target_link_libraries(odec_${name} INTERFACE ${file})
    endforeach()
endfunction()

odec_dependency(antlr HEADER antlr4-runtime.h FOLDER antlr4-runtime ARCHIVES antlr4-runtime)
odec_dependency(boost HEADER boost/version.hpp)
odec_dependency(klu HEADER klu.h FOLDER suitesparse LIBRARIES klu btf)
odec_dependency(minizip HEADER minizip/zip.h ARCHIVES minizip)
odec_dependency(sleef HEADER sleef.h LIBRARIES sleef)
odec_dependency(utf8proc HEADER utf8proc.h ARCHIVES utf8proc)
odec_dependency(yaml HEADER yaml.h ARCHIVES yaml)
# libSBML takes longer to load than a short run, so it is loaded when a file needs it.
odec_dependency(libsbml HEADER sbml/SBMLTypes.h)
target_link_libraries(odec_libsbml INTERFACE ${CMAKE_DL_LIBS})
# So is OpenCL, which need not be installed at all.
odec_dependency(opencl HEADER CL/cl.h)
target_link_libraries(odec_opencl INTERFACE ${CMAKE_DL_LIBS})

include(scripts/cmake/llvm.cmake)
add_link_options(LINKER:--gc-sections LINKER:--as-needed)

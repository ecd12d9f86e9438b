cmake_minimum_required(VERSION 3.19)

if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  set(_top_level ON)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug or Release")
else()
  set(_top_level OFF)
endif()

project(macrofe VERSION 1.0.0 LANGUAGES CXX C
  DESCRIPTION "Cubic macro-elements on triangles for deal.II")

option(MACROFE_BUILD_APPLICATIONS "Build the program, tutorials and benchmark" ${_top_level})
option(MACROFE_BUILD_TESTS "Build the tests" OFF)
option(MACROFE_WERROR "Treat warnings as errors" OFF)

include(cmake/flavors.cmake)
add_subdirectory(source)

if(MACROFE_BUILD_APPLICATIONS)
  add_subdirectory(applications)
endif()
if(MACROFE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

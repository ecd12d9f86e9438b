# The oldest compilers that work, and what they need.

set(_oldest_GNU 8.4)
set(_oldest_Clang 11)
set(_oldest "${_oldest_${CMAKE_CXX_COMPILER_ID}}")
if(_oldest AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS _oldest)
  message(FATAL_ERROR "${CMAKE_CXX_COMPILER} is ${CMAKE_CXX_COMPILER_ID} "
    "${CMAKE_CXX_COMPILER_VERSION}, and macrofe needs ${_oldest} or later. Load a newer one, and "
    "name it with -DCMAKE_CXX_COMPILER in a new build folder.")
endif()

set(MACROFE_STANDARD_LIBRARIES "")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 9)
  set(MACROFE_STANDARD_LIBRARIES stdc++fs)
endif()

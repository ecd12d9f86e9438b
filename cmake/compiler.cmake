# The oldest compiler that works, and what it needs.

set(MACROFE_STANDARD_LIBRARIES "")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  if(CMAKE_CXX_COMPILER_VERSION VERSION_LESS 8)
    message(FATAL_ERROR "${CMAKE_CXX_COMPILER} is GCC ${CMAKE_CXX_COMPILER_VERSION}, and macrofe "
      "needs 8 or later. Load a newer one, and name it with -DCMAKE_CXX_COMPILER in a new build "
      "folder.")
  elseif(CMAKE_CXX_COMPILER_VERSION VERSION_LESS 9)
    set(MACROFE_STANDARD_LIBRARIES stdc++fs)
  endif()
endif()

# Clang and Intel's compilers borrow the system's GCC library, which may be older than they are.
include(CheckCXXSourceCompiles)
function(_macrofe_check_standard_library)
  set(CMAKE_CXX_STANDARD 17)
  set(CMAKE_REQUIRED_QUIET ON)
  set(source "#include <charconv>\n#include <filesystem>
    int main() { return std::filesystem::exists(\"a\"); }")
  set(CMAKE_REQUIRED_LIBRARIES ${MACROFE_STANDARD_LIBRARIES})
  check_cxx_source_compiles("${source}" MACROFE_FOUND_FILESYSTEM)
  if(NOT MACROFE_FOUND_FILESYSTEM)
    set(CMAKE_REQUIRED_LIBRARIES stdc++fs)
    check_cxx_source_compiles("${source}" MACROFE_FOUND_STDCXXFS)
    if(NOT MACROFE_FOUND_STDCXXFS)
      message(FATAL_ERROR "The standard library of ${CMAKE_CXX_COMPILER} lacks <filesystem> or "
        "<charconv>. Load GCC 8 or later beside it, and configure in a new build folder.")
    endif()
    set(MACROFE_STANDARD_LIBRARIES stdc++fs PARENT_SCOPE)
  endif()
endfunction()
_macrofe_check_standard_library()

# deal.II comes as two libraries, Debug and Release, that must never meet in one program.
# So macrofe comes in the same two flavors, whatever CMAKE_BUILD_TYPE says.

find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT TARGET ${DEAL_II_TARGET_RELEASE})
  include(${DEAL_II_TARGET_CONFIG})
  set(DEAL_II_TARGET_CONFIG_INCLUDED TRUE)
endif()

string(TOLOWER "${DEAL_II_BUILD_TYPES}" MACROFE_FLAVORS)
foreach(_flavor IN LISTS MACROFE_FLAVORS)
  string(TOUPPER ${_flavor} _FLAVOR)
  add_library(macrofe_dealii_${_flavor} INTERFACE)
  target_include_directories(macrofe_dealii_${_flavor} SYSTEM INTERFACE ${DEAL_II_INCLUDE_DIRS})
  target_compile_definitions(macrofe_dealii_${_flavor} INTERFACE
    ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${_FLAVOR}})
  target_compile_features(macrofe_dealii_${_flavor} INTERFACE cxx_std_17)
  target_link_libraries(macrofe_dealii_${_flavor} INTERFACE ${DEAL_II_TARGET_${_FLAVOR}})
endforeach()

# Compiler settings for the project's own targets.
function(macrofe_configure_target target flavor)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-psabi -g0
    $<$<BOOL:${MACROFE_WERROR}>:-Werror>
    $<IF:$<STREQUAL:${flavor},debug>,-O0,-O2>)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endfunction()

# deal.II's headers take ten seconds a file. Clang precompiles them well; GCC does not, and
# gets large translation units. Further arguments are headers that must come first.
function(macrofe_speed_up_build target)
  if(CMAKE_CXX_COMPILER_ID MATCHES "Clang" AND NOT CMAKE_UNITY_BUILD)
    target_precompile_headers(${target} PRIVATE ${ARGN} ${PROJECT_SOURCE_DIR}/cmake/precompiled.h)
  else()
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
  endif()
endfunction()

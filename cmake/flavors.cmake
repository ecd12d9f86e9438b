# deal.II comes as two libraries, Debug and Release, that must never meet in one program.
# So macrofe comes in the same two flavors, whatever CMAKE_BUILD_TYPE says.

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "macrofe needs deal.II 9.4 or later, and found none. Install it (on Debian: "
    "libdeal.ii-dev), or name its folder with -DDEAL_II_DIR=/path/to/deal.II.")
endif()

set(_missing "")
foreach(_feature MPI Trilinos p4est muParser)
  string(TOUPPER ${_feature} _FEATURE)
  if(NOT DEAL_II_WITH_${_FEATURE})
    list(APPEND _missing ${_feature})
  endif()
endforeach()
if(_missing)
  list(JOIN _missing ", " _missing)
  message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks ${_missing}. macrofe needs one built "
    "with MPI, Trilinos, p4est and muParser. Name another with -DDEAL_II_DIR=/path/to/deal.II, "
    "in a new build folder.")
endif()

set(MACROFE_FLAVORS "")
foreach(_flavor debug release)
  string(TOUPPER ${_flavor} _FLAVOR)
  if(_flavor IN_LIST MACROFE_BUILD_FLAVORS AND _FLAVOR IN_LIST DEAL_II_BUILD_TYPES)
    list(APPEND MACROFE_FLAVORS ${_flavor})
  endif()
endforeach()
if(NOT MACROFE_FLAVORS)
  string(TOLOWER "${DEAL_II_BUILD_TYPES}" _offered)
  message(FATAL_ERROR
    "MACROFE_BUILD_FLAVORS is '${MACROFE_BUILD_FLAVORS}', but deal.II has only '${_offered}'.")
endif()
message(STATUS "macrofe: deal.II ${DEAL_II_VERSION} in ${DEAL_II_PATH}; flavors ${MACROFE_FLAVORS}")

include(${CMAKE_CURRENT_LIST_DIR}/macrofe_targets.cmake)
macrofe_import_dealii(${MACROFE_FLAVORS})
include(${CMAKE_CURRENT_LIST_DIR}/packages_of_dealii.cmake)

# Compiler settings for the project's own targets. From Trilinos 16 on, each header of Epetra, ML
# and Amesos has a #warning that it is deprecated.
function(macrofe_configure_target target flavor)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-psabi -Wno-cpp -g0
    $<$<BOOL:${MACROFE_WERROR}>:-Werror>
    -fno-semantic-interposition -fno-math-errno $<IF:$<STREQUAL:${flavor},debug>,-O0,-O3>)
  target_compile_definitions(${target} PRIVATE ${MACROFE_PACKAGE_DEFINITIONS})
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endfunction()

# deal.II's headers take ten seconds a file. Clang precompiles them well; GCC does not, and
# gets large translation units. Further arguments are headers that must come first.
function(macrofe_speed_up_build target)
  if(CMAKE_CXX_COMPILER_ID MATCHES "Clang" AND NOT CMAKE_UNITY_BUILD)
    target_precompile_headers(${target} PRIVATE ${ARGN} ${PROJECT_SOURCE_DIR}/cmake/precompiled.h)
  elseif(NOT CMAKE_UNITY_BUILD OR NOT DEFINED CMAKE_UNITY_BUILD_BATCH_SIZE)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
  endif()
endfunction()

# The applications use the Release flavor, unless the build type is Debug.
if(CMAKE_BUILD_TYPE STREQUAL "Debug" AND TARGET macrofe_debug OR NOT TARGET macrofe_release)
  set(_flavor debug)
else()
  set(_flavor release)
endif()

function(macrofe_add_application target)
  add_executable(${target} ${ARGN})
  macrofe_configure_target(${target} ${_flavor})
  target_link_libraries(${target} macrofe_${_flavor})
endfunction()

file(GLOB _sources CONFIGURE_DEPENDS macrofe/*.cc)
macrofe_add_application(macrofe_program ${_sources})
macrofe_speed_up_build(macrofe_program)
set_target_properties(macrofe_program PROPERTIES OUTPUT_NAME macrofe)
target_compile_definitions(macrofe_program PRIVATE MACROFE_VERSION="${PROJECT_VERSION}")

foreach(_tutorial poisson plate)
  macrofe_add_application(tutorial-${_tutorial} tutorials/${_tutorial}.cc)
endforeach()

# deal.II's matrix-free templates take minutes, so only benchmark/run and the tests build this.
file(GLOB _sources CONFIGURE_DEPENDS benchmark/*.cc)
macrofe_add_application(benchmark-case ${_sources})
macrofe_speed_up_build(benchmark-case)
if(NOT MACROFE_BUILD_TESTS)
  set_target_properties(benchmark-case PROPERTIES EXCLUDE_FROM_ALL ON)
endif()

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

# Objects and no archive, so that the linker keeps the problems, which only register themselves.
file(GLOB_RECURSE _sources CONFIGURE_DEPENDS macrofe/*.cc)
add_library(macrofe_driver OBJECT ${_sources})
macrofe_configure_target(macrofe_driver ${_flavor})
macrofe_speed_up_build(macrofe_driver)
target_include_directories(macrofe_driver PUBLIC macrofe)
target_link_libraries(macrofe_driver PUBLIC macrofe_${_flavor} ${CMAKE_DL_LIBS})
target_compile_definitions(macrofe_driver PRIVATE MACROFE_VERSION="${PROJECT_VERSION}")

macrofe_add_application(macrofe_program)
target_link_libraries(macrofe_program macrofe_driver)
set_target_properties(macrofe_program PROPERTIES OUTPUT_NAME macrofe)

if(MACROFE_BUILD_TESTS)
  macrofe_add_application(macrofe-with-heat ${PROJECT_SOURCE_DIR}/doc/heat.cc
    ${PROJECT_SOURCE_DIR}/tests/released/1.1/plugin.cc)
  target_link_libraries(macrofe-with-heat macrofe_driver)
  macrofe_add_application(macrofe-with-failures ${PROJECT_SOURCE_DIR}/tests/program/failing_memory.cc)
  target_include_directories(macrofe-with-failures PRIVATE ${PROJECT_SOURCE_DIR}/source)
  target_link_libraries(macrofe-with-failures macrofe_driver)
endif()

foreach(_tutorial poisson plate immersed cahn-hilliard moving-source shell elasticity own-matrix)
  macrofe_add_application(tutorial-${_tutorial} tutorials/${_tutorial}.cc)
endforeach()

# deal.II's matrix-free templates take minutes, so only benchmark/run and the tests build this.
file(GLOB _sources CONFIGURE_DEPENDS benchmark/*.cc)
macrofe_add_application(benchmark-case ${_sources} macrofe/process.cc)
target_link_libraries(benchmark-case ${CMAKE_DL_LIBS})
macrofe_speed_up_build(benchmark-case)
if(NOT MACROFE_BUILD_TESTS)
  set_target_properties(benchmark-case PROPERTIES EXCLUDE_FROM_ALL ON)
endif()

file(GLOB_RECURSE _sources CONFIGURE_DEPENDS *.cc)

foreach(_flavor IN LISTS MACROFE_FLAVORS)
  add_library(macrofe_${_flavor} STATIC ${_sources})
  macrofe_configure_target(macrofe_${_flavor} ${_flavor})
  target_include_directories(macrofe_${_flavor} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_link_libraries(macrofe_${_flavor} PUBLIC macrofe_dealii_${_flavor})
  macrofe_speed_up_build(macrofe_${_flavor})
endforeach()

file(GLOB_RECURSE _sources CONFIGURE_DEPENDS *.cc)

foreach(_flavor IN LISTS MACROFE_FLAVORS)
  add_library(macrofe_${_flavor} STATIC ${_sources})
  add_library(macrofe::${_flavor} ALIAS macrofe_${_flavor})
  macrofe_configure_target(macrofe_${_flavor} ${_flavor})
  target_include_directories(macrofe_${_flavor} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(macrofe_${_flavor} PUBLIC macrofe_dealii_${_flavor}
    ${MACROFE_STANDARD_LIBRARIES})
  macrofe_speed_up_build(macrofe_${_flavor})
  set_target_properties(macrofe_${_flavor} PROPERTIES EXPORT_NAME ${_flavor})
  if(NOT MACROFE_INSTALL)
    # A flavor is then built only if something links it.
    set_target_properties(macrofe_${_flavor} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
endforeach()

add_library(macrofe_matching_flavor INTERFACE)
add_library(macrofe::macrofe ALIAS macrofe_matching_flavor)
macrofe_forward_to_flavors(macrofe_matching_flavor)

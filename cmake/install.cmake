# What cmake --install copies. No installed file names the prefix, so the tree may be moved.

include(CMakePackageConfigHelpers)
set(_package ${CMAKE_INSTALL_LIBDIR}/cmake/macrofe)

# A build of the program alone leaves the Debug library missing, or out of date.
list(TRANSFORM MACROFE_FLAVORS PREPEND macrofe_ OUTPUT_VARIABLE _installed)
if(MACROFE_BUILD_APPLICATIONS)
  list(APPEND _installed macrofe_program)
endif()
install(CODE "execute_process(COMMAND \"${CMAKE_COMMAND}\" --build \"${CMAKE_BINARY_DIR}\"
  --config \"\${CMAKE_INSTALL_CONFIG_NAME}\" --parallel 2 --target ${_installed}
  COMMAND_ERROR_IS_FATAL ANY)")

foreach(_flavor IN LISTS MACROFE_FLAVORS)
  install(TARGETS macrofe_${_flavor} EXPORT macrofe_libraries
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endforeach()
install(DIRECTORY include/macrofe TYPE INCLUDE)
install(EXPORT macrofe_libraries NAMESPACE macrofe:: DESTINATION ${_package})

# These wait in a subfolder, where find_package does not take the build for an installation.
set(_staged ${PROJECT_BINARY_DIR}/CMakeFiles/package)
configure_file(cmake/macrofeConfig.cmake.in ${_staged}/macrofeConfig.cmake @ONLY)
write_basic_package_version_file(${_staged}/macrofeConfigVersion.cmake
  COMPATIBILITY SameMajorVersion)
install(FILES ${_staged}/macrofeConfig.cmake ${_staged}/macrofeConfigVersion.cmake
  cmake/macrofe_targets.cmake DESTINATION ${_package})

install(DIRECTORY doc/ TYPE DOC PATTERN Doxyfile EXCLUDE)
install(FILES README.md TYPE DOC OPTIONAL)

if(MACROFE_BUILD_APPLICATIONS)
  # The program must find a deal.II that lies outside the system's folders.
  set_target_properties(macrofe_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS macrofe_program)
  install(PROGRAMS applications/report/macrofe-report TYPE BIN)
  install(DIRECTORY parameter_files applications/report/macrofe_report
    DESTINATION ${CMAKE_INSTALL_DATADIR}/macrofe PATTERN __pycache__ EXCLUDE)
endif()

# Never built here: this target shows the consumer's source to clang-tidy.
add_executable(package_consumer EXCLUDE_FROM_ALL consumer/app.cc)
target_link_libraries(package_consumer macrofe::macrofe)

# The test needs both flavors, and the rules for installing them.
if(NOT MACROFE_INSTALL OR NOT TARGET macrofe_debug OR NOT TARGET macrofe_release)
  return()
endif()

add_test(NAME package COMMAND ${_nice} ${CMAKE_COMMAND}
  -DBUILD=${PROJECT_BINARY_DIR}
  -DVERSION=${PROJECT_VERSION}
  -DHAS_PROGRAM=${MACROFE_BUILD_APPLICATIONS}
  -DGENERATOR=${CMAKE_GENERATOR}
  -DCOMPILER=${CMAKE_CXX_COMPILER}
  -DLINKER_FLAGS=${CMAKE_EXE_LINKER_FLAGS}
  -P ${CMAKE_CURRENT_SOURCE_DIR}/check.cmake)
set_tests_properties(package PROPERTIES ENVIRONMENT "${_environment}" TIMEOUT 900 LABELS slow)

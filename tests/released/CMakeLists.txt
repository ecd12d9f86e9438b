# One flavor is enough: both have the same interface.
set(_flavor debug)
if("release" IN_LIST MACROFE_FLAVORS)
  set(_flavor release)
endif()

add_executable(released_1_0 1.0/library.cc)
macrofe_configure_target(released_1_0 ${_flavor})
# A later release may append members to a struct, and deprecate what it keeps.
target_compile_options(released_1_0 PRIVATE
  -O0 -Wno-missing-field-initializers -Wno-deprecated-declarations)
target_link_libraries(released_1_0 macrofe_${_flavor})

foreach(_ranks 1 3)
  set(_name released.1.0.library.${_ranks}-ranks)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${_name})
  add_test(NAME ${_name} WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${_name}
    COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${_ranks} $<TARGET_FILE:released_1_0>)
  set_tests_properties(${_name} PROPERTIES ENVIRONMENT "${_environment}" TIMEOUT 900
    PROCESSORS ${_ranks})
endforeach()

if(MACROFE_BUILD_APPLICATIONS)
  add_python_tests(released.1.0.program 1.0/test_program.py)
  add_python_tests(released.1.0.report 1.0/test_report.py)
endif()

# These ask for the solver method amg.
if(NOT MACROFE_WITH_EPETRA IN_LIST MACROFE_PACKAGE_DEFINITIONS)
  get_property(_tests DIRECTORY PROPERTY TESTS)
  list(FILTER _tests EXCLUDE REGEX report)
  set_tests_properties(${_tests} PROPERTIES DISABLED ON)
endif()

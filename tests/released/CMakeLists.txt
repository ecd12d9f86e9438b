# One flavor is enough: both have the same interface.
set(_flavor debug)
if("release" IN_LIST MACROFE_FLAVORS)
  set(_flavor release)
endif()

foreach(_release 1.0 1.1)
  string(REPLACE . _ _target released_${_release})
  add_executable(${_target} ${_release}/library.cc)
  macrofe_configure_target(${_target} ${_flavor})
  # A later release may append members to a struct, and deprecate what it keeps.
  target_compile_options(${_target} PRIVATE
    -O0 -Wno-missing-field-initializers -Wno-deprecated-declarations)
  target_link_libraries(${_target} macrofe_${_flavor})

  foreach(_ranks 1 3)
    set(_name released.${_release}.library.${_ranks}-ranks)
    file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${_name})
    add_test(NAME ${_name} WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${_name}
      COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${_ranks} $<TARGET_FILE:${_target}>
        ${CMAKE_CURRENT_SOURCE_DIR}/${_release}/cases)
    set_tests_properties(${_name} PROPERTIES ENVIRONMENT "${_environment}" TIMEOUT 900
      PROCESSORS ${_ranks})
  endforeach()

  if(MACROFE_BUILD_APPLICATIONS)
    add_python_tests(released.${_release}.program ${_release}/test_program.py)
    add_python_tests(released.${_release}.report ${_release}/test_report.py)
  endif()
endforeach()

if(MACROFE_BUILD_APPLICATIONS)
  # A constant solves it, so the error is rounding.
  add_test(NAME released.1.1.plugin COMMAND macrofe-with-heat --set Problem=reaction
    --set Reaction/Rate=4 --set Functions/Source=2 "--set=Functions/Exact solution=0.5"
    "--set=Boundary conditions/Free=all")
  set_tests_properties(released.1.1.plugin PROPERTIES ENVIRONMENT "${_environment}"
    PASS_REGULAR_EXPRESSION " 0 +32 +75 +[0-9]+ +[0-9.]+e-1[0-9] ")
endif()

# These ask for the solver method amg.
if(NOT MACROFE_WITH_EPETRA IN_LIST MACROFE_PACKAGE_DEFINITIONS)
  get_property(_tests DIRECTORY PROPERTY TESTS)
  list(FILTER _tests INCLUDE REGEX "1[.]0[.](library|program)")
  set_tests_properties(${_tests} PROPERTIES DISABLED ON)
endif()

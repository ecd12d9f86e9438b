find_package(GTest REQUIRED)
find_package(MPI REQUIRED COMPONENTS C)

# Shared memory alone: looking for networks takes Open MPI over a second at each start.
set(_environment OMPI_MCA_pml=ob1 OMPI_MCA_btl=^tcp,ofi,openib,uct,usnic
  OMPI_MCA_rmaps_base_oversubscribe=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_hwloc_base_binding_policy=none
  OMPI_MCA_mpi_yield_when_idle=1 OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1)
execute_process(COMMAND id -u OUTPUT_VARIABLE _user OUTPUT_STRIP_TRAILING_WHITESPACE)
if(_user STREQUAL "0")
  list(APPEND _environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1)
endif()

# Ranks yield their core while they wait, and a busy test beside them would keep it.
set(_nice nice -n 19)

file(GLOB _sources CONFIGURE_DEPENDS support/*.cc base/*.cc spline/*.cc grid/*.cc boundary/*.cc
  fe/*.cc dofs/*.cc lac/*.cc solvers/*.cc problems/*.cc io/*.cc expression/*.cc forms/*.cc schemes/*.cc)
set(_program ${PROJECT_SOURCE_DIR}/applications/macrofe)
foreach(_file declarations lists regions parameter_file parameter_values)
  list(APPEND _sources ${_program}/input/${_file}.cc)
endforeach()

foreach(_flavor IN LISTS MACROFE_FLAVORS)
  set(_target tests_${_flavor})
  add_executable(${_target} ${_sources})
  macrofe_configure_target(${_target} ${_flavor})
  target_compile_options(${_target} PRIVATE -O0)
  target_include_directories(${_target} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${_program}
    ${PROJECT_SOURCE_DIR}/source)
  target_compile_definitions(${_target} PRIVATE MACROFE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${_target} macrofe_${_flavor} GTest::gtest GTest::gmock ${CMAKE_DL_LIBS})
  macrofe_speed_up_build(${_target} <gmock/gmock.h>)
endforeach()

# Suites named Parallel* run on several ranks, and Large* only in Release.
function(add_suites flavor ranks filter)
  set(_name ${flavor}.${ranks}-ranks)
  add_test(NAME ${_name} COMMAND ${_nice} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
    $<TARGET_FILE:tests_${flavor}> --gtest_filter=${filter})
  set_tests_properties(${_name} PROPERTIES ENVIRONMENT "${_environment}" TIMEOUT 900
    PROCESSORS ${ranks})
endfunction()

if(TARGET tests_release)
  add_suites(release 1 "*")
  add_suites(release 3 "*Parallel*")
  add_suites(release 2 "*ParallelForest*")
  add_suites(release 5 "*ParallelForest*")
endif()
if(TARGET tests_debug)
  # The longest ones are left to the slow run on three ranks.
  add_suites(debug 1 "*-*Large*:Parallel*OrderFour*:ParallelImmersedGalerkin.*:Parallel*Forms*:\
ParallelBoundaryTerms.*:ParallelEquation.*Trillion:ParallelOwnMatrix.*:ParallelJumpRule.*")
  add_suites(debug 3 "*Parallel*-*Large*")
  set_tests_properties(debug.3-ranks PROPERTIES LABELS slow)
endif()

# The applications are tested from outside, with Python's standard library.
if(MACROFE_BUILD_APPLICATIONS)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  function(add_python_tests name file)
    add_test(NAME ${name} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${file} ${ARGN})
    set_tests_properties(${name} PROPERTIES TIMEOUT 1200 ENVIRONMENT
      "${_environment};MACROFE=$<TARGET_FILE:macrofe_program>;MPIEXEC=${MPIEXEC_EXECUTABLE}")
  endfunction()
  foreach(_topic accuracy drawings slabs equations time materials reference solutions shapes seams plates defaults eigenvalues surveys inputs names
      output failures lone_failures applications)
    add_python_tests(program.${_topic} program/test_${_topic}.py)
  endforeach()
  foreach(_topic time shapes names applications)
    add_python_tests(program.${_topic}.slow program/test_${_topic}.py)
    set_property(TEST program.${_topic}.slow PROPERTY LABELS slow)
    set_property(TEST program.${_topic}.slow APPEND PROPERTY ENVIRONMENT MACROFE_SLOW=1)
  endforeach()
  if(NOT MACROFE_WITH_EPETRA IN_LIST MACROFE_PACKAGE_DEFINITIONS)
    set_property(TEST program.applications program.applications.slow APPEND PROPERTY ENVIRONMENT
      MACROFE_WITHOUT_ML=1)
  endif()
  add_python_tests(report report/test_report.py)
  add_python_tests(program.slow program/test_slow.py)
  set_tests_properties(program.slow PROPERTIES LABELS slow TIMEOUT 3000)
endif()

if(MACROFE_BUILD_FUZZER)
  add_subdirectory(fuzz)
endif()
add_subdirectory(package)
add_subdirectory(released)

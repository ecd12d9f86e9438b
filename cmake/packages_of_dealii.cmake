# Finds the solvers that deal.II brings, and says what will not work without the others.
# MACROFE_PACKAGE_DEFINITIONS tells the source; see source/solvers/packages.h.

include(CheckCXXSourceCompiles)
include(CMakePushCheckState)

set(MACROFE_PACKAGE_DEFINITIONS "")
cmake_push_check_state(RESET)
list(GET MACROFE_FLAVORS -1 _flavor)
set(CMAKE_REQUIRED_LIBRARIES macrofe_dealii_${_flavor})
set(CMAKE_REQUIRED_QUIET ON)

# Up to 9.7, deal.II itself insists on these.
if(MACROFE_USE_EPETRA AND (DEAL_II_VERSION VERSION_LESS 9.8 OR (DEAL_II_TRILINOS_WITH_EPETRA
    AND DEAL_II_TRILINOS_WITH_ML AND DEAL_II_TRILINOS_WITH_AMESOS)))
  list(APPEND MACROFE_PACKAGE_DEFINITIONS MACROFE_WITH_EPETRA)
  set(_levels ML)
else()
  set(_levels "macrofe's own")
  message(STATUS "macrofe: without Epetra, ML and Amesos, the solver method amg and the "
    "benchmark's Lagrange elements will be refused")
endif()

if(MACROFE_USE_MUMPS)
  # Whoever brought it: deal.II itself, Amesos or PETSc.
  check_cxx_source_compiles("#include <dmumps_c.h>
    int main() { DMUMPS_STRUC_C mumps{}; mumps.nnz_loc = 0; dmumps_c(&mumps); }" MACROFE_FOUND_MUMPS)
  if(MACROFE_FOUND_MUMPS)
    list(APPEND MACROFE_PACKAGE_DEFINITIONS MACROFE_WITH_MUMPS)
  endif()
  if(MACROFE_WITH_EPETRA IN_LIST MACROFE_PACKAGE_DEFINITIONS)
    check_cxx_source_compiles("#include <Amesos_config.h>
      #ifdef HAVE_AMESOS_MUMPS
      int main() {}
      #endif" MACROFE_FOUND_MUMPS_IN_AMESOS)
    if(MACROFE_FOUND_MUMPS_IN_AMESOS)
      list(APPEND MACROFE_PACKAGE_DEFINITIONS MACROFE_WITH_MUMPS_IN_AMESOS)
    endif()
  endif()
endif()
cmake_pop_check_state()

set(_direct_jobs "plates in an outline or on point supports, fits, eigenvalues and the direct method")
if(MACROFE_PACKAGE_DEFINITIONS MATCHES MUMPS)
  set(_direct MUMPS)
elseif(DEAL_II_WITH_UMFPACK OR MACROFE_WITH_EPETRA IN_LIST MACROFE_PACKAGE_DEFINITIONS)
  set(_direct "KLU or UMFPACK")
  message(WARNING "Without MUMPS, rank 0 does each factorization alone. Multigrid works as usual, "
    "but ${_direct_jobs} will not gain from more ranks, and must fit into one node's memory. "
    "Build deal.II with MUMPS to mend that.")
else()
  message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} has none of MUMPS, Amesos and UMFPACK. "
    "macrofe needs one of them, even for multigrid's coarsest level.")
endif()
message(STATUS "macrofe: coarse levels are ${_levels}; parallel factorizations by ${_direct}")

if(NOT DEAL_II_ARPACK_WITH_PARPACK)
  message(WARNING "The deal.II in ${DEAL_II_PATH} lacks PARPACK, so the problems vibration, "
    "buckling and membrane will be refused. Build deal.II with ARPACK and MPI to have them.")
endif()

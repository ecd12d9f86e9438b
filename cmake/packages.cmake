# cpack makes a Debian package, and with CPackSourceConfig.cmake a source archive.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The macrofe developers" CACHE STRING "The package's maintainer")
string(CONCAT CPACK_PACKAGE_DESCRIPTION
  "The Zienkiewicz, Foley-Opitz and Clough-Tocher elements as a library,\n"
  "and a program that solves problems with them under MPI.")
set(CPACK_STRIP_FILES ON)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The static libraries fit only the version of deal.II that they were built with.
math(EXPR _next "${DEAL_II_VERSION_SUBMINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
  "libdeal.ii-dev (>= ${DEAL_II_VERSION})"
  "libdeal.ii-dev (<< ${DEAL_II_VERSION_MAJOR}.${DEAL_II_VERSION_MINOR}.${_next}~)"
  openmpi-bin python3)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake, g++, libopenblas-dev, python3-matplotlib")

set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME macrofe-${PROJECT_VERSION})
string(REGEX REPLACE "[][+.*?^$()|]" "\\\\\\0" _root "${PROJECT_SOURCE_DIR}")
set(CPACK_SOURCE_IGNORE_FILES "^${_root}/(\\.git(/|$)|build|output|_CPack_Packages|macrofe[-_][0-9])"
  "/__pycache__(/|$)" "/\\.mypy_cache(/|$)")
set(CPACK_VERBATIM_VARIABLES ON)

include(CPack)

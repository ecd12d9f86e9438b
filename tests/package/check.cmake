# Installs the build, moves the installation, and uses it from a project outside the source tree.
cmake_minimum_required(VERSION 3.19)

execute_process(COMMAND mktemp -d OUTPUT_VARIABLE scratch OUTPUT_STRIP_TRAILING_WHITESPACE
  COMMAND_ERROR_IS_FATAL ANY)
set(prefix "${scratch}/moved here")

function(fail text)
  file(REMOVE_RECURSE ${scratch})
  message(FATAL_ERROR "${text}")
endfunction()

# Runs a command that must `succeed` or `fail`, and print something that matches the pattern.
function(expect outcome pattern)
  execute_process(COMMAND ${ARGN} WORKING_DIRECTORY ${scratch}
    RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
  set(seen fail)
  if(status EQUAL 0)
    set(seen succeed)
  endif()
  string(REGEX REPLACE "[ \n]+" " " words "${output}")
  if(NOT seen STREQUAL outcome OR NOT words MATCHES "${pattern}")
    fail("${ARGN}\nshould ${outcome} with '${pattern}', but gave ${status}:\n${output}")
  endif()
endfunction()

function(configure outcome pattern type case)
  message(STATUS "Build type '${type}', ${case} ${ARGN}")
  file(REMOVE_RECURSE ${scratch}/build)
  expect(${outcome} "${pattern}" ${CMAKE_COMMAND} -S consumer -B build -G ${GENERATOR}
    -DCMAKE_PREFIX_PATH=${prefix} -DCMAKE_CXX_COMPILER=${COMPILER}
    -DCMAKE_EXE_LINKER_FLAGS=${LINKER_FLAGS} -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
    -DVERSION=${VERSION} -DCMAKE_BUILD_TYPE=${type} -DCASE=${case} ${ARGN})
endfunction()

# Every file of the consumer gets this flavor.
function(chooses flavor type case)
  configure(succeed ".*" "${type}" ${case} ${ARGN})
  file(READ ${scratch}/build/compile_commands.json commands)
  string(REGEX MATCHALL "MACROFE_LINKS_[A-Z]+" chosen "${commands}")
  list(REMOVE_DUPLICATES chosen)
  string(TOUPPER MACROFE_LINKS_${flavor} wanted)
  if(NOT chosen STREQUAL wanted)
    fail("The consumer got '${chosen}' in place of ${wanted}.")
  endif()
endfunction()

function(runs flavor type case)
  chooses(${flavor} "${type}" ${case} ${ARGN})
  expect(succeed ".*" ${CMAKE_COMMAND} --build build)
  expect(succeed "flavor ${flavor}" ${scratch}/build/app)
endfunction()

# As after a build of the program alone, the Debug library is missing.
file(REMOVE ${BUILD}/source/libmacrofe_debug.a)

# Naming the one component spares the manifest of a real installation.
expect(succeed ".*"
  ${CMAKE_COMMAND} --install ${BUILD} --prefix ${scratch}/installed --component Unspecified)
file(RENAME ${scratch}/installed ${prefix})
file(COPY ${CMAKE_CURRENT_LIST_DIR}/consumer DESTINATION ${scratch})

if(HAS_PROGRAM)
  expect(succeed "Results are in" ${prefix}/bin/macrofe
    ${prefix}/share/macrofe/parameter_files/paper/poisson.prm --set Mesh/Cycles=1 --output results)
  expect(succeed "usage" ${prefix}/bin/macrofe-report --help)
endif()

runs(release Release alone)
runs(debug Debug alone)
runs(debug Release macrofe_first -DFLAVOR=DEBUG)
runs(release Debug dealii_first -DFLAVOR=RELEASE)

chooses(release RelWithDebInfo alone)
chooses(release "" alone)
chooses(debug Debug dealii_first)
chooses(debug "" library -DFLAVOR=DEBUG)
get_filename_component(sources ${CMAKE_CURRENT_LIST_DIR}/../.. ABSOLUTE)
chooses(debug Release library -DFLAVOR=DEBUG -DMACROFE_SOURCES=${sources})

configure(fail "mixes two flavors" Release release_library -DFLAVOR=DEBUG)
configure(fail "compatible with requested version" Release alone -DVERSION=99)
configure(succeed ".*" Release alone "-DCMAKE_CXX_FLAGS=-DDEBUG -Wfatal-errors")
expect(fail "Release flavor is linked" ${CMAKE_COMMAND} --build build)

file(REMOVE_RECURSE ${scratch})

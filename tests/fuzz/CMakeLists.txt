# The parsers are compiled once more, with the sanitizers. The linker takes these copies, since they
# come first, and all else from the library.
list(GET MACROFE_FLAVORS 0 _flavor)
set(_source ${PROJECT_SOURCE_DIR}/source)
file(GLOB _parsers CONFIGURE_DEPENDS ${_source}/io/meshes/*.cc ${_source}/io/tables/*.cc
  ${_source}/io/text/*.cc ${_source}/io/solutions/*.cc ${_source}/grid/*_mesh.cc
  ${_source}/io/drawings/*.cc ${_source}/expression/*.cc)
foreach(_file cases declarations lists parameter_file
    parameter_values parameters regions)
  list(APPEND _parsers ${_program}/input/${_file}.cc)
endforeach()

add_executable(fuzz ${_parsers})
add_library(fuzz_tests OBJECT mutations.cc readers.cc ../support/files.cc ../support/main.cc)
set(_sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize=vptr
  -fno-sanitize-recover=all)
foreach(_target fuzz fuzz_tests)
  macrofe_configure_target(${_target} ${_flavor})
  target_compile_options(${_target} PRIVATE -O0 -g1)
  target_include_directories(${_target} PRIVATE .. ${_program} ${_source})
  target_link_libraries(${_target} macrofe_${_flavor})
  set_target_properties(${_target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()
target_compile_options(fuzz PRIVATE ${_sanitizers} -D_GLIBCXX_ASSERTIONS)
target_compile_definitions(fuzz_tests PRIVATE MACROFE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_options(fuzz PRIVATE ${_sanitizers} LINKER:-z,muldefs)
target_link_libraries(fuzz_tests GTest::gtest GTest::gmock)
target_link_libraries(fuzz fuzz_tests)

add_test(NAME fuzz COMMAND fuzz)
set_tests_properties(fuzz PROPERTIES ENVIRONMENT "${_environment}" TIMEOUT 900)

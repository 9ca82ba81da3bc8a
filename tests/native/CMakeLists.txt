# The embedding example, and the tests of what Python cannot reach. .ci/run builds and runs them.
cmake_minimum_required(VERSION 3.19)
project(native_tests CXX)

add_subdirectory(../../examples/embedding embedding)
add_executable(stream_rules stream_rules.cpp)
target_link_libraries(stream_rules PRIVATE ranvier)

enable_testing()
add_test(NAME envelope COMMAND envelope)
add_test(NAME stream_rules COMMAND stream_rules)

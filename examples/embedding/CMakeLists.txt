cmake_minimum_required(VERSION 3.19)
project(envelope CXX)

add_subdirectory(../../csrc ranvier)
add_executable(envelope envelope.cpp)
target_link_libraries(envelope PRIVATE ranvier)

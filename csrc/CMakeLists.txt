# The kernels for C++ programs: link to `ranvier`. The Python package is built by setup.py.
cmake_minimum_required(VERSION 3.19)
project(ranvier CXX)

set(RANVIER_LEVELS 3 CACHE STRING "How many of SSE2, AVX2 and AVX-512 to build on x86-64")
find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp REQUIRED DOC "The folder that holds xsimd/ 13 or 14")
find_package(Threads REQUIRED)

file(GLOB_RECURSE common CONFIGURE_DEPENDS *.cpp)
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS *.simd.cpp)
list(FILTER common EXCLUDE REGEX "\\.simd\\.cpp$|CMakeFiles")

include(flags.cmake)
if(MSVC)
  set(compiler MSVC)
else()
  set(compiler UNIX)
  include(CheckCXXCompilerFlag)
  foreach(flag IN LISTS RANVIER_OPTIONAL_FLAGS)
    string(MAKE_C_IDENTIFIER "RANVIER_KNOWS${flag}" known)
    check_cxx_compiler_flag("-Werror ${flag}" ${known})
    if(${known})
      add_compile_options(${flag})
    endif()
  endforeach()
endif()

# Each target's sources are compiled as one, so that the same headers are not parsed for each.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

set(levels baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  list(SUBLIST RANVIER_X86_LEVELS 0 ${RANVIER_LEVELS} levels)
endif()

add_library(ranvier_settings INTERFACE)
target_compile_features(ranvier_settings INTERFACE cxx_std_${RANVIER_CXX_STANDARD})
target_compile_options(ranvier_settings INTERFACE ${RANVIER_${compiler}_FLAGS})
target_compile_definitions(ranvier_settings INTERFACE RANVIER_LEVELS=${RANVIER_LEVELS})
target_include_directories(ranvier_settings INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(ranvier_settings SYSTEM INTERFACE ${XSIMD_INCLUDE_DIR})

# Objects and not an archive, whose members a linker may take in any order: the lowest level must
# come first, or an inline function could be kept in a form that the CPU cannot run.
set(objects)
foreach(level IN LISTS levels)
  add_library(ranvier_${level} OBJECT ${kernels})
  target_link_libraries(ranvier_${level} PRIVATE ranvier_settings)
  target_compile_definitions(ranvier_${level} PRIVATE RANVIER_TARGET=${level})
  target_compile_options(ranvier_${level} PRIVATE ${RANVIER_${compiler}_${level}})
  list(APPEND objects $<TARGET_OBJECTS:ranvier_${level}>)
endforeach()
add_library(ranvier_common OBJECT ${common})
target_link_libraries(ranvier_common PRIVATE ranvier_settings)

add_library(ranvier INTERFACE)
target_sources(ranvier INTERFACE $<TARGET_OBJECTS:ranvier_common> ${objects})
target_link_libraries(ranvier INTERFACE ranvier_settings Threads::Threads)
add_dependencies(ranvier ranvier_common)

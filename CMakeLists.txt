cmake_minimum_required(VERSION 3.25)
project(omnibody VERSION 0.1.0 LANGUAGES C CXX)

option(OMNIBODY_TESTS "Build the tests" OFF)
option(OMNIBODY_BENCHMARKS "Build the benchmarks" OFF)
option(OMNIBODY_PRECOMPILE "Precompile Eigen and GoogleTest" ON)

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Precompile.cmake)
include(cmake/Targets.cmake)

add_subdirectory(platform)
add_subdirectory(components)
add_subdirectory(hil)
add_subdirectory(apps)

if(OMNIBODY_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(OMNIBODY_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()

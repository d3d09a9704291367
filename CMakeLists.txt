cmake_minimum_required(VERSION 3.19)
project(nvtierfs VERSION 1.0.0 LANGUAGES C
  DESCRIPTION "FUSE filesystem with a persistent-memory log and tiered, compressed storage")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "" FORCE)
endif()
option(BUILD_TESTING "Build the tests and benchmarks" OFF)

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(meta)
add_subdirectory(tiers)
add_subdirectory(fs)
add_subdirectory(tools)
include(cmake/Package.cmake)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()

cmake_minimum_required(VERSION 3.18)
project(allot VERSION 0.1.0 LANGUAGES C
  DESCRIPTION "Split a resource among workloads, with a proven bound on the regret")

option(ALLOT_NATS "Build NATS support if libnats is found" ON)
option(ALLOT_TESTS "Build the C tests" OFF)
option(ALLOT_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(ALLOT_WERROR "Treat warnings in core/ as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

if(ALLOT_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(-O1 ${sanitizers})
  add_link_options(${sanitizers})
endif()

add_subdirectory(core)
include(scripts/package/install.cmake)
if(ALLOT_TESTS)
  add_subdirectory(tests/core)
endif()

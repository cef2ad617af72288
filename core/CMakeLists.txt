add_compile_options(-Wall -Wextra -Wconversion -Wshadow $<$<BOOL:${ALLOT_WERROR}>:-Werror>)

find_package(PkgConfig REQUIRED)
pkg_search_module(LUA REQUIRED IMPORTED_TARGET lua5.4 lua-5.4 lua54 lua>=5.4)
pkg_search_module(LUV REQUIRED IMPORTED_TARGET lua5.4-luv libluv)
pkg_check_modules(UV REQUIRED IMPORTED_TARGET libuv)
pkg_check_modules(GSL REQUIRED IMPORTED_TARGET gsl)

find_path(GLPK_INCLUDE_DIR glpk.h REQUIRED)
find_library(GLPK_LIBRARY glpk REQUIRED)

set(CMAKE_C_VISIBILITY_PRESET hidden)

add_library(allot_objects OBJECT
  base/job.c
  curves/bins.c curves/concave.c curves/curve.c curves/demand.c curves/monotone.c curves/peaked.c curves/samples.c
  curves/sloped.c
  estimate/draws.c estimate/fill.c estimate/knots.c estimate/kriging.c estimate/levels.c estimate/losses.c
  estimate/noise.c estimate/roughness.c estimate/scores.c estimate/sketch.c estimate/slope.c estimate/terrain.c
  knapsack/cover.c knapsack/fractional_cover.c knapsack/glpk.c knapsack/knapsack.c knapsack/relaxation.c
  knapsack/states.c
  resources/contest.c resources/corners.c resources/solve.c resources/surface.c resources/surfaces.c
  resources/surplus.c resources/witnesses.c
  resources/packing.c resources/packing_glpk.c resources/packing_prices.c resources/packing_search.c
  solvers/bin_tree.c solvers/blocking.c solvers/epa.c solvers/extension.c solvers/heuristics.c solvers/marginal.c
  solvers/mixture.c solvers/ramps.c solvers/regret.c solvers/sample_tree.c solvers/search.c solvers/solve.c
  solvers/sweep.c)
target_include_directories(allot_objects SYSTEM PRIVATE ${GLPK_INCLUDE_DIR})
target_include_directories(allot_objects PUBLIC .)
target_link_libraries(allot_objects PUBLIC ${GLPK_LIBRARY} PkgConfig::GSL m)

# The module and the host carry the core inside them; the shared library is for C programs.
add_library(allot_core STATIC)
target_link_libraries(allot_core PUBLIC allot_objects)
add_library(allot_library SHARED)
target_link_libraries(allot_library PRIVATE allot_objects)
set_target_properties(allot_library PROPERTIES
  OUTPUT_NAME allot SOVERSION ${PROJECT_VERSION} LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

# The binding takes Lua's symbols from whichever program loads it, so it links no Lua of its own.
add_library(allot_binding OBJECT binding/draws.c binding/marks.c binding/module.c binding/pool.c binding/samples.c binding/solve.c
  binding/census.c binding/json_read.c binding/json_write.c binding/rows.c binding/surfaces.c binding/system.c)
target_include_directories(allot_binding SYSTEM PUBLIC ${LUA_INCLUDE_DIRS} ${LUV_INCLUDE_DIRS})
target_compile_definitions(allot_binding PUBLIC _GNU_SOURCE _FILE_OFFSET_BITS=64 ALLOT_VERSION="${PROJECT_VERSION}")
target_link_libraries(allot_binding PUBLIC allot_core ${LUV_LINK_LIBRARIES} PkgConfig::UV)

if(ALLOT_NATS)
  find_path(NATS_INCLUDE_DIR nats/nats.h)
  find_library(NATS_LIBRARY nats)
endif()
if(ALLOT_NATS AND NATS_INCLUDE_DIR AND NATS_LIBRARY AND EXISTS "${NATS_LIBRARY}")
  find_package(Threads REQUIRED)
  target_sources(allot_binding PRIVATE binding/nats.c)
  target_compile_definitions(allot_binding PRIVATE ALLOT_NATS)
  target_include_directories(allot_binding SYSTEM PRIVATE ${NATS_INCLUDE_DIR})
  target_link_libraries(allot_binding PUBLIC ${NATS_LIBRARY} Threads::Threads)
endif()

add_library(allot_module MODULE)
target_link_libraries(allot_module PRIVATE allot_binding)
# Threads of libuv and libnats may outlive the Lua state that loaded the module.
target_link_options(allot_module PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-z,nodelete>)
set_target_properties(allot_module PROPERTIES
  PREFIX "" OUTPUT_NAME core LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/allot")

# Every command runs under this program, which lies beside the module.
add_executable(allot_supervisor supervisor/descendants.c supervisor/launch.c supervisor/main.c supervisor/relay.c)
target_include_directories(allot_supervisor PRIVATE .)
target_compile_definitions(allot_supervisor PRIVATE _GNU_SOURCE)
set_target_properties(allot_supervisor PROPERTIES
  OUTPUT_NAME supervisor RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/allot")

add_executable(allot_host host/main.c)
target_link_libraries(allot_host PRIVATE allot_binding PkgConfig::LUA)
set_target_properties(allot_host PROPERTIES OUTPUT_NAME allot RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

# The host looks for its Lua files relative to itself: here, through this link.
file(RELATIVE_PATH lua_folder "${PROJECT_BINARY_DIR}" "${PROJECT_SOURCE_DIR}/lua")
file(CREATE_LINK "${lua_folder}" "${PROJECT_BINARY_DIR}/allot-lua" SYMBOLIC)

add_compile_options(-Wall -Wextra -Wconversion -Wshadow $<$<BOOL:${ALLOT_WERROR}>:-Werror>)

find_package(PkgConfig REQUIRED)
pkg_search_module(LUA REQUIRED IMPORTED_TARGET lua5.4 lua-5.4 lua54 lua>=5.4)
pkg_search_module(LUV REQUIRED IMPORTED_TARGET lua5.4-luv libluv)
pkg_check_modules(UV REQUIRED IMPORTED_TARGET libuv)

# The binding takes Lua's symbols from whichever program loads it, so it links no Lua of its own.
add_library(allot_binding OBJECT binding/module.c binding/system.c)
target_include_directories(allot_binding SYSTEM PUBLIC ${LUA_INCLUDE_DIRS} ${LUV_INCLUDE_DIRS})
target_compile_definitions(allot_binding PUBLIC _GNU_SOURCE ALLOT_VERSION="${PROJECT_VERSION}")
target_link_libraries(allot_binding PUBLIC ${LUV_LINK_LIBRARIES} PkgConfig::UV)

add_library(allot_module MODULE)
target_link_libraries(allot_module PRIVATE allot_binding)
set_target_properties(allot_module PROPERTIES
  PREFIX "" OUTPUT_NAME core LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/allot")

add_executable(allot_host host/main.c)
target_link_libraries(allot_host PRIVATE allot_binding PkgConfig::LUA)
set_target_properties(allot_host PROPERTIES OUTPUT_NAME allot RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

# The host looks for its Lua files relative to itself: here, through this link.
file(RELATIVE_PATH lua_folder "${PROJECT_BINARY_DIR}" "${PROJECT_SOURCE_DIR}/lua")
file(CREATE_LINK "${lua_folder}" "${PROJECT_BINARY_DIR}/allot-lua" SYMBOLIC)

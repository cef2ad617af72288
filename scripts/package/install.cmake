# What `cmake --install`, CPack and LuaRocks lay out. No path is absolute, so a prefix can be moved.
set(ALLOT_LUA_DIR share/lua/5.4 CACHE STRING "Where the Lua files go")
set(ALLOT_MODULE_DIR lib/lua/5.4 CACHE STRING "Where the C module goes")
option(ALLOT_MODULE_ONLY "Install only the Lua module, as LuaRocks does" OFF)

install(DIRECTORY lua/allot DESTINATION "${ALLOT_LUA_DIR}")
install(DIRECTORY strategies DESTINATION "${ALLOT_LUA_DIR}/allot")
install(TARGETS allot_module allot_supervisor DESTINATION "${ALLOT_MODULE_DIR}/allot")
if(ALLOT_MODULE_ONLY)
  return()
endif()

set(here "${CMAKE_CURRENT_LIST_DIR}")
configure_file("${here}/allot.pc.in" allot.pc @ONLY)
install(TARGETS allot_host DESTINATION bin)
install(TARGETS allot_library DESTINATION lib)
install(FILES core/allot.h DESTINATION include)
install(FILES "${PROJECT_BINARY_DIR}/allot.pc" DESTINATION lib/pkgconfig)
install(DIRECTORY examples DESTINATION share/allot)
install(DIRECTORY docs DESTINATION share/doc/allot)
install(FILES README.md DESTINATION share/doc/allot)
install(FILES "${here}/completion.bash" DESTINATION share/bash-completion/completions RENAME allot)

# The man page is made from the options that the commands declare, so the two cannot drift apart.
install(CODE "
  execute_process(COMMAND [[$<TARGET_FILE:allot_host>]] [[${here}/manpage.lua]]
    OUTPUT_FILE [[${PROJECT_BINARY_DIR}/allot.1]] RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR \"allot does not run; are lua-argparse, lua-dkjson and lua-lpeg installed?\")
  endif()")
install(FILES "${PROJECT_BINARY_DIR}/allot.1" DESTINATION share/man/man1)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The allot maintainers")
set(CPACK_PACKAGE_DESCRIPTION "allot splits memory, cores or cache among workloads whose payoff is costly to measure.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "lua-luv, lua-argparse, lua-dkjson, lua-lpeg, lua-zlib, lua-expat")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS lua-readline)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)

rockspec_format = "3.0"
package = "allot"
version = "scm-1"
-- `luarocks make` builds the checkout and ignores this. For `luarocks build`, put your repository's URL here.
source = { url = "git+file:///usr/local/src/allot" }
description = {
  summary = "Split a resource among workloads, with a proven bound on the regret",
  detailed = "luv and libuv come from the system, since the C module must share one libuv with luv.",
  license = "GPL-3.0 once built, since it links GLPK and GSL",
}
dependencies = {
  "lua >= 5.4, < 5.5",
  "argparse >= 0.7",
  "dkjson >= 2.5",
  "lpeg >= 1.0",
  "lua-zlib >= 1.2",
  "luaexpat >= 1.5",
}
external_dependencies = {
  GLPK = { header = "glpk.h" },
  GSL = { header = "gsl/gsl_randist.h" },
  UV = { header = "uv.h" },
}
build = {
  type = "cmake",
  variables = { ALLOT_MODULE_ONLY = "ON", ALLOT_LUA_DIR = "$(LUADIR)", ALLOT_MODULE_DIR = "$(LIBDIR)" },
  install = { bin = { allot = "scripts/package/allot.lua" } },
  copy_directories = { "docs", "examples" },
}

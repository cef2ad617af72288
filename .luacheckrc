std = "lua54"
max_line_length = 120
self = false
exclude_files = { "build" }
files["tests"] = { std = "+busted", max_line_length = false } -- Test data may be one long string.

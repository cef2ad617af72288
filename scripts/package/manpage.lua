-- Prints the man page, from the commands' own declarations.
local allot = require "allot"
local cli = require "allot.cli"

---@param words string
---@return string
local function roff(words) return "\\&" .. words:gsub("\\", "\\e"):gsub("%-", "\\-") end

---@param term string
---@param description string
local function item(term, description) print((".TP\n\\fB%s\\fR\n%s"):format(roff(term), roff(description))) end

print(('.TH ALLOT 1 "" "allot %s"'):format(allot.version))
print [[
.SH NAME
allot \- split a resource among workloads, with a proven bound on the regret
.SH SYNOPSIS
.B allot
.I COMMAND
.RI [ ARGUMENT ...]
.br
.B allot
.I SCRIPT.lua
.RI [ ARGUMENT ...]
.SH DESCRIPTION
allot asks each workload about a few amounts, and returns a split with a proof that no other is better by more
than a stated regret. A scenario is a Lua program, and runs with your rights.
Sample files, journals and messages are only data.
.SH COMMANDS]]

for _, command in ipairs(cli.commands) do
  local entries = cli.parser(command[1], command[2]):help_max_width(1000):usage_max_width(1000):get_help()
  local arguments = entries:match("^[^\n]*"):gsub("^Usage: ", ""):gsub(" %[%-[^%]]*%]", "")
  print((".SS %s\n%s"):format(roff(arguments), roff(command[2])))
  for term, description in entries:gsub("\n     +", "  "):gmatch("\n   (%S.-)  +([^\n]+)") do
    if not term:find("^%-h") then item(term, description) end
  end
end

print ".SH EXIT STATUS"
item("0", "Done.")
item("1", "A workload or a script failed.")
item("2", "Bad usage or input.")
item("3", "The run stopped short of its tolerance, or a target is out of reach. The result is still printed.")
item("130", "Interrupted. The result so far is still printed.")
print ".SH SEE ALSO\nThe manual is in share/doc/allot under the prefix, and the examples are in share/allot."

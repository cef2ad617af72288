-- The command line: picks a command, runs it, and turns what happens into an exit code.
local argparse = require "argparse"
local cleanup = require "allot.async.cleanup"
local core = require "allot.core"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local loop = require "allot.async.loop"
local notices = require "allot.base.notices"
local output = require "allot.cli.output"
local progress = require "allot.cli.progress"
local text = require "allot.base.text"

local cli = {}

---Each command is a module `allot.cli.NAME`. An error that `run` raises is bad input.
---@class allot.Command
---@field configure fun(parser: table) declares its arguments to argparse
---@field run fun(arguments: table): integer returns the exit code

cli.commands = {
  { "run", "Negotiate a split for a scenario." },
  { "size", "Find the least capacity that reaches a target." },
  { "solve", "Find the best split for samples in hand." },
  { "regret", "Audit a split: how much better could another be?" },
  { "next", "Say what to measure next." },
  { "compare", "Run strategies side by side." },
  { "check", "Try a scenario's models, or a strategy, and explain what is wrong." },
  { "strategies", "List the strategies and their options." },
  { "new", "Write a scenario, strategy, model or script to start from." },
  { "provision", "Keep re-allocating as demand changes." },
  { "serve", "Answer queries for a scenario's workloads." },
  { "repl", "Start a Lua prompt with allot loaded." },
}

local BAD_INPUT = 2

---@return string
local function usage()
  local rows = {}
  for i, command in ipairs(cli.commands) do
    rows[i] = { "  " .. command[1], command[2] }
  end
  return table.concat({
    "Usage: allot COMMAND [ARGUMENT...]\n       allot SCRIPT.lua [ARGUMENT...]\n       allot --version",
    "Split a resource among workloads, with a proof of how good the split is.",
    "Commands:\n" .. text.table(rows, "ll"),
    '"allot COMMAND --help" lists the options of a command.',
  }, "\n\n")
end

---@param name string
---@param summary string
---@return table parser
function cli.parser(name, summary)
  local parser = argparse("allot " .. name, summary):help_max_width(80):usage_max_width(80)
  parser.error = function(_, message) errors.raise('%s\n"allot %s --help" lists the options.', message, name) end
  require("allot.cli." .. name).configure(parser)
  return parser
end

---@param arguments string[]
---@return integer
local function dispatch(arguments)
  local first, rest = arguments[1], table.move(arguments, 2, #arguments, 1, {})
  if not first then
    io.stderr:write(usage(), "\n")
    return BAD_INPUT
  elseif first == "help" and rest[1] then
    return dispatch { rest[1], "--help" }
  elseif first == "--help" or first == "-h" or first == "help" or first == "--version" then
    output.print(first == "--version" and "allot " .. core.version or usage())
    return 0
  end
  local names = {}
  for i, command in ipairs(cli.commands) do
    if command[1] == first then
      local parser = cli.parser(first, command[2])
      local parsed, options = pcall(parser.parse, parser, rest)
      if not parsed then error(options, 0) end -- From here, so that argparse's frames do not pass for the user's.
      return require("allot.cli." .. first).run(options)
    end
    names[i] = command[1]
  end
  if first:find("%.lua$") or first:find("/") then return require("allot.cli.script").run(first, rest) end
  errors.raise("there is no command %s%s", text.quote(first), schema.suggest(first, names))
end

---@param arguments string[]
---@return integer exit_code
function cli.main(arguments)
  notices.announce_with(function(message)
    progress.say("")
    output.notice(message)
  end)
  core.survive_failed_writes()
  local ok, outcome = errors.protect(dispatch, arguments)
  if not ok then output.error(outcome) end
  loop.cancel_all()
  cleanup.wait()
  loop.shutdown()
  return ok and outcome or BAD_INPUT
end

return cli

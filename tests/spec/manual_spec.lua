local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"
local uv = require "luv"

local pages = { "README.md" }
for name in uv.fs_scandir_next, assert(uv.fs_scandir("docs")) do
  pages[#pages + 1] = name:find("%.md$") and "docs/" .. name or nil
end

local function anchors(path)
  local found = {}
  for heading in ("\n" .. scratch.read(path)):gmatch("\n#+ ([^\n]+)") do
    found[heading:lower():gsub("[^%w -]", ""):gsub(" ", "-")] = true
  end
  return found
end

local function run_blocks(contents)
  for _, name in ipairs { "build", "examples", "lua", "scripts" } do
    assert(uv.fs_symlink(process.root .. "/" .. name, scratch.path(name)))
  end
  local env, printed = process.environment { PATH = process.root .. "/build:" .. os.getenv("PATH") }, nil
  for language, mark, code in contents:gmatch("\n```(%a+) ?([^\n]*)\n(.-\n)```") do
    if mark:find("^file=") then
      scratch.write(mark:sub(6), code)
    elseif mark == "output" then
      assert.equal(code, printed)
    elseif mark == "untested" then
      expect.contains(contents:gsub("```.-```", ""), "untested")
      assert(language ~= "lua" or load(code))
    elseif language ~= "text" and mark ~= "setup" then
      local command = language == "lua" and { process.host, scratch.write("block.lua", code) }
        or { "bash", "-ec", code }
      command.cwd, command.env = scratch.path(), env
      printed = expect.exit(process.run(command), 0).out
    end
  end
end

describe("the manual", function()
  for _, page in ipairs(pages) do
    it("runs as printed, and links to what exists, in " .. page, function()
      local contents, folder = scratch.read(page), page:match("^.*/") or ""
      run_blocks(contents)
      for target, anchor in contents:gmatch("%]%(([^)#]*)#?([^)]*)%)") do
        assert(uv.fs_stat(folder .. target), target)
        assert(anchor == "" or anchors(target == "" and page or folder .. target)[anchor], anchor)
      end
      assert(page == "README.md" or scratch.read("README.md"):find(page, 1, true), "the README does not list it")
    end)
  end
end)

-- The ZIP archive that holds a workbook's parts. zlib unpacks them piece by piece, so none is ever whole in memory.
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local text = require "allot.base.text"
local zlib = require "zlib"

local PIECE_BYTES = 1024 -- unpacked at a time; deflate makes at most about 1 MiB of them
local LONGEST_ENDING = 22 + 0xFFFF -- The record that ends an archive, with the longest comment.
local IN_ZIP64 = 0xFFFFFFFF -- stands for a number that is kept in a longer field
local RAW_DEFLATE = -15 -- zlib's window bits for a stream without a header
local STORED, DEFLATED = 0, 8
local ENCRYPTED = 1 -- among an entry's flags

---@alias allot.ZipEntry table<"flags"|"method"|"crc"|"packed"|"size"|"offset", integer>

---@class allot.Archive
---@field bytes string
---@field label string
---@field entries table<string, allot.ZipEntry> by name, in lower case
---@field unpacked integer bytes so far
local Archive = {}
Archive.__index = Archive

---@param cause string
function Archive:damaged(cause) errors.raise("%s: this workbook is damaged: %s", self.label, cause) end

---@param format string for `string.unpack`, of a fixed size
---@param offset integer from 0, as the archive counts
---@return any ...
function Archive:fields(format, offset)
  if offset < 0 or offset > #self.bytes - format:packsize() then self:damaged("it is cut short") end
  return format:unpack(self.bytes, offset + 1)
end

---Some writers use the longer fields for small files too.
---@param entry allot.ZipEntry
---@param offset integer of its extra fields
---@param stop integer where they end
function Archive:widen(entry, offset, stop)
  while offset + 4 <= stop do
    local kind, length = self:fields("<I2I2", offset)
    if kind == 1 then
      local next_number = offset + 4
      for _, field in ipairs { "size", "packed", "offset" } do
        if entry[field] == IN_ZIP64 then
          entry[field] = self:fields("<i8", next_number)
          next_number = next_number + 8
        end
      end
      return
    end
    offset = offset + 4 + length
  end
end

---@return integer offset of the list of entries
function Archive:find_directory()
  local tail = self.bytes:sub(-LONGEST_ENDING)
  local found = tail:match("^.*()PK\5\6")
  if not found then self:damaged("it is cut short") end
  local ending = #self.bytes - #tail + found - 1
  local offset = self:fields("<I4", ending + 16)
  if offset ~= IN_ZIP64 then return offset end
  local long_ending = self:fields("<i8", ending - 12)
  return (self:fields("<i8", long_ending + 48))
end

---@param bytes string
---@param label string
---@return allot.Archive
function Archive.open(bytes, label)
  local self = setmetatable({ bytes = bytes, label = label, entries = {}, unpacked = 0 }, Archive)
  local offset = self:find_directory()
  for _ = 0, limits.workbook_parts do
    if self:fields("c4", offset) ~= "PK\1\2" then return self end
    local entry = {}
    entry.flags, entry.method = self:fields("<I2I2", offset + 8)
    entry.crc, entry.packed, entry.size = self:fields("<I4I4I4", offset + 16)
    entry.offset = self:fields("<I4", offset + 42)
    local name_bytes, extra_bytes, comment_bytes = self:fields("<I2I2I2", offset + 28)
    local extra = offset + 46 + name_bytes
    self:widen(entry, extra, extra + extra_bytes)
    self.entries[bytes:sub(offset + 47, extra):lower():gsub("\\", "/")] = entry
    offset = extra + extra_bytes + comment_bytes
  end
  errors.raise("%s: this archive has more than the limit of %s", label, text.count(limits.workbook_parts, "part"))
end

---@param name string
---@return boolean
function Archive:has(name) return self.entries[name:lower()] ~= nil end

---Counts the part against the limit, before any of it is unpacked.
---@param name string
---@return allot.ZipEntry
function Archive:admit(name)
  local entry = self.entries[name:lower()]
  if not entry then self:damaged(text.quote(name) .. " is missing") end
  if entry.flags & ENCRYPTED ~= 0 then errors.raise("%s: this is encrypted; save it without a password", self.label) end
  if entry.method ~= STORED and entry.method ~= DEFLATED then self:damaged("it is packed in an unknown way") end
  if math.ult(limits.file_bytes - self.unpacked, entry.size) then
    errors.raise("%s: this workbook unpacks to more than the limit of %d MiB", self.label, limits.file_bytes >> 20)
  end
  self.unpacked = self.unpacked + entry.size
  return entry
end

---@param name string of a part
---@param take fun(piece: string)
function Archive:unpack(name, take)
  local entry = self:admit(name)
  local name_bytes, extra_bytes = self:fields("<I2I2", entry.offset + 26)
  local first = entry.offset + 31 + name_bytes + extra_bytes
  if math.ult(#self.bytes, entry.packed) then self:damaged("it is cut short") end
  local last = first + entry.packed - 1
  local inflate, add_to_crc = zlib.inflate(RAW_DEFLATE), zlib.crc32()
  local size, crc = 0, 0
  for from = first, last, PIECE_BYTES do
    local piece = self.bytes:sub(from, math.min(last, from + PIECE_BYTES - 1))
    if entry.method == DEFLATED then
      local ok, inflated = pcall(inflate, piece)
      if not ok then self:damaged(text.quote(name) .. " cannot be unpacked") end
      piece = inflated
    end
    size = size + #piece
    if size > entry.size then self:damaged(text.quote(name) .. " is larger than it claims") end
    if piece ~= "" then
      crc = add_to_crc(piece)
      take(piece)
    end
  end
  if size ~= entry.size or crc ~= entry.crc then self:damaged(text.quote(name) .. " fails its checksum") end
end

return Archive

-- Base64 with padding, as in RFC 4648.
local ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

---@param bytes string one to three
---@return string
local function encode_group(bytes)
  local bits = string.unpack(">I3", bytes .. "\0\0")
  local letters = {}
  for k = 1, #bytes + 1 do
    local place = (bits >> (24 - 6 * k) & 63) + 1
    letters[k] = ALPHABET:sub(place, place)
  end
  return table.concat(letters) .. ("="):rep(3 - #bytes)
end

---@param bytes string
---@return string
return function(bytes) return (bytes:gsub("..?.?", encode_group)) end

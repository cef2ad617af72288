-- A fingerprint (FNV-1a), for telling that something has changed without storing it.

---@param bytes string
---@return string digest 16 hexadecimal digits
return function(bytes)
  local hash = 0xCBF29CE484222325
  for i = 1, #bytes do
    hash = (hash ~ bytes:byte(i)) * 0x100000001B3
  end
  return ("%016x"):format(hash)
end

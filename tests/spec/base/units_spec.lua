local heading_unit = require "allot.reader.heading_unit"
local units = require "allot.base.units"

describe("units", function()
  it("convert exactly in decimals", function()
    for _, case in ipairs {
      { 1.1, "s", "ms", 1100 },
      { 4.35, "cores", "m", 4350 },
      { 0.07, "ms", "s", 0.00007 },
      { 1, "GB", "MiB", 953.67431640625 },
      { 1.5, "Gi", "MB", 1610.612736 },
      { 6, "s", "min", 0.1 },
      { 20, "s", "min", 1 / 3 },
      { 5, "m", "s", 300 },
      { 512, "m", "g", 0.5 },
      { 0, "h", "ns", 0 },
      { -2.3, "s", "ms", -2300 },
    } do
      assert.equal(case[4], units.convert(case[1], case[2], case[3]))
    end
    for thousandths = 1, 3000 do
      assert.equal(thousandths, units.convert(tonumber(thousandths .. "e-3"), "s", "ms"))
    end
  end)

  it("compare only within a kind, and take no megabit for a megabyte", function()
    assert.is_nil(units.convert(1, "GiB", "cores"))
    assert.is_nil(units.convert(1, "MB/s", "MB"))
    for _, word in ipairs { "8Mb", "8", "Gi", "0x10B", "1e999s", "1 2s", "3 apples" } do
      assert.is_nil(units.parse(word))
    end
  end)

  it("doubt a bare prefix only where it matters", function()
    assert.is_nil(units.doubt("M", "M"))
    assert.is_nil(units.doubt("MB", "Gi"))
    assert.is_string(units.doubt("M", "Mi"))
    assert.is_string(units.doubt("M", "G"))
  end)

  it("are found in headers, but not in rates or statistics", function()
    local found = { ["memory (MiB)"] = "MiB", ["[GiB]"] = "GiB", time_ms = "ms", ["runtime/s"] = "s", MB_s = "MB/s" }
    for name, unit in pairs(found) do
      assert.equal(unit, heading_unit(name))
    end
    for _, name in ipairs {
      "requests/s",
      "ops_sec",
      "mb_s",
      "hits_per_s",
      "latency_min",
      "series_b",
      "min",
      "time (mean)",
    } do
      assert.is_nil(heading_unit(name))
    end
  end)
end)

-- A released name of allot.base.schema, which programs may still require.
return require "allot.base.schema"

-- Every limit on input. docs/limits.md explains them.
return {
  workloads = 1000000,
  steps = 1 << 50,
  sample_file_bytes = 256 << 20,
  line_bytes = 1 << 20,
  json_depth = 64,
  jobs = 4096,
}

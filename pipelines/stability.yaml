version: 1
description: The `standard` pipeline, fitted again with each block, replicate or time left out. `--stability` does the same.
extend: standard

params:
  stability: true

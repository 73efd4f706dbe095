version: 1
description: The `standard` pipeline, followed by a sampler over paths that allows for how TFs can stand in for each other.
extend: standard

summaries:
  sampler: {use: sample.paths, in: {weights: c}, before: inseparable}
  inseparable: {with: {exchange: 0}}

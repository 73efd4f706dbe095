version: 1
description: The `standard` pipeline, followed by a sampler over paths that allows for how TFs can stand in for each other.
extend: standard

nodes:
  sampler:
    use: sample.paths
    in: {study: data, weights: c, states: s, transitions: w, noise: v, activity: graded, trends: trends}
  inseparable: {in: {extras: [oriented, activity, sampler]}, with: {exchange: 0}}
  score: {in: {extras: [oriented, sampler, inseparable]}}
  switches: {in: {extras: [oriented, sampler, inseparable]}}
  contrasts: {in: {extras: [oriented, sampler, inseparable]}}
  out: {in: {extras: [oriented, activity, sampler, inseparable, effectors, controls, score]}}

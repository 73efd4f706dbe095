version: 1
description: The `standard` pipeline, followed by a sampler over paths for probabilities that are not over-confident.
extend: standard

nodes:
  sampler: {use: sample.paths, in: {study: data, weights: c, states: s, transitions: w, noise: v}}
  inseparable: {in: {extras: [oriented, activity, sampler]}}
  score: {in: {extras: [oriented, sampler, inseparable]}}
  out: {in: {extras: [oriented, activity, sampler, inseparable, effectors, controls, score]}}

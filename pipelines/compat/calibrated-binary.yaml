version: 1
description: The `standard-binary` pipeline, followed by a sampler over paths.
extend: standard-binary

nodes:
  sampler: {use: sample.paths, in: {study: data, weights: c, states: s, transitions: w, noise: v}}
  inseparable: {in: {extras: [oriented, activity, sampler]}}
  score: {in: {extras: [oriented, sampler, inseparable]}}
  contrasts: {in: {extras: [oriented, sampler, inseparable]}}
  out: {in: {extras: [oriented, activity, sampler, inseparable, effectors, controls, score]}}

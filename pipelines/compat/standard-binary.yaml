version: 1
description: Only on and off, with independent noise. It answers as confidently when there is nothing to find.
extend: paper-tp-scaled

params:
  tolerance: 1.0e-4
  first_state: free

nodes:
  start: {with: {first_state: "${first_state}", iterations: 15}}
  c: {with: {prior: shifted, variance: 1, shift: 1, relative: true, learn: true, baseline: true}}
  w: {with: {first_state: "${first_state}", iterations: 10}}
  v: {with: {per_gene: true}}
  moves: {with: {rounds: 2, passes: 2, partners: 2, rebuilds: 0}}

  oriented: {use: summarise.orientation, in: {study: data, weights: ep_corrected, states: s, transitions: w, noise: v}}
  activity:
    use: summarise.activity
    in: {study: data, weights: ep_corrected, states: s, transitions: w, noise: v, extras: [oriented]}
  inseparable: {in: {extras: [oriented, activity]}, with: {average: true}}
  effectors:
    use: summarise.effectors
    in: {study: data, weights: ep_corrected, states: s, transitions: w, noise: v, extras: [activity, inseparable]}
  score: {in: {extras: [oriented, inseparable]}}
  contrasts: {in: {extras: [oriented, inseparable]}}
  out: {in: {extras: [oriented, activity, inseparable, effectors, controls, score]}}

loops:
  main:
    schedule: [{run: moves, every: 4}, c, s, {run: w, every: 4}, v]

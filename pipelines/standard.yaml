version: 1
description: The default. A graded activity under each TF's chain, hidden trends in the noise, and a test of each TF's response.
extend: fit

params: {tolerance: 2.0e-4, first_state: free, search: false}

model:
  c: {use: update.c_graded, with: {prior: shifted, variance: 1, shift: 1, relative: true, learn: true, baseline: true}}
  trends: {use: update.trends, before: s}
  response: {use: update.response, before: s}
  activity: {use: update.activity, before: s}
  s: {use: update.s_graded, from: earlier_states}
  w: {use: update.w_map, with: {model: tp-scaled, iterations: 10}}
  v: {use: update.v_gamma, with: {per_gene: true}}

summaries:
  evidence: {use: summarise.evidence}
  oriented: {use: summarise.orientation, in: {activity: activity}}
  agreement: {use: summarise.agreement}
  inseparable: {use: summarise.inseparable, with: {average: true, exchange: 0.25}}
  effectors: {use: summarise.signals}
  switches: {use: summarise.switches}

nodes:
  start: {with: {iterations: 15, blocked: true, settled: 0.01}}
  moves: {with: {rounds: 2, passes: 2, partners: 2, rebuilds: 0}}

loops:
  main:
    schedule: [{run: moves, every: 4}, c, trends, response, activity, s, {run: w, every: 4}, v]
    until: {change: rms}

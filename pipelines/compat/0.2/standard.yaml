version: 1
description: The default. A graded activity under each TF's chain, hidden trends in the noise, and a test of each TF's response.
extend: paper-tp-scaled

params:
  tolerance: 2.0e-4
  first_state: free
  search: {default: false, help: Also try moves on whole paths. They suit data that are nearly two-valued.}

nodes:
  start: {with: {first_state: "${first_state}", iterations: 15, blocked: true, settled: 0.01}}
  c:
    in: {activity: graded, trends: trends}
    with: {prior: shifted, variance: 1, shift: 1, relative: true, learn: true, baseline: true}
  trends:
    use: update.trends
    in: {study: data, weights: c, states: s, noise: v, activity: graded}
    before: s
  response:
    use: update.response
    in: {study: data, weights: c, states: s, trends: trends, activity: graded}
    before: s
  graded:
    use: update.activity
    in: {study: data, weights: c, states: s, noise: v, trends: trends, response: response}
    before: s
  s: {in: {activity: graded}}
  w: {with: {first_state: "${first_state}", iterations: 10}}
  v: {in: {activity: graded, trends: trends}, with: {per_gene: true}}
  moves: {with: {rounds: 2, passes: 2, partners: 2, rebuilds: 0}}
  energy: {in: {activity: graded, trends: trends}}

  oriented:
    use: summarise.orientation
    in: {study: data, weights: ep_corrected, states: s, transitions: w, noise: v, activity: graded}
  activity:
    use: summarise.graded
    in: {study: data, weights: ep_corrected, states: s, transitions: w, noise: v, activity: graded, extras: [oriented]}
  inseparable:
    in: {activity: graded, response: response, extras: [oriented, activity]}
    # Half way between a fit that is sure to be right (0) and one that is a toss of a coin (0.5).
    with: {average: true, exchange: 0.25}
  effectors:
    use: summarise.signals
    in:
      study: data
      weights: ep_corrected
      states: s
      transitions: w
      noise: v
      activity: graded
      response: response
      trends: trends
      extras: [oriented, activity, inseparable]
  controls: {in: {activity: graded}}
  held_out_fits: {in: {activity: graded, trends: trends}}
  score: {in: {response: response, extras: [oriented, inseparable]}}
  switches:
    use: summarise.switches
    in:
      study: data
      weights: ep_corrected
      states: s
      transitions: w
      noise: v
      activity: graded
      response: response
      trends: trends
      extras: [oriented, inseparable]
  contrasts: {in: {activity: graded, response: response, trends: trends, extras: [oriented, inseparable]}}
  out:
    in:
      switches: switches
      activity: graded
      response: response
      trends: trends
      extras: [oriented, activity, inseparable, effectors, controls, score]

loops:
  main:
    schedule: [{run: moves, every: 4}, c, trends, response, graded, s, {run: w, every: 4}, v]
    # A few TFs always drift on, long after the answers have settled.
    until: {change: rms}

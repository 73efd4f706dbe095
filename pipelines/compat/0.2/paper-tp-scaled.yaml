version: 1
description: The paper's `tp-scaled` model. Expression must be 0 with every TF off, and every TF starts off.
extend: load

params:
  search: {default: true, help: "Escape poor optima by moves on whole paths; false leaves the paper's updates alone."}
  first_state: {default: "off", shared: true, help: "The state of a TF at the first time of a series: off, or free."}
  restarts: {default: 1, help: Run from this many seeded starts and keep the best.}
  tolerance: {default: 1.0e-6, help: The change in free energy for each cell that counts as settled.}
  max_sweeps: {default: 500, help: Stop after this many sweeps.}
  controls: {default: false, help: Measure the error on hidden cells with this network and with shuffled ones.}
  held_out: {default: false, help: Score the prediction of hidden cells and times. It takes five more fits.}
  start_from: {help: An earlier result to start from.}
  ep_corrections: {default: false, help: Correct the means and variances that EP gives the weights.}
  contrast: {help: "Compare arms, each as COLUMN=A,B."}
  truth: {help: A simulated study to score the result against.}
  h5ad: {default: false, help: Also write result.h5ad for decoupler and scanpy.}

nodes:
  start: {use: start.relaxed, in: {study: data}}
  earlier_fit: {use: load.truth, when: "${start_from}", with: {path: "${start_from}"}}
  earlier_states: {use: start.earlier, when: "${start_from}", in: {study: data, truth: earlier_fit, states: start}}

  c: {use: update.c_ep, in: {study: data, states: s, noise: v}, with: {prior: gaussian, variance: 4}}
  s: {use: update.s_mean_field, in: {study: data, weights: c, transitions: w, noise: v}, from: earlier_states}
  w: {use: update.w_map, in: {study: data, states: s}, with: {model: tp-scaled}}
  v: {use: update.v_gamma, in: {study: data, weights: c, states: s}}
  moves:
    use: search.moves
    when: "${search}"
    in: {study: data, weights: c, states: s, transitions: w, noise: v}
    into: s
  energy: {use: energy.free, in: {study: data, weights: c, states: s, transitions: w, noise: v}}

  ep_corrected: {use: correct.weights, when: "${ep_corrections}", in: {study: data, weights: c}}
  inseparable:
    use: summarise.inseparable
    in: {study: data, weights: ep_corrected, states: s, transitions: w, noise: v}
    with: {average: "${search}"}
  controls: {use: summarise.controls, when: "${controls}", in: {study: data, weights: c, states: s}}
  held_out_fits: {use: summarise.held_out, when: "${held_out}", in: {study: data, weights: c, states: s, noise: v}}
  truth: {use: load.truth, when: "${truth}", with: {path: "${truth}"}}
  score:
    use: summarise.score
    when: "${truth}"
    in: {study: data, truth: truth, weights: ep_corrected, states: s, transitions: w, noise: v, extras: [inseparable]}
  contrasts:
    use: summarise.contrasts
    when: "${contrast}"
    in: {study: data, weights: ep_corrected, states: s, transitions: w, noise: v, extras: [inseparable]}
    with: {contrasts: "${contrast}"}

  out:
    use: export.hdf5
    in:
      study: data
      weights: ep_corrected
      states: s
      transitions: w
      noise: v
      extras: [inseparable, controls, score]
      contrasts: contrasts
      held_out: held_out_fits
  tables: {use: export.tables, in: {result: out}}
  report: {use: export.report, in: {result: out}}
  h5ad: {use: export.h5ad, when: "${h5ad}", in: {result: out}}

loops:
  main:
    schedule: [{run: moves, every: 4}, c, s, w, v]
    until: {tolerance: "${tolerance}", max_sweeps: "${max_sweeps}"}
    restarts: "${restarts}"

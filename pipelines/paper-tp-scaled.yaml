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
  contrast: {help: "Compare arms, each as COLUMN=A,B."}
  truth: {help: A simulated study to score the result against.}
  h5ad: {default: false, help: Also write result.h5ad for decoupler and scanpy.}

nodes:
  start: {use: start.relaxed, in: {study: data}}

  c: {use: update.c_ep, in: {study: data, states: s, noise: v}, with: {prior: gaussian, variance: 4}}
  s: {use: update.s_mean_field, in: {study: data, weights: c, transitions: w, noise: v}, from: start}
  w: {use: update.w_map, in: {study: data, states: s}, with: {model: tp-scaled}}
  v: {use: update.v_gamma, in: {study: data, weights: c, states: s}}
  moves:
    use: search.moves
    when: "${search}"
    in: {study: data, weights: c, states: s, transitions: w, noise: v}
    into: s
  energy: {use: energy.free, in: {study: data, weights: c, states: s, transitions: w, noise: v}}

  inseparable:
    use: summarise.inseparable
    in: {study: data, weights: c, states: s, transitions: w, noise: v}
    with: {average: "${search}"}
  controls: {use: summarise.controls, when: "${controls}", in: {study: data, weights: c, states: s}}
  truth: {use: load.truth, when: "${truth}", with: {path: "${truth}"}}
  score:
    use: summarise.score
    when: "${truth}"
    in: {study: data, truth: truth, weights: c, states: s, transitions: w, noise: v, extras: [inseparable]}
  contrasts:
    use: summarise.contrasts
    when: "${contrast}"
    in: {study: data, weights: c, states: s, transitions: w, noise: v, extras: [inseparable]}
    with: {contrasts: "${contrast}"}

  out:
    use: export.hdf5
    in: {study: data, weights: c, states: s, transitions: w, noise: v, extras: [inseparable, controls, score], contrasts: contrasts}
  tables: {use: export.tables, in: {result: out}}
  report: {use: export.report, in: {result: out}}
  h5ad: {use: export.h5ad, when: "${h5ad}", in: {result: out}}

loops:
  main:
    schedule: [{run: moves, every: 4}, c, s, w, v]
    until: {tolerance: "${tolerance}", max_sweeps: "${max_sweeps}"}
    restarts: "${restarts}"

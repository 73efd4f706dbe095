version: 1
description: What every model shares. It reads the study as `data`, makes a start, and writes the files.
extend: load

params:
  vet: true
  search: {default: true, help: "Escape poor optima by moves on whole paths; false leaves the paper's updates alone."}
  first_state: {default: "off", shared: true, help: "The state of a TF at the first time of a series: off, or free."}
  restarts: {default: 1, help: Run from this many seeded starts and keep the best.}
  tolerance: {default: 1.0e-6, help: The change in free energy for each cell that counts as settled.}
  max_sweeps: {default: 500, help: Stop after this many sweeps.}
  controls: {default: false, help: Measure the error on hidden cells with this network and with shuffled ones.}
  held_out: {default: false, help: "Score the prediction of hidden cells and times. It takes five more fits, or ten with inputs."}
  held_out_targets_only: {default: true, help: "Score only the network's targets, so that fits of other networks do not compare."}
  stability: {default: false, help: "Fit again with each block, replicate or time left out, to show which calls rest on one."}
  start_from: {help: An earlier result to start from.}
  ep_corrections: {default: false, help: Correct the means and variances that EP gives the weights.}
  contrast: {help: "Compare arms, each as COLUMN=A,B."}
  period: {help: "Find the TFs that follow a cycle of this length, such as 24h."}
  truth: {help: A simulated study to score the result against.}
  h5ad: {default: false, help: Also write result.h5ad for decoupler and scanpy.}

model:
  data: {}
  moves: {use: search.moves, when: "${search}", into: s}
  energy: {use: energy.free}

summaries:
  ep_corrected: {use: correct.weights, when: "${ep_corrections}"}

nodes:
  joined: {with: {contrasts: "${contrast}"}}
  pooled: {with: {contrasts: "${contrast}"}}
  inspected: {with: {contrasts: "${contrast}"}}
  start: {use: start.relaxed}
  earlier_fit: {use: load.truth, when: "${start_from}", with: {path: "${start_from}"}}
  earlier_states: {use: start.earlier, when: "${start_from}", in: {truth: earlier_fit, states: start}}

  controls: {use: summarise.controls, when: "${controls}", in: {weights: c}}
  held_out_genes: {use: study.all_genes, when: "${held_out}", unless: "${held_out_targets_only}", in: {study: data, joined: [packed, joined]}}
  held_out_fits: {use: summarise.held_out, when: "${held_out}", in: {weights: c, all_genes: held_out_genes}}
  truth: {use: load.truth, when: "${truth}", with: {path: "${truth}"}}
  score: {use: summarise.score, when: "${truth}", in: {truth: truth}}
  contrasts: {use: summarise.contrasts, when: "${contrast}", with: {contrasts: "${contrast}"}}
  stability: {use: summarise.stability, when: "${stability}", in: {contrasts: contrasts, unfiltered: reference}}
  rhythms: {use: summarise.rhythms, when: "${period}", with: {periods: "${period}"}}

  out: {use: export.hdf5, in: {held_out: held_out_fits}}
  tables: {use: export.tables}
  report: {use: export.report}
  h5ad: {use: export.h5ad, when: "${h5ad}"}

loops:
  main:
    until: {tolerance: "${tolerance}", max_sweeps: "${max_sweeps}"}
    restarts: "${restarts}"

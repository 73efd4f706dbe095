version: 1
description: Scores each cell or sample of a file of any size, with no fit. `fepflow score` runs it.

params:
  expression: {help: The cells or samples.}
  result: {help: "A result.h5, whose weights and normalising to use."}
  network: {help: "With no result: the TFs and their targets, as a file or a list of files."}
  id_map: {help: A table of the expression's ids beside the network's.}
  layer: {help: "In AnnData, the layer to read in place of X, or raw."}
  counts: {help: "With a network: the values are counts, or with false, logs. By default whole numbers are counts."}
  acting: {default: false, help: "With a result: keep to the TFs that act."}
  table: {default: false, help: Write scores.tsv in place of scores.h5ad.}

nodes:
  fit: {use: load.result, when: "${result}", with: {path: "${result}"}}
  network: {use: load.network, when: "${network}", with: {path: "${network}"}}
  id_map: {use: load.id_map, when: "${id_map}", with: {path: "${id_map}"}}
  expression:
    use: score.samples
    in: {result: fit, network: network, id_map: id_map}
    with: {path: "${expression}", layer: "${layer}", counts: "${counts}", acting: "${acting}", table: "${table}"}

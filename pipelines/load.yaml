version: 1
description: Reads a study and prepares it, as the node `data`. The other pipelines extend this one.

params:
  expression: {help: Genes by samples.}
  network: {help: "The TFs and their targets: a file, or a list of files."}
  samples: {help: Each sample's time and series.}
  inputs: {help: Metabolites or other inputs.}
  id_map: {help: "A table of the expression's ids beside the network's, or a GTF or GFF3."}
  study: {help: An HDF5 study in place of the tables.}
  duplicates: {default: error, help: "What to do with a repeated id: error, mean, sum or highest."}
  time_unit: {help: "The unit of times that are bare numbers, such as h or min."}
  half_lives: {help: "A table of the genes' mRNA half-lives, with their unit in its header, as in half_life_h."}
  half_life_column: {help: The column of that table to use.}
  half_life: {help: "A typical half-life, such as 3h, about which the genes vary."}
  changes: {help: "The values are changes against a control, such as log fold changes or t statistics."}
  pool: {help: "Columns such as donor and cell type, by which to pool cells within each arm and time."}
  counts: {default: false, help: Expression is raw counts; take log2 of counts per million.}
  median_ratios: {help: "Expression is raw counts; take log2 after normalising by the median of ratios, as DESeq2 does."}
  min_cpm: {help: "With counts: drop the targets that reach this many per million in fewer than two samples."}
  log2: {default: false, help: Expression is TPM or intensities; take log2(value + 1).}
  signed_folds: {default: false, help: "Expression is fold changes in which a halving is -2; take log2."}
  log2_inputs: {default: false, help: Take log2 of the inputs.}
  block: {help: "Columns of the sample sheet, such as donor or batch, whose effects to take out."}
  relative: {default: false, help: Make each series relative to its first time.}
  reference: {help: Make expression relative to these samples.}
  drop_wild_cells: {default: false, help: Take a cell that lies far beyond all others for missing.}
  drop_constant_genes: {default: false, help: Drop the genes that have one value throughout.}
  keep_tf_genes: {shared: true, help: "Keep the TFs' own genes as far as the node `reference`, for summarise.own_genes."}
  tf_symbols: {shared: true, help: "Call the TFs by their symbols, if the id map has them."}
  weigh_edges: {default: false, help: "Give each edge its own odds of working, from the networks that have it and their grades."}
  vet: {default: false, help: "Warn of samples and genes that are empty, shallow, copied or unlogged."}
  drop_samples: {help: Drop these samples.}
  drop_genes: {help: Drop these genes.}
  drop_tfs: {help: Drop these TFs.}
  min_targets: {help: Drop TFs with fewer measured targets.}

nodes:
  expression:
    use: load.expression
    unless: "${study}"
    with: {path: "${expression}", changes: "${changes}", pool: "${pool}", drop_samples: "${drop_samples}"}
  network: {use: load.network, unless: "${study}", with: {path: "${network}"}}
  samples: {use: load.samples, when: "${samples}", with: {path: "${samples}"}}
  inputs: {use: load.inputs, when: "${inputs}", with: {path: "${inputs}"}}
  id_map: {use: load.id_map, when: "${id_map}", with: {path: "${id_map}"}}
  joined:
    use: study.join
    unless: "${study}"
    in: {expression: expression, network: network, samples: samples, inputs: inputs, id_map: id_map}
    with: {duplicates: "${duplicates}", time_unit: "${time_unit}", changes: "${changes}", pool: "${pool}", keep_unregulated: "${median_ratios}"}
  packed:
    use: load.study
    when: "${study}"
    with: {path: "${study}", duplicates: "${duplicates}", time_unit: "${time_unit}", keep_unregulated: "${median_ratios}"}

  # A normaliser that is switched off passes its study on unchanged.
  samples_dropped: {use: filter.samples, when: "${drop_samples}", in: {study: [packed, joined]}, with: {drop: "${drop_samples}"}}
  genes_dropped: {use: filter.genes, when: "${drop_genes}", in: {study: samples_dropped}, with: {drop: "${drop_genes}"}}
  pooled:
    use: normalise.pool
    when: "${pool}"
    in: {study: genes_dropped}
    with: {columns: "${pool}", counts: "${counts}", median_ratios: "${median_ratios}", log2: "${log2}"}
  vetted: {use: study.vet, when: "${vet}", in: {study: pooled}, with: {changes: "${changes}"}}
  median_ratios: {use: normalise.median_ratios, when: "${median_ratios}", in: {study: vetted}}
  counts: {use: normalise.log_cpm, when: "${counts}", unless: "${median_ratios}", in: {study: median_ratios}}
  low_counts_dropped: {use: filter.low_counts, when: "${min_cpm}", in: {study: counts}, with: {min_cpm: "${min_cpm}"}}
  log2: {use: normalise.log2, when: "${log2}", unless: "${median_ratios}", in: {study: low_counts_dropped}}
  signed_folds: {use: normalise.signed_folds, when: "${signed_folds}", in: {study: log2}}
  log2_inputs: {use: normalise.log2, when: "${log2_inputs}", in: {study: signed_folds}, with: {of: inputs, pseudocount: 0}}
  tamed: {use: filter.wild_cells, when: "${drop_wild_cells}", in: {study: log2_inputs}}
  unblocked: {use: normalise.block, when: "${block}", in: {study: tamed}, with: {columns: "${block}"}}
  relative: {use: normalise.first_time, when: "${relative}", in: {study: unblocked}}
  reference: {use: normalise.reference, when: "${reference}", in: {study: relative}, with: {samples: "${reference}"}}
  controlled: {use: normalise.changes, when: "${changes}", in: {study: reference}}
  circularity: {use: study.circularity, when: "${keep_tf_genes}", in: {study: controlled}}
  regulated: {use: filter.regulated, when: "${keep_tf_genes}", in: {study: circularity}}
  unregulated_dropped: {use: filter.regulated, when: "${median_ratios}", in: {study: regulated}}
  constant_dropped: {use: filter.constant, when: "${drop_constant_genes}", in: {study: unregulated_dropped}}
  filtered: {use: filter.tfs, when: "${min_targets}", in: {study: constant_dropped}, with: {min_targets: "${min_targets}"}}
  chosen: {use: filter.tfs, when: "${drop_tfs}", in: {study: filtered}, with: {drop: "${drop_tfs}"}}
  typical: {use: load.half_lives, when: "${half_life}", unless: "${half_lives}", in: {study: chosen}, with: {typical: "${half_life}"}}
  half_lives:
    use: load.half_lives
    when: "${half_lives}"
    in: {study: typical}
    with: {path: "${half_lives}", column: "${half_life_column}", typical: "${half_life}"}
  weighed: {use: study.weigh_edges, when: "${weigh_edges}", in: {study: half_lives}}
  inspected: {use: study.inspect, in: {study: weighed}}
  data: {use: normalise.unit_inputs, in: {study: inspected}}

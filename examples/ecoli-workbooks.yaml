# Lempp et al. 2019 (doi:10.1038/s41467-019-12474-1), from its supplementary workbooks as published.
#   fepflow run examples/ecoli-workbooks.yaml --set folder=FOLDER --out out
version: 1
extend: standard

params:
  folder: {help: "The folder that holds supplementary data 1, 2 and 8."}
  log2: true          # expression is TPM
  log2_inputs: true   # metabolites are fold changes
  time_unit: h
  drop_tfs: [RNAP, Sigma70]   # they regulate most genes, and would absorb the whole response

nodes:
  expression: {with: {path: "${folder}/41467_2019_12474_MOESM5_ESM.xlsx"}}
  network: {with: {path: "${folder}/41467_2019_12474_MOESM11_ESM.xlsx"}}
  # The sheet holds fold changes beside concentrations. Its samples are matched by its row of hours,
  # since the two workbooks give one name to different times.
  inputs:
    when: true
    with: {path: "${folder}/41467_2019_12474_MOESM4_ESM.xlsx", id_column: Compound, columns: "E:BX", time_row: 4}

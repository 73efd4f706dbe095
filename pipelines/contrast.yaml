version: 1
description: Compares arms in a finished result, with no refit. `fepflow contrast` runs it.

params:
  result: {help: A result.h5.}
  contrast: {help: "The arms to compare, each as COLUMN=A,B."}
  block: {help: "Columns such as donor or batch, beside any that the fit took out."}

nodes:
  study: {use: load.study, with: {path: "${result}"}}
  fit: {use: load.truth, with: {path: "${result}"}}
  data: {use: normalise.block, when: "${block}", in: {study: study}, with: {columns: "${block}", by_role: true, contrasts: "${contrast}"}}
  contrasts: {use: summarise.differences, in: {study: data, truth: fit}, with: {contrasts: "${contrast}"}}
  out: {use: export.amended, in: {study: data, contrasts: contrasts}, with: {path: "${result}"}}
  tables: {use: export.tables, in: {result: out}}
  report: {use: export.report, in: {result: out}}

version: 1
description: The `tp-scaled` model with noise that is correlated within groups of genes, such as operons.
extend: paper-tp-scaled

params:
  groups: {help: "A table of pairs of genes, or of genes and their groups."}

nodes:
  groups: {use: load.groups, with: {path: "${groups}"}}

model:
  c: {use: update.c_coupled}
  s: {use: update.s_coupled}
  r: {use: update.r_sparse, in: {coupling: groups}, from: groups}

loops:
  main:
    schedule: [{run: moves, every: 4}, c, s, w, v, r]

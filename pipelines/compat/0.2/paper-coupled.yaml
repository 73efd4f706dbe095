version: 1
description: The `tp-scaled` model with noise that is correlated within groups of genes, such as operons.
extend: paper-tp-scaled

params:
  groups: {help: "A table of pairs of genes, or of genes and their groups."}

nodes:
  groups: {use: load.groups, in: {study: data}, with: {path: "${groups}"}}
  r: {use: update.r_sparse, in: {study: data, coupling: groups, weights: c, states: s, noise: v}, from: groups}
  c: {in: {coupling: r}}
  s: {in: {coupling: r}}
  energy: {in: {coupling: r}}
  out: {in: {coupling: r}}

loops:
  main:
    schedule: [{run: moves, every: 4}, c, s, w, v, r]

version: 1
description: Writes any of the inputs that `fit` takes as one HDF5 study. `fepflow pack` runs it.
extend: load

params: {vet: true, tf_symbols: true}

nodes:
  unregulated_dropped: {when: false}
  joined: {with: {keep_unregulated: true}}
  packed: {with: {keep_unregulated: true}}
  unblocked: {with: {by_role: true}}
  data: null
  out: {use: export.study, in: {study: inspected}}

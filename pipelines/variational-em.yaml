version: 1
description: Variational EM on the `tp-scaled` model, with point estimates of both C and W.
extend: paper-tp-scaled

model:
  c: {use: update.c_map, with: {prior: laplace}}

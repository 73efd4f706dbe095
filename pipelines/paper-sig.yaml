version: 1
description: The paper's `sig` model, with EP for both C and W. It needs long series with many switches.
extend: paper-tp-scaled

nodes:
  c: {with: {prior: laplace}}
  w: {use: update.w_ep}

version: 1
description: The paper's `sig` model, with EP for both C and W. It needs long series with many switches.
extend: paper-tp-scaled

model:
  c: {with: {prior: laplace}}
  # Parallel sites, as in the paper, need a step near 0.5 on long series, and take longer.
  w: {use: update.w_ep, with: {sites: sequential, passes: 1}}

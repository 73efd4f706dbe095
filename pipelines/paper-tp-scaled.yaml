version: 1
description: The paper's `tp-scaled` model. Expression must be 0 with every TF off, and every TF starts off.
extend: fit

model:
  c: {use: update.c_ep, with: {prior: gaussian, variance: 4}}
  s: {use: update.s_mean_field, from: earlier_states}
  w: {use: update.w_map, with: {model: tp-scaled}}
  v: {use: update.v_gamma}

summaries:
  inseparable: {use: summarise.inseparable, with: {average: "${search}"}}

loops:
  main: {schedule: [{run: moves, every: 4}, c, s, w, v]}

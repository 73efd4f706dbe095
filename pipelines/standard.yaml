version: 1
description: The default. It infers which TFs act, through which edges and when, under heavy-tailed noise with hidden trends.
extend: fit
params: {
  tolerance: 2.0e-4, first_state: free, search: false, min_cpm: 1, held_out_targets_only: false,
  drop_wild_cells: true, drop_constant_genes: true, keep_tf_genes: true, tf_symbols: true, weigh_edges: true,
  operons: {help: A table of genes and their operons. By default they are guessed from the data and the network.}}
model:
  constants: {use: fixed.constants}
  operons:   {use: load.operons, with: {path: "${operons}"}}
  acting:    {use: update.acting, before: c, with: {contrasts: "${contrast}", periods: "${period}"}}
  lags:      {use: update.half_lives, before: c, damping: 0.3}
  activity:  {use: update.activity, before: c, damping: 0.3}
  c:         {use: update.c_sparse}
  trends:    {use: update.trends, before: s}
  s:         {use: update.s_graded, from: earlier_states}
  w:         {use: update.w_select}
  v:         {use: update.v_student}
  energy:    {use: energy.graded}
summaries:
  paths:       {use: sample.switching}
  drivers:     {use: summarise.drivers}
  oriented:    {use: summarise.orientation}
  response:    {use: summarise.targets}
  inseparable: {use: summarise.inseparable, with: {average: true, exchange: 0.25}}
  own_genes:   {use: summarise.own_genes, in: {unfiltered: reference}}
  effectors:   {use: summarise.inputs}
  partial:     {use: summarise.partial}
  switches:    {use: summarise.timing}
  conditions:  {use: summarise.conditions}
nodes:
  unblocked: {with: {by_role: true, contrasts: "${contrast}"}}
  contrasts: {use: summarise.differences, with: {contrasts: "${contrast}"}}
  start: {use: start.random, with: {spread: 0}}
loops: {main: {schedule: [{run: moves, every: 4}, acting, lags, activity, c, trends, s, {run: w, every: 4}, v]}}

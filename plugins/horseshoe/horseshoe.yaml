version: 1
description: The default model, with a horseshoe prior on the weights.
extend: standard
plugins: [horseshoe]
model:
  statistics: {use: derive.statistics, before: c}
  c: {use: horseshoe.weights}

version: 1
description: The `standard` pipeline with a weight for each cell, so that outlying cells hardly move the weights and the activities.
extend: standard

model:
  v: {use: update.v_robust}

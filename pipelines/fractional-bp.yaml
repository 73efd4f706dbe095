version: 1
description: The `tp-scaled` model with fractional belief propagation for S. `make plugins` builds its plugin.
extend: paper-tp-scaled
plugins: [fractional-bp]

model:
  s: {use: fractional_bp.states}

version: 1
description: The `sig` model with W estimated by ADMM. `make plugins` builds its plugin.
extend: paper-sig
plugins: [admm]

model:
  w: {use: admm.transitions}

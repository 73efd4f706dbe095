version: 1
description: The paper's `tp-exp` model, whose log rates are linear in the inputs.
extend: paper-tp-scaled

model:
  w: {with: {model: tp-exp, prior: laplace}}

nodes:
  NAME.noise:
    help: Estimates each gene's noise from its residuals.
    in: {study: study, weights: weights, states: states}   # port: kind
    out: noise
    settings:   # each is JSON Schema
      least_variance: {type: number, default: 0.01, exclusiveMinimum: 0, description: Added to every gene's variance.}

nodes:
  admm.transitions:
    help: Estimates W under `sig` by the alternating direction method of multipliers.
    in: {study: study, states: states}
    out: transitions
    settings:
      prior: {type: string, enum: [exponential, laplace], default: exponential, description: The prior on a weight.}
      scale: {type: number, default: 1, exclusiveMinimum: 0, description: The prior mean of a weight's size.}
      bias_variance: {type: number, default: 1, exclusiveMinimum: 0, description: The prior variance of a bias.}
      first_state: {type: string, enum: ["off", free], default: "off", description: The state at the first time of a series.}
      penalty: {type: number, default: 10, exclusiveMinimum: 0, description: The weight of the augmented term.}
      iterations: {type: integer, default: 200, minimum: 1, description: The most iterations in one call.}

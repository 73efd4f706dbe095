nodes:
  fractional_bp.states:
    help: Infers S by fractional belief propagation, with the covariances of TFs that share a target.
    in: {study: study, weights: weights, transitions: transitions, noise: noise}
    out: states
    settings:
      fraction: {type: number, default: 0.5, minimum: 0, maximum: 1, description: "1 is plain belief propagation, and 0 is mean field."}
      passes: {type: integer, default: 3, minimum: 1, description: Passes over the chains in one call.}
      step: {type: number, default: 0.7, exclusiveMinimum: 0, maximum: 1, description: The share of the way that a message moves.}

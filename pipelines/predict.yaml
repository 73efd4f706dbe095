version: 1
description: Applies a finished result to new inputs or new samples, with no refit. `fepflow predict` runs it.

params:
  result: {help: A result.h5.}
  inputs: {help: The new inputs. By default they are the fitted ones.}
  samples: {help: Each new sample's time and series.}
  expression: {help: "The new samples' expression, from which to infer their states."}
  id_map: {help: A table of that expression's ids beside the network's.}
  duplicates: {default: error, help: "What to do with a repeated id: error, mean, sum or highest."}
  time_unit: {help: "The unit of new times that are bare numbers. By default it is that of the fit."}
  after: {help: The fitted series that the new ones go on from. By default they start afresh.}
  hold: {help: "What to hold fixed, each as TF=on, TF=off, INPUT=high, INPUT=low or INPUT=2.5."}

nodes:
  fit: {use: load.result, with: {path: "${result}"}}
  inputs: {use: load.inputs, when: "${inputs}", with: {path: "${inputs}"}}
  samples: {use: load.samples, when: "${samples}", with: {path: "${samples}"}}
  expression: {use: load.expression, when: "${expression}", with: {path: "${expression}"}}
  id_map: {use: load.id_map, when: "${id_map}", with: {path: "${id_map}"}}
  data:
    use: predict.study
    in: {result: fit, inputs: inputs, samples: samples, expression: expression, id_map: id_map}
    with: {after: "${after}", hold: "${hold}", duplicates: "${duplicates}", time_unit: "${time_unit}"}
  w: {use: predict.transitions, in: {study: data, result: fit}}
  s: {use: predict.states, in: {study: data, result: fit, transitions: w}, with: {hold: "${hold}"}}

  # The same forecast with no hold.
  unheld_data:
    use: predict.study
    when: "${hold}"
    in: {result: fit, inputs: inputs, samples: samples, expression: expression, id_map: id_map}
    with: {after: "${after}", duplicates: "${duplicates}", time_unit: "${time_unit}"}
  unheld_w: {use: predict.transitions, when: "${hold}", in: {study: unheld_data, result: fit}}
  unheld_s:
    use: predict.states
    when: "${hold}"
    in: {study: unheld_data, result: fit, transitions: unheld_w}
    with: {hold: "${hold}", released: true}

  genes: {use: predict.expression, in: {study: data, result: fit, states: s, unheld: unheld_s}, with: {hold: "${hold}"}}
  out: {use: export.prediction, in: {study: data, summary: genes}}

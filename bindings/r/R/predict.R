predict.fepflow <- function(object, inputs = NULL, samples = NULL, expression = NULL, after = NULL,
                            hold = list(), set = list(), out = NULL, program = NULL, ...) {
  program <- program_of(object, program)
  scratch <- tempfile("fepflow")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  folder <- if (is.null(out)) file.path(scratch, "out") else path.expand(out)
  stored <- store(object, scratch)

  study <- unpacked(expression, 1)
  if (is.null(samples)) samples <- study$samples
  tables <- list(
    inputs = matrix_table(inputs, "input", "inputs"),
    samples = sample_table(samples, c(colnames(study$values), colnames(inputs))),
    expression = matrix_table(study$values, "gene", "expression")
  )
  level <- function(value) if (is.logical(value)) c("off", "on")[value + 1] else as_cells(value)
  holds <- sprintf("%s=%s", names(hold), vapply(hold, level, ""))
  settings <- list(after = after, hold = holds, set = assignments(set), out = folder)
  flags <- c(as_files(tables, scratch), settings)
  summary <- without_files(run_program(program, c("predict", stored), flags, scratch))
  states <- read_table(folder, "predicted_states")
  genes <- read_table(folder, "predicted_expression")
  prediction <- list(
    p_on = by_sample(states, "p_on"),
    activity = by_sample(states, "activity"),
    expression_mean = by_sample(genes, "expression_mean", "gene"),
    expression_sd = by_sample(genes, "expression_sd", "gene"),
    expression_change = by_sample(genes, "expression_change", "gene"),
    expression_change_sd = by_sample(genes, "expression_change_sd", "gene"),
    changes = if (length(hold) > 0) read_table(folder, "predicted_changes"),
    samples = sample_times(states),
    summary = summary
  )
  structure(prediction, class = c("fepflow_prediction", "list"))
}

print.fepflow_prediction <- function(x, ...) print.fepflow(x)

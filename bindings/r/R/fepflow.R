fepflow <- function(x, net, samples = NULL, inputs = NULL, assay = 1, contrast = NULL, block = NULL,
                    pipeline = "standard", set = list(), seed = NULL, threads = NULL, out = NULL,
                    program = NULL, operons = NULL, half_lives = NULL, half_life = NULL,
                    half_life_column = NULL, time_unit = NULL, period = NULL, changes = FALSE, pool = NULL,
                    drop_samples = NULL, counts = FALSE, stability = FALSE, id_map = NULL, each = NULL) {
  program <- find_program(program)
  study <- unpacked(x, assay)
  if (is.null(samples)) samples <- study$samples
  if (counts) set$counts <- TRUE
  if (stability) set$stability <- TRUE
  if (study$counts && !any(c("counts", "median_ratios", "log2") %in% names(set))) set$median_ratios <- TRUE
  if (changes && length(contrast) == 0) {
    set$expression.comparison_column <- each
    each <- NULL
  }
  scratch <- tempfile("fepflow")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  folder <- if (is.null(out)) file.path(scratch, "out") else path.expand(out)

  tables <- list(
    expression = matrix_table(study$values, "gene", "x"),
    "id-map" = id_map,
    operons = operons,
    "half-lives" = gene_table(half_lives),
    samples = sample_table(samples, colnames(study$values)),
    inputs = matrix_table(inputs, "input", "inputs")
  )
  flags <- c(as_files(tables, scratch), list(
    network = network_files(net, scratch),
    pipeline = pipeline, out = folder, contrast = contrast, block = block, each = each,
    "half-life" = half_life, "half-life-column" = half_life_column, "time-unit" = time_unit,
    period = as.character(period), pool = pool, "drop-sample" = as.character(drop_samples),
    remarks = file.path(scratch, "remarks.tsv"),
    seed = seed, threads = threads, set = assignments(c(if (changes) list(changes = TRUE), set))
  ))
  summary <- without_files(run_program(program, "fit", flags, scratch))
  stored <- read_bytes(file.path(folder, "result.h5"))
  result <- read_result(folder, summary)
  result$remarks <- read_table(scratch, "remarks")
  structure(result, program = program, stored = stored)
}

print.fepflow <- function(x, ...) {
  cat(x$summary, sep = "\n")
  invisible(x)
}

# The arguments' names are the generic's.
as.data.frame.fepflow <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint: object_name_linter.
  x$long
}

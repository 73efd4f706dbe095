# Each cell's own scores, with no fit.

# A sparse matrix of genes by cells, as the three files of 10x Genomics.
write_cells <- function(x, folder) {
  if (anyNA(x)) {
    fail("a sparse `x` cannot have missing values; give as.matrix(x)", "fepflow_usage_error")
  }
  dir.create(folder)
  Matrix::writeMM(x, file.path(folder, "matrix.mtx"))
  writeLines(as_utf8(rownames(x)), file.path(folder, "features.tsv"), useBytes = TRUE)
  writeLines(as_utf8(colnames(x)), file.path(folder, "barcodes.tsv"), useBytes = TRUE)
  folder
}

score_cells <- function(x, net, assay = 1, id_map = NULL, counts = NULL, acting = FALSE, set = list(),
                        threads = NULL, program = NULL) {
  is_fit <- inherits(net, "fepflow")
  program <- if (is_fit) program_of(net, program) else find_program(program)
  scratch <- tempfile("fepflow")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  if (inherits(x, "SummarizedExperiment")) x <- SummarizedExperiment::assay(x, assay)
  is_sparse <- inherits(x, "sparseMatrix")
  expression <- if (is_sparse) write_cells(x, file.path(scratch, "cells")) else matrix_table(x, "gene", "x")
  settings <- c(list(table = TRUE, acting = acting), if (!is.null(counts)) list(counts = counts), set)
  flags <- c(as_files(list(expression = expression, "id-map" = id_map), scratch), list(
    network = if (!is_fit) network_files(net, scratch),
    threads = threads, set = assignments(settings), out = file.path(scratch, "out")
  ))
  run_program(program, c("score", if (is_fit) store(net, scratch)), flags, scratch)
  path <- file.path(scratch, "out", "scores.tsv")
  cells <- function(what, ...) {
    scan(path, what, sep = "\t", quote = "\"", na.strings = character(), quiet = TRUE,
         encoding = "UTF-8", ...)
  }
  tfs <- unguarded(cells("", nlines = 1)[-1])
  columns <- cells(c(list(""), rep(list(0), length(tfs))), skip = 1)
  matrix(unlist(columns[-1]), length(tfs), byrow = TRUE, dimnames = list(tfs, unguarded(columns[[1]])))
}

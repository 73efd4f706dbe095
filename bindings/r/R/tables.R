# From R's tables to the program's files.

is_path <- function(x) is.character(x) && length(x) == 1 && is.null(dim(x))

matrix_table <- function(x, id, argument) {
  if (is.null(x) || is_path(x)) {
    return(x)
  }
  x <- as.matrix(x)
  if (is.null(rownames(x)) || is.null(colnames(x))) {
    fail(sprintf("`%s` needs row names, and column names for its samples", argument), "fepflow_usage_error")
  }
  table <- data.frame(rownames(x), unname(x))
  names(table) <- c(id, colnames(x))
  table
}

# The ids are the row names, unless those only number the rows.
sample_table <- function(samples) {
  if (is.null(samples) || is_path(samples)) {
    return(samples)
  }
  samples <- as.data.frame(samples)
  samples <- samples[vapply(samples, is.atomic, NA)]
  if (ncol(samples) == 0) {
    return(NULL)
  }
  if (is.integer(attr(samples, "row.names"))) {
    return(samples)
  }
  names(samples)[names(samples) == "sample"] <- "sample_name"
  data.frame(sample = rownames(samples), samples, check.names = FALSE)
}

# Row names are kept, since they may be the genes.
gene_table <- function(table) {
  if (is.null(table) || is_path(table)) {
    return(table)
  }
  table <- as.data.frame(table, optional = TRUE)
  data.frame(id = rownames(table), table, check.names = FALSE)
}

# Numbers keep every digit, so that the program reads the very same ones.
as_cells <- function(column) {
  if (is.numeric(column)) {
    short <- sprintf("%.15g", as.double(column))
    exact <- is.na(column) | suppressWarnings(as.double(short)) == column
    return(ifelse(exact, short, sprintf("%.17g", as.double(column))))
  }
  cells <- enc2utf8(as.character(column))
  cells[is.na(cells)] <- ""
  ifelse(grepl("[\t\n\r\"]", cells), paste0("\"", gsub("\"", "\"\"", cells), "\""), cells)
}

as_file <- function(table, path) {
  if (is_path(table)) {
    return(path.expand(table))
  }
  table <- as.data.frame(table, optional = TRUE)
  rows <- do.call(paste, c(unname(lapply(table, as_cells)), sep = "\t"))
  writeLines(c(paste(as_cells(names(table)), collapse = "\t"), rows), path, useBytes = TRUE)
  path
}

# Writes the tables that were given, and gives their paths under their names.
as_files <- function(tables, scratch) {
  tables <- tables[!vapply(tables, is.null, NA)]
  Map(as_file, tables, file.path(scratch, sprintf("%s.tsv", names(tables))))
}

read_bytes <- function(path) if (file.exists(path)) readBin(path, "raw", file.size(path))

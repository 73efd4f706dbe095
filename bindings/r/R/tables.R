# From R's tables to the program's files.

is_path <- function(x) is.character(x) && length(x) == 1 && is.null(dim(x))

has_no_row_names <- function(table) .row_names_info(table) < 0

# It is a file as read.delim gave it, with the ids in its first column.
has_id_first <- function(x) is.data.frame(x) && !is.numeric(x[[1]]) && has_no_row_names(x)

matrix_table <- function(x, id, argument) {
  if (inherits(x, c("DataFrame", "TopTags"))) x <- as.data.frame(x)
  if (is.null(x) || is_path(x) || has_id_first(x)) x else with_ids(x, id, argument)
}

with_ids <- function(x, id, argument) {
  if (!is.data.frame(x) || has_no_row_names(x)) x <- as.matrix(x)
  if (is.null(rownames(x)) || is.null(colnames(x))) {
    fail(sprintf("`%s` needs row names, and column names for its samples", argument), "fepflow_usage_error")
  }
  table <- data.frame(rownames(x), x, row.names = NULL)
  names(table) <- c(id, colnames(x))
  table
}

# The ids are the row names, unless a column holds as many of the expression's `ids`.
sample_table <- function(samples, ids) {
  if (is.null(samples) || is_path(samples)) {
    return(samples)
  }
  samples <- as.data.frame(samples)
  samples <- samples[vapply(samples, is.atomic, NA)]
  if (ncol(samples) == 0) {
    return(NULL)
  }
  held <- function(cells) sum(ids %in% as.character(cells))
  is_id <- grepl("^sample", names(samples), ignore.case = TRUE) | !vapply(samples, is.numeric, NA)
  has_id_column <- if (is.null(ids)) {
    "sample" %in% names(samples) || has_no_row_names(samples)
  } else {
    held(rownames(samples)) == 0 || any(vapply(samples[is_id], held, 0) >= held(rownames(samples)))
  }
  if (has_id_column) {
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

# Undeclared text is taken for UTF-8 if it is valid as that, since the C locale cannot convert it.
as_utf8 <- function(text) {
  if (length(text) > 0) Encoding(text)[Encoding(text) == "unknown" & validUTF8(text)] <- "UTF-8"
  enc2utf8(text)
}

# Numbers keep every digit, so that the program reads the very same ones.
as_cells <- function(column) {
  if (is.numeric(column)) {
    short <- sprintf("%.15g", as.double(column))
    exact <- is.na(column) | suppressWarnings(as.double(short)) == column
    return(ifelse(exact, short, sprintf("%.17g", as.double(column))))
  }
  if (inherits(column, "difftime")) column <- paste(as.double(column, units = "mins"), "min")
  if (inherits(column, "POSIXt")) column <- format(column, "%Y-%m-%dT%H:%M:%S%z")
  cells <- as_utf8(as.character(column))
  cells[is.na(cells)] <- ""
  ifelse(grepl("^#|[\t\n\r\"]", cells), paste0("\"", gsub("\"", "\"\"", cells), "\""), cells)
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

# One network, or several in a list. A table is called by its name there, or by its place.
network_files <- function(net, scratch) {
  is_several <- (is.character(net) && is.null(dim(net))) || inherits(net, "list")
  # A list of columns is one table.
  is_column <- function(item) is.atomic(item) && length(item) > 1
  if (!is_several || all(vapply(net, is_column, NA))) net <- list(network = net)
  labels <- paste0("network_", seq_along(net))
  is_named <- nzchar(names(net))
  labels[which(is_named)] <- gsub("/", "_", names(net)[is_named], fixed = TRUE)
  folder <- if (length(net) > 1) file.path(scratch, "networks") else scratch
  dir.create(folder, showWarnings = FALSE)
  if (length(net) == 1) labels <- "network"
  unlist(as_files(stats::setNames(as.list(net), make.unique(labels, sep = "_")), folder), use.names = FALSE)
}

read_bytes <- function(path) if (file.exists(path)) readBin(path, "raw", file.size(path))

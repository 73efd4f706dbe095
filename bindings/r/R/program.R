# The class of condition for each of the program's exit codes.
error_classes <- c(
  "2" = "fepflow_usage_error", "65" = "fepflow_data_error", "70" = "fepflow_internal_error",
  "74" = "fepflow_file_error", "75" = "fepflow_interrupted", "78" = "fepflow_pipeline_error"
)

fail <- function(message, class = character()) {
  stop(errorCondition(message, class = c(class, "fepflow_error")))
}

find_program <- function(program) {
  if (is.null(program)) program <- getOption("fepflow.program", Sys.getenv("FEPFLOW_PROGRAM", "fepflow"))
  found <- Sys.which(path.expand(program))
  if (!nzchar(found)) {
    fail(paste0(
      "the program `", program, "` was not found. To get it, run `pip install .` or ",
      "`cargo install --locked --path core/cli` in fepflow's source folder. ",
      "If it is not on the PATH, give its place with options(fepflow.program = \"/path/to/fepflow\")."
    ), "fepflow_missing_program")
  }
  unname(found)
}

# Each setting as KEY=VALUE, in YAML.
assignments <- function(set) {
  yaml <- function(value) {
    if (is.logical(value)) {
      cells <- tolower(value)
    } else if (is.numeric(value)) {
      cells <- sprintf("%.17g", value)
    } else {
      cells <- paste0("'", gsub("'", "''", value, fixed = TRUE), "'")
    }
    if (length(cells) == 1) cells else paste0("[", paste(cells, collapse = ", "), "]")
  }
  if (length(set) > 0 && is.null(names(set))) fail("`set` must be a named list", "fepflow_usage_error")
  sprintf("%s=%s", names(set), vapply(set, yaml, ""))
}

# Runs a command, turns its warnings and its error into R's, and gives its summary.
run_program <- function(program, command, flags, scratch) {
  words <- function(name, values) {
    sprintf("--%s=%s", name, if (is.numeric(values)) sprintf("%.0f", values) else as_utf8(values))
  }
  flags <- flags[lengths(flags) > 0]
  arguments <- c(command, "--quiet", unlist(Map(words, names(flags), flags)))
  logs <- file.path(scratch, c("stdout", "stderr"))
  # Undeclared bytes reach the program as they are, in any locale.
  arguments <- `Encoding<-`(shQuote(arguments), "unknown")
  code <- system2(program, arguments, stdout = logs[1], stderr = logs[2])
  said <- lapply(logs, function(log) {
    gsub(paste0(scratch, "/"), "", readLines(log, encoding = "UTF-8"), fixed = TRUE)
  })
  is_warning <- startsWith(said[[2]], "warning: ")
  for (text in sub("^warning: ", "", said[[2]][is_warning])) {
    warning(warningCondition(text, class = "fepflow_warning"))
  }
  if (code != 0) {
    class <- error_classes[names(error_classes) == code]
    fail(sub("^error: ", "", paste(said[[2]][!is_warning], collapse = "\n")), unname(class))
  }
  said[[1]]
}

# A summary's last line names the files, which are temporary.
without_files <- function(summary) utils::head(summary, -1)

# The program that made a result, unless another is asked for or that one has gone.
program_of <- function(result, program) {
  if (is.null(program) && file.exists(attr(result, "program"))) program <- attr(result, "program")
  find_program(program)
}

store <- function(result, folder) {
  path <- file.path(folder, "result.h5")
  writeBin(attr(result, "stored"), path)
  path
}

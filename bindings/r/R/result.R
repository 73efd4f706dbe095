# From the program's tables to matrices and data frames.

# Ids stay text, even where they look like numbers or are called NA.
id_columns <- c(
  "tf", "gene", "sample", "series", "input", "contrast", "tf_group", "inseparable_from",
  "acting_group", "moves_through", "first", "second", "link", "switched_by", "stands_in_for",
  "contrast_first", "contrast_second", "contrast_group", "contrast_through", "rhythm", "rhythm_group",
  "group", "refit", "rests_on", "contrast_rests_on", "partial_response", "tf_id", "sources", "network_grade",
  "samples", "genes", "columns", "splitting_genes", "sample_arm", "level", "contrast_level"
)

# The program puts an apostrophe before text that a spreadsheet would run as a formula.
unguarded <- function(cells) sub("^'('* *[-=+@\t\r\n])", "\\1", cells)

read_table <- function(folder, name) {
  path <- file.path(folder, paste0(name, ".tsv"))
  if (!file.exists(path)) {
    return(NULL)
  }
  table <- utils::read.delim(
    path,
    colClasses = "character", na.strings = character(), check.names = FALSE, encoding = "UTF-8"
  )
  for (column in names(table)) {
    cells <- unguarded(table[[column]])
    numbers <- suppressWarnings(as.double(cells))
    is_numeric <- !column %in% id_columns && all(!is.na(numbers) | cells == "NA")
    table[[column]] <- if (is_numeric) numbers else cells
  }
  table
}

# TFs or genes by samples. The table's rows run through the samples for each of them in turn.
by_sample <- function(states, column, rows = "tf") {
  if (is.null(states[[column]])) {
    return(NULL)
  }
  labels <- list(unique(states[[rows]]), unique(states$sample))
  matrix(states[[column]], length(labels[[1]]), byrow = TRUE, dimnames = labels)
}

sample_times <- function(states) {
  columns <- intersect(c("sample", "series", "time", "sample_arm"), names(states))
  data.frame(states[!duplicated(states$sample), columns], row.names = NULL)
}

read_result <- function(folder, summary) {
  states <- read_table(folder, "states")
  if (is.null(states)) fail("the pipeline must write the usual tables", "fepflow_pipeline_error")
  score <- if (is.null(states[["activity"]])) "p_on" else "activity"
  own_score <- if (is.null(states[["sample_score"]])) score else "sample_score"
  long <- data.frame(
    statistic = "fepflow", source = states$tf, condition = states$sample,
    score = states[[own_score]], p_on = states$p_on
  )
  result <- list(
    tfs = read_table(folder, "tfs"),
    activity = by_sample(states, score),
    activity_sd = by_sample(states, "activity_sd"),
    sample_score = by_sample(states, own_score),
    target_change = by_sample(states, "target_change"),
    p_on = by_sample(states, "p_on"),
    long = long,
    weights = read_table(folder, "weights"),
    network_grades = read_table(folder, "network_grades"),
    switches = read_table(folder, "switches"),
    order = read_table(folder, "order"),
    genes = read_table(folder, "genes"),
    contrasts = read_table(folder, "contrasts"),
    contrast_times = read_table(folder, "contrast_times"),
    each = read_table(folder, "each"),
    rhythms = read_table(folder, "rhythms"),
    refits = read_table(folder, "refits"),
    conditions = read_table(folder, "condition_tfs"),
    condition_p_acts = by_sample(states, "condition_p_acts"),
    inputs = read_table(folder, "input_weights"),
    samples = sample_times(states),
    summary = summary
  )
  # Its name in release 0.2.
  result$effectors <- result$inputs
  structure(result, class = "fepflow")
}

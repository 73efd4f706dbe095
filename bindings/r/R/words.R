# The program's own sentences about a result.

reported <- function(result, command, flags, program) {
  scratch <- tempfile("fepflow")
  dir.create(scratch)
  on.exit(unlink(scratch, recursive = TRUE))
  run_program(program_of(result, program), c("report", store(result, scratch), command), flags, scratch)
}

explain_tf <- function(result, tf, program = NULL) reported(result, NULL, list(tf = tf), program)

methods_text <- function(result, program = NULL) reported(result, "--methods", list(), program)

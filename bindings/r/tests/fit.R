library(fepflow)

message_of <- function(call, class) {
  tryCatch(stop(format(call)), error = function(error) if (inherits(error, class)) conditionMessage(error))
}

set.seed(1)
tfs <- c("NA", "-x", "007", "it's \"A\"", "'=2", "#6", paste0("TF", 7:20))
net <- data.frame(source = rep(tfs, each = 10), target = paste0("g", 1:200), mor = 1)
samples <- expand.grid(donor = c("p", "q", "r"), time = c(0, 2, 4, 8), treatment = c("drug", "control"))
rownames(samples) <- paste("s", seq_len(nrow(samples)))
x <- matrix(rnorm(200 * 24, sd = 0.3), 200, dimnames = list(net$target, rownames(samples)))
is_on <- samples$treatment == "drug" & samples$time >= 4
x[11:20, is_on] <- x[11:20, is_on] + 2
x[1, 1] <- NA

stopifnot(grepl("pip install", message_of(fepflow(x, net, program = "absent"), "fepflow_missing_program")))

if (nzchar(Sys.which("fepflow"))) {
  result <- fepflow(x, net, samples, contrast = "treatment=drug,control", set = list(time_unit = "h"))
  long <- as.data.frame(result)
  stopifnot(
    setequal(rownames(result$activity), tfs),
    identical(colnames(result$p_on), colnames(x)),
    identical(unname(result$p_on["-x", ] > 0.5), is_on),
    identical(result$contrasts$tf[result$contrasts$contrast_p_acts >= 0.9], "-x"),
    identical(result$tfs$tf[result$tfs$p_acts >= 0.9], "-x"),
    identical(result$sample_score[cbind(long$source, long$condition)], long$score),
    grepl("no column `diet`", message_of(fepflow(x, net, samples, block = "diet"), "fepflow_data_error"))
  )
  held <- predict(result, hold = list("-x" = TRUE))
  again <- predict(result, samples = samples, expression = x)
  stopifnot(
    all(held$p_on["-x", ] == 1),
    abs(mean(held$expression_mean[paste0("g", 11:20), ]) - 2) < 0.2,
    identical(unname(again$p_on["-x", ] > 0.5), is_on)
  )
  both <- fepflow(x, list(all = net, some = net[1:50, ]), samples)
  stopifnot(
    identical(both$network_grades$network_grade, c("all", "some")),
    sum(both$weights$sources == "all; some") == 50
  )
  # A network of under 20 TFs has no levels, which a fit and a score would estimate in different ways.
  whole <- replace(x, 1, 0)
  small <- fepflow(whole, net[1:150, ], samples)
  scores <- score_cells(whole, small)
  stopifnot(
    max(abs(scores - small$sample_score[rownames(scores), colnames(x)])) < 1e-3,
    max(abs(score_cells(Matrix::Matrix(whole, sparse = TRUE), net) - score_cells(whole, net))) < 1e-3
  )
  firm <- fepflow(x, net, samples, block = "donor", stability = TRUE)
  stopifnot(
    identical(unique(firm$refits$refit), paste("donor", c("p", "q", "r"))),
    firm$tfs$p_acts_lowest[1] > 0.9,
    identical(firm$tfs$rests_on[1], "")
  )
  half_lives <- data.frame(half_life_min = rep(30, 200), row.names = net$target)
  lagged <- fepflow(x, net, samples, half_lives = half_lives, time_unit = "h")
  stopifnot(isTRUE(all.equal(lagged$genes$half_life, rep(0.5, 200))), identical(lagged$switches$tf, "-x"))
  grDevices::pdf(NULL)
  stopifnot(
    identical(rownames(plot(result, n = 1)), "-x"),
    identical(plot(result, tf = "007"), result$activity["007", ]),
    setequal(names(plot(result, "targets")), paste0("g", 11:20)),
    identical(names(plot(result, "order")), "-x"),
    names(plot(result, "contrast"))[1] == "-x",
    identical(plot(result, "replicates", tf = "007"), result$target_change["007", ]),
    any(grepl(result$tfs$verdict_reason[1], explain_tf(result, "-x"), fixed = TRUE)),
    "Figure legends" %in% methods_text(result),
    setequal(held$changes$gene, rownames(held$expression_change)[rowSums(held$expression_change) > 0.1]),
    all(plot(held, tf = "-x") == 1)
  )

  # The clocks go forward an hour in this night.
  start <- as.POSIXct("2021-03-28 00:00", tz = "Europe/Berlin")
  dated <- fepflow(x, net, transform(samples, time = start + 3600 * time))
  stopifnot(identical(dated$samples$time, samples$time), "study.join" %in% dated$remarks$code)

  gap <- function(x, ...) max(abs(fepflow(x, net, ...)$activity - result$activity))
  is_same <- function(x, ...) gap(x, ...) == 0
  numbered <- `colnames<-`(x, 124:101)
  bound <- `rownames<-`(cbind(sample = rownames(samples), samples), paste0("part.", 1:24))
  # Other ids put the replicates in another order, which moves the fit slightly.
  stopifnot(gap(numbered, samples = `rownames<-`(samples, 124:101)) < 0.01, is_same(x, samples = bound))
  if (requireNamespace("Biobase", quietly = TRUE)) {
    stopifnot(is_same(Biobase::ExpressionSet(x, Biobase::AnnotatedDataFrame(samples))))
  }
  if (requireNamespace("edgeR", quietly = TRUE)) {
    counts <- round(200 * 2^replace(x, 1, 0))
    stopifnot(
      is_same(methods::new("EList", list(E = x, targets = samples))),
      identical(fepflow(edgeR::DGEList(counts, samples = samples), net)$switches$tf, "-x")
    )
  }
  seurat <- structure(list(), class = "Seurat")
  stopifnot(grepl("as.SingleCellExperiment", message_of(fepflow(seurat, net), "fepflow_usage_error")))

  # Bytes with no declared encoding, as read.delim gives them in the C locale.
  greek <- rawToChar(as.raw(c(0xce, 0xba, 0x42)))
  locale <- Sys.getlocale("LC_CTYPE")
  Sys.setlocale("LC_CTYPE", "C")
  renamed <- transform(samples, treatment = ifelse(treatment == "drug", greek, "control"))
  foreign <- transform(net, source = ifelse(source == "-x", greek, source))
  found <- fepflow(x, foreign, renamed, contrast = paste0("treatment=", greek, ",control"))$contrasts$tf[1]
  Sys.setlocale("LC_CTYPE", locale)
  stopifnot(identical(charToRaw(found), charToRaw(greek)))

  if (requireNamespace("SummarizedExperiment", quietly = TRUE)) {
    se <- SummarizedExperiment::SummarizedExperiment(list(other = -x, log = x), colData = samples)
    stopifnot(identical(fepflow(se, net, assay = "log")$activity, result$activity))
    deseq <- methods::setClass("DESeqDataSet", contains = "SummarizedExperiment", where = globalenv())
    counts <- list(counts = round(200 * 2^replace(x, 1, 0)))
    dds <- deseq(SummarizedExperiment::SummarizedExperiment(counts, colData = samples))
    stopifnot(max(abs(fepflow(dds, net)$activity)) < 20)
  }
}

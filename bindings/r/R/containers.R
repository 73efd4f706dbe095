# The values and the sample table of Bioconductor's containers.

unpacked <- function(x, assay) {
  study <- function(values, samples = NULL, counts = FALSE) {
    list(values = values, samples = samples, counts = counts)
  }
  if (inherits(x, "Seurat")) {
    fail(
      "convert it first: fepflow(Seurat::as.SingleCellExperiment(x), net, assay = \"logcounts\")",
      "fepflow_usage_error"
    )
  }
  if (inherits(x, "SummarizedExperiment")) {
    samples <- as.data.frame(SummarizedExperiment::colData(x), optional = TRUE)
    name <- if (is.numeric(assay)) SummarizedExperiment::assayNames(x)[assay] else assay
    are_counts <- inherits(x, "DESeqDataSet") && identical(name, "counts")
    study(SummarizedExperiment::assay(x, assay), samples, are_counts)
  } else if (inherits(x, "ExpressionSet")) {
    study(Biobase::exprs(x), Biobase::pData(x))
  } else if (inherits(x, "DGEList")) {
    study(x$counts, without_library_sizes(x$samples), counts = TRUE)
  } else if (inherits(x, c("EList", "EListRaw"))) {
    study(x$E, without_library_sizes(x$targets))
  } else {
    study(x)
  }
}

# edgeR adds these to every sample table, and a group of 1 where none was given.
without_library_sizes <- function(samples) {
  added <- c("lib.size", "norm.factors", if (length(unique(samples$group)) == 1) "group")
  samples[setdiff(names(samples), added)]
}

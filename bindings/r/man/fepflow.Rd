\name{fepflow}
\alias{fepflow}
\alias{print.fepflow}
\alias{as.data.frame.fepflow}
\title{Which transcription factors were on when}
\description{
Fits a study with the \command{fepflow} program. Its warnings become R's, and its errors have the class
\code{fepflow_error}.
}
\usage{
fepflow(x, net, samples = NULL, inputs = NULL, assay = 1, contrast = NULL,
        block = NULL, pipeline = "standard", set = list(), seed = NULL,
        threads = NULL, out = NULL, program = NULL, operons = NULL,
        half_lives = NULL, half_life = NULL, half_life_column = NULL,
        time_unit = NULL, period = NULL, changes = FALSE, pool = NULL,
        drop_samples = NULL, counts = FALSE, stability = FALSE, id_map = NULL, each = NULL)

\method{print}{fepflow}(x, ...)

\method{as.data.frame}{fepflow}(x, row.names = NULL, optional = FALSE, ...)
}
\arguments{
  \item{x}{Expression in log units: a matrix of genes by samples, a file, a \code{SummarizedExperiment}, an
    \code{ExpressionSet} or an \code{EList}. The counts of a \code{DGEList} are normalised by the median of ratios.
    For the methods, a result.}
  \item{net}{A data frame or a file with \code{source}, \code{target} and a sign, such as \code{mor}, or a name
    from \command{fepflow get}. Several go in a list, whose names are then theirs.}
  \item{samples}{Each sample's \code{time} and any other columns, with ids as row names or in a column
    \code{sample}. By default it is the sample table of \code{x}.}
  \item{inputs}{A matrix of inputs, such as metabolites, by samples, or a file.}
  \item{assay}{The assay of \code{x} to fit.}
  \item{contrast}{Arms to compare, each as \code{"COLUMN=A,B"}. Add \code{" in COLUMN=C"} to keep to some
    samples, or \code{" by COLUMN=C,D"} for an interaction.}
  \item{each}{A column such as the cell type, within each of whose levels to ask every contrast.}
  \item{block}{Columns such as \code{"donor"}, whose effects to take out.}
  \item{pipeline}{A bundled pipeline, or a YAML file.}
  \item{set}{The keys and values of \code{--set}, such as \code{list(counts = TRUE)}.}
  \item{seed}{The seed of all random numbers; by default 0.}
  \item{threads}{By default the cores allocated. Results do not depend on it.}
  \item{out}{A folder in which to keep the report and the other files.}
  \item{program}{The program. By default it is the option \code{fepflow.program}, the environment variable
    \env{FEPFLOW_PROGRAM}, or \command{fepflow} on the path.}
  \item{operons}{A data frame or a file of genes and their operons. By default they are guessed from the data and
    the network.}
  \item{half_lives}{A data frame or a file of the genes' mRNA half-lives, in a column whose name has their unit, such as
    \code{half_life_h}. Times then refer to the TFs, and not to their targets' mRNA.}
  \item{half_life}{A typical half-life, such as \code{"3h"}, about which the genes vary.}
  \item{half_life_column}{The column of \code{half_lives} to use. By default it is the first with a unit.}
  \item{time_unit}{The unit of times that are bare numbers, such as \code{"h"}. Half-lives need one.}
  \item{period}{The length of a cycle, such as \code{"24h"}, to find the TFs that follow it.}
  \item{changes}{Whether the values are changes against a control, such as log fold changes. \code{x} may then be
    a table of results from DESeq2, edgeR, limma or Seurat.}
  \item{pool}{Columns such as \code{"donor"}, by which to pool cells within each arm and time.}
  \item{drop_samples}{Samples to leave out.}
  \item{counts}{Whether the values are raw counts. They become logs, and the noise of low counts is allowed for.}
  \item{stability}{Whether to fit again with each block, replicate or time left out. The column \code{rests_on} of
    \code{tfs} then marks a frail call.}
  \item{id_map}{A data frame or a file of the expression's ids beside the network's, or a GTF or GFF3.}
  \item{row.names, optional, ...}{Ignored.}
}
\value{
A list of class \code{fepflow}. A table that the fit does not give is \code{NULL}.
  \item{tfs}{A row for each TF, by rank. One acts if its \code{p_acts} is 0.9 or more.}
  \item{activity, activity_sd, sample_score, p_on}{Matrices of TFs by samples. Replicates share all but
    \code{sample_score}.}
  \item{target_change}{TFs by samples: the mean change of each TF's working targets, in the data's units.}
  \item{condition_p_acts}{For independent conditions: the probability that each TF acts in each.}
  \item{long}{Each sample's own score, as decoupleR gives it: \code{source}, \code{condition} and \code{score}.
    \code{as.data.frame} gives this.}
  \item{weights, network_grades, switches, order, genes, contrasts, contrast_times, each, rhythms, refits, conditions, inputs}{The program's tables.}
  \item{samples}{Each sample's series and time.}
  \item{remarks}{A row for each note, warning and finding, with its code and its remedy.}
  \item{summary}{The lines that the program printed.}
}
\examples{
if (nzchar(Sys.which("fepflow"))) {
  genes <- paste0("g", 1:200)
  net <- data.frame(source = rep(LETTERS[1:20], each = 10), target = genes, mor = 1)
  x <- matrix(rnorm(1600, sd = 0.3), 200, dimnames = list(genes, letters[1:8]))
  x[1:10, 5:8] <- x[1:10, 5:8] + 2
  result <- fepflow(x, net, samples = data.frame(sample = colnames(x), time = 1:8))
  result$switches
}
}

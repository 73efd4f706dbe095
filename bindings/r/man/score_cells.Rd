\name{score_cells}
\alias{score_cells}
\title{Score each cell or sample}
\description{Gives each cell its own scores, with no fit. A sparse matrix is never made dense.}
\usage{
score_cells(x, net, assay = 1, id_map = NULL, counts = NULL, acting = FALSE,
            set = list(), threads = NULL, program = NULL)
}
\arguments{
  \item{x}{A matrix of genes by cells, which may be sparse; a SummarizedExperiment; or a file.}
  \item{net}{A result of \code{\link{fepflow}}, whose weights and normalising are used, or a network.}
  \item{assay}{The assay of a SummarizedExperiment.}
  \item{id_map}{The expression's ids beside the network's.}
  \item{counts}{With a network: whether the values are counts. By default they are if all are whole numbers.}
  \item{acting}{With a result: keep to the TFs that act.}
  \item{set}{The keys and values of \code{--set}.}
  \item{threads}{By default the cores allocated.}
  \item{program}{The program.}
}
\value{A matrix of TFs by cells.}

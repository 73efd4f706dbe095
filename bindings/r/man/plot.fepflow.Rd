\name{plot.fepflow}
\alias{plot.fepflow}
\alias{plot.fepflow_prediction}
\alias{print.fepflow_prediction}
\title{Plot a fit or a prediction}
\description{Draws one figure in base graphics.}
\usage{
\method{plot}{fepflow}(x, type = if (is.null(tf)) "heatmap" else "tf", tf = NULL, n = 20, ...)

\method{plot}{fepflow_prediction}(x, tf = NULL, ...)

\method{print}{fepflow_prediction}(x, ...)
}
\arguments{
  \item{x}{A result of \code{\link{fepflow}}, or a prediction from one.}
  \item{type}{\code{"heatmap"} for the leading TFs, \code{"tf"} for one TF over time, \code{"targets"} for its best
    targets, \code{"order"} for the switches, \code{"contrast"} for the first contrast, with the TFs that are not named in
    grey, \code{"each"} for types by TFs, or \code{"replicates"} for the change of one TF's targets in each sample.}
  \item{tf}{The TF to draw. By default it is the first by rank, or the one of which a prediction is surest.}
  \item{n}{How many TFs or targets to draw.}
  \item{...}{Ignored.}
}
\value{The values that were drawn, invisibly.}

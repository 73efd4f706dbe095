\name{predict.fepflow}
\alias{predict.fepflow}
\title{Predict from a fit}
\description{
Forecasts the TFs and the genes from inputs, or infers the TFs in new samples. Nothing is refitted.
}
\usage{
\method{predict}{fepflow}(object, inputs = NULL, samples = NULL, expression = NULL,
        after = NULL, hold = list(), set = list(), out = NULL, program = NULL, ...)
}
\arguments{
  \item{object}{A result of \code{\link{fepflow}}.}
  \item{inputs}{A matrix of the new inputs by samples, or a file. By default they are those of the fitted samples.}
  \item{samples}{Each new sample's \code{time} and \code{series}.}
  \item{expression}{A matrix of genes by the new samples, or a file.}
  \item{after}{The fitted series that the new ones go on from. By default they start afresh.}
  \item{hold}{Inputs at a level, and TFs on or off, as in \code{list(glucose = "high", cAMP = 2.5, CRP = "on")}.}
  \item{set}{The keys and values of \code{--set}.}
  \item{out}{A folder in which to keep the files.}
  \item{program}{The program. By default it is the one that made the fit.}
  \item{...}{Ignored.}
}
\value{
A list, which \code{\link{plot.fepflow_prediction}} draws.
  \item{p_on, activity}{Matrices of TFs by samples.}
  \item{expression_mean, expression_sd}{Matrices of genes by samples.}
  \item{expression_change, expression_change_sd}{With a hold: the difference from the same forecast with no hold.}
  \item{changes}{With a hold: a row for each gene that it changes, with the largest change first.}
  \item{samples}{Each sample's series and time.}
  \item{summary}{The lines that the program printed.}
}

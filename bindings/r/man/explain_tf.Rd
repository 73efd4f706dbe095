\name{explain_tf}
\alias{explain_tf}
\alias{methods_text}
\title{The report's sentences}
\description{
\code{explain_tf} gives a TF's verdict with its reasons. \code{methods_text} gives a methods paragraph, its references and
figure legends, written from what was run.
}
\usage{
explain_tf(result, tf, program = NULL)

methods_text(result, program = NULL)
}
\arguments{
  \item{result}{A result of \code{\link{fepflow}}.}
  \item{tf}{The TF's name.}
  \item{program}{The program. By default it is the one that made the fit.}
}
\value{Lines of text, which \code{writeLines} prints.}

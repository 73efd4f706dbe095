# Figures, in base graphics. The colours are Okabe and Ito's, as in the report.

colours <- c("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#586574")

plot.fepflow <- function(x, type = if (is.null(tf)) "heatmap" else "tf", tf = NULL, n = 20, ...) {
  type <- match.arg(type, c("heatmap", "tf", "targets", "order", "contrast", "replicates", "each"))
  if (type %in% c("tf", "targets", "replicates")) tf <- known_tf(if (is.null(tf)) x$tfs$tf[1] else tf, x)
  margins <- graphics::par(mar = c(5, 7, 3, 1))
  on.exit(graphics::par(margins))
  drawn <- switch(type,
    heatmap = plot_heatmap(x, n),
    tf = plot_course(x$activity[tf, ], x$samples, tf, "activity"),
    targets = plot_targets(x, tf, n),
    order = plot_order(x),
    contrast = plot_contrast(x, n),
    replicates = plot_replicates(x, tf),
    each = plot_each(x, n)
  )
  invisible(drawn)
}

plot.fepflow_prediction <- function(x, tf = NULL, ...) {
  if (is.null(tf)) tf <- names(which.max(rowSums(abs(x$p_on - 0.5))))
  invisible(plot_course(x$p_on[known_tf(tf, x), ], x$samples, tf, "probability of being on", c(0, 1)))
}

known_tf <- function(tf, x) {
  tf <- as_utf8(tf)
  if (!tf %in% rownames(x$p_on)) fail(sprintf("the result has no TF `%s`", tf), "fepflow_usage_error")
  tf
}

arms_of <- function(samples) factor(if (is.null(samples$sample_arm)) samples$series else samples$sample_arm)

plot_heatmap <- function(x, n) {
  arms <- arms_of(x$samples)
  ordered <- x$samples$sample[order(arms, x$samples$time)]
  values <- x$activity[rev(utils::head(x$tfs$tf, n)), ordered, drop = FALSE]
  graphics::image(
    0:ncol(values) + 0.5, 0:nrow(values) + 0.5, t(values),
    zlim = c(-1, 1) * max(abs(values), 1e-9), col = grDevices::hcl.colors(51, "Blue-Red 3"),
    axes = FALSE, xlab = "", ylab = "", main = "Activity, from low (blue) to high (red)"
  )
  graphics::axis(1, seq_along(ordered), ordered, las = 2, cex.axis = 0.7)
  graphics::axis(2, seq_len(nrow(values)), rownames(values), las = 1)
  ends <- cumsum(table(arms))
  if (length(ends) > 1) {
    graphics::abline(v = utils::head(ends, -1) + 0.5)
    graphics::mtext(names(ends), at = ends - table(arms) / 2 + 0.5, cex = 0.8)
  }
  values
}

plot_course <- function(values, samples, title, meaning, limits = range(values)) {
  is_timed <- any(samples$time != 0)
  series <- arms_of(samples)
  across <- if (is_timed) samples$time else order(order(series))
  own_colours <- rep_len(colours, nlevels(series))
  graphics::plot(
    across, values,
    col = own_colours[series], pch = 19, ylim = limits, main = title,
    xlab = if (is_timed) "time" else "sample", ylab = meaning
  )
  for (rows in if (is_timed) split(seq_along(across), series)) {
    means <- tapply(values[rows], across[rows], mean)
    graphics::lines(sort(unique(across[rows])), means, col = own_colours[series[rows[1]]])
  }
  if (nlevels(series) > 1) graphics::legend("topleft", levels(series), col = own_colours, pch = 19, bty = "n")
  values
}

# A row for each distinct label, from the top, with a dot in each of its intervals.
plot_intervals <- function(labels, values, low, high, title, meaning, is_up = values > 0, is_grey = FALSE) {
  rows <- -match(labels, unique(labels))
  own_colours <- ifelse(is_up, colours[1], colours[2])
  own_colours[is_grey] <- "#9aa5b1"
  graphics::plot(
    values, rows,
    xlim = range(0, low, high), col = own_colours, pch = ifelse(is_up, 17, 19),
    yaxt = "n", main = title, xlab = meaning, ylab = ""
  )
  graphics::segments(low, rows, high, rows, col = own_colours)
  graphics::axis(2, unique(rows), unique(labels), las = 1)
  stats::setNames(values, labels)
}

plot_targets <- function(x, tf, n) {
  edges <- x$weights[x$weights$tf == tf, ]
  correlation <- if (is.null(edges$target_correlation)) sign(edges$weight_mean) else edges$target_correlation
  edges <- utils::head(edges[order(-edges$weight_mean * correlation * abs(correlation)), ], n)
  margin <- stats::qnorm(0.975) * edges$weight_sd
  plot_intervals(
    edges$gene, edges$weight_mean, edges$weight_mean - margin, edges$weight_mean + margin,
    paste("Targets of", tf), "change in expression when it is on"
  )
}

plot_order <- function(x) {
  if (NROW(x$switches) == 0) fail("no TF switches in this result", "fepflow_usage_error")
  switches <- x$switches[order(x$switches$time), ]
  has_arms <- length(unique(switches$series)) > 1
  labels <- if (has_arms) paste0(switches$tf, ", ", switches$series) else switches$tf
  plot_intervals(
    labels, switches$time, switches$low, switches$high,
    "Switches on (triangles) and off (dots)", "time", switches$direction == "on"
  )
}

plot_contrast <- function(x, n) {
  if (is.null(x$contrasts)) fail("the result has no contrast; give fepflow() one", "fepflow_usage_error")
  rows <- x$contrasts[x$contrasts$contrast == x$contrasts$contrast[1], ]
  has_changes <- !is.null(rows[["contrast_change"]])
  rows$is_named <- if (has_changes) {
    rows$contrast_p_acts >= 0.9 | nzchar(rows$contrast_group)
  } else {
    rows$contrast_q < 0.05
  }
  rows <- utils::head(rows[order(!rows$is_named), ], n)
  end <- function(name) if (has_changes) rows[[paste0("contrast_change", name)]] else rows$contrast_effect
  plot_intervals(
    rows$tf, end(""), end("_low"), end("_high"), paste(rows$contrast[1], "(grey: not shown to differ)"),
    if (has_changes) "change in targets, in the data's units" else "mean difference in score",
    is_grey = !rows$is_named
  )
}

plot_replicates <- function(x, tf) {
  if (is.null(x$target_change)) fail("the result does not say which targets work", "fepflow_usage_error")
  plot_course(x$target_change[tf, ], x$samples, tf, "change in targets")
}

plot_each <- function(x, n) {
  table <- x[["each"]]
  if (is.null(table)) fail("the result has no levels; give fepflow() `each`", "fepflow_usage_error")
  labels <- if (length(unique(table$contrast)) > 1) paste(table$level, table$contrast) else table$level
  by_level <- function(values) tapply(values, list(labels, table$tf), identity)
  named <- by_level(table$p_acts >= 0.9 | nzchar(table$group))
  p_acts <- by_level(table$p_acts)
  shown <- rev(utils::head(order(-colSums(named), -apply(p_acts, 2, max)), n))
  values <- by_level(table$change)[, shown, drop = FALSE]
  graphics::image(
    0:nrow(values) + 0.5, 0:ncol(values) + 0.5, values,
    zlim = c(-1, 1) * max(abs(values), 1e-9), col = grDevices::hcl.colors(51, "Blue-Red 3"),
    axes = FALSE, xlab = "", ylab = "", main = "Change in targets, with a dot where the TF is named"
  )
  dots <- which(named[, shown, drop = FALSE], arr.ind = TRUE)
  graphics::points(dots, pch = 21, bg = ifelse(p_acts[, shown, drop = FALSE][dots] >= 0.9, "black", "white"))
  graphics::axis(1, seq_len(nrow(values)), rownames(values), las = 2, cex.axis = 0.7)
  graphics::axis(2, seq_len(ncol(values)), colnames(values), las = 1)
  values
}

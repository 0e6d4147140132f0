# Plots of conserved totals and of balances.

#' @export
plot.trophos_totals <- function(x, ...) {
  initial <- attr(x, "initial")
  if (nrow(x) == 0) stop_trophos("argument", "No total is conserved, so there is nothing to plot.")
  if (is.null(initial)) stop_trophos("argument", "`x` has lost the columns that a plot needs.")
  style <- plot_arguments(list(...), c(
    panel_arguments, "col", "border", "horiz", "width", "space", "names.arg", "las", "cex.names"
  ))
  parts <- abs(t(as.matrix(x[names(initial)])) * initial)
  shares <- t(t(parts) / pmax(colSums(parts), .Machine$double.xmin))
  colours <- line_colours(length(initial), style)
  with_panels(1, key = legend_key(names(initial), fill = colours), {
    next_panel()
    # barplot() starts a panel of its own, which is to be this one.
    graphics::par(new = TRUE)
    do.call(graphics::barplot, utils::modifyList(list(
      height = shares, names.arg = shortened(x$.total, 30), col = colours, las = 1,
      xlab = "conserved total", ylab = "share at the start"
    ), style))
  })
  invisible(x)
}

#' @export
plot.trophos_balance <- function(x, ...) {
  if (nrow(x) == 0 || !all(c("element", "process", "imbalance", "balanced") %in% names(x))) {
    stop_trophos("argument", "To be plotted, a balance needs rows, and its four columns.")
  }
  style <- plot_arguments(list(...), c("xlim", "xlab", "main", "col", "cex"))
  elements <- unique(x$element)
  margins <- c(3.4, 1 + label_width(shortened(x$process, 20)), 1.4, 1)
  with_panels(length(elements), margins = margins, for (element in elements) {
    part <- x[rev(which(x$element == element)), ]
    label <- sprintf("%s gained for each unit of the rate (open: balanced)", element)
    limits <- panel_limits(style$xlim, c(0, part$imbalance), FALSE, "xlim")
    ranked_panel(limits, part$process, style$xlab %||% label, style$main, longest = 20)
    rows <- seq_len(nrow(part))
    graphics::abline(h = rows, col = "grey80", lty = 3)
    graphics::points(
      part$imbalance, rows, pch = ifelse(part$balanced, 1, 19),
      col = rev(line_colours(nrow(part), style, "black")), cex = style$cex %||% 1
    )
  })
  invisible(x)
}

# Plots of conserved totals and of balances.

#' @export
plot.trophos_totals <- function(x, ...) {
  initial <- attr(x, "initial")
  if (nrow(x) == 0) stop_trophos("argument", "No total is conserved, so there is nothing to plot.")
  parts <- abs(t(as.matrix(x[names(initial)])) * initial)
  shares <- t(t(parts) / pmax(colSums(parts), .Machine$double.xmin))
  colours <- group_colours(length(initial))
  with_panels(1, key = legend_key(names(initial), fill = colours), {
    next_panel()
    # barplot() starts a panel of its own, which is to be this one.
    graphics::par(new = TRUE)
    do.call(graphics::barplot, utils::modifyList(list(
      height = shares, names.arg = shortened(x$.total, 30), col = colours, las = 1,
      xlab = "conserved total", ylab = "share at the start"
    ), list(...)))
  })
  invisible(x)
}

#' @export
plot.trophos_balance <- function(x, ...) {
  elements <- unique(x$element)
  margins <- c(3.4, 1 + label_width(shortened(x$process, 20)), 1.4, 1)
  with_panels(length(elements), margins = margins, for (element in elements) {
    draw_balance(x[rev(which(x$element == element)), ], ...)
  })
  invisible(x)
}

draw_balance <- function(part, ..., xlim = NULL, xlab = NULL, main = NULL, pch = NULL) {
  label <- sprintf("%s gained for each unit of the rate (open: balanced)", part$element[1])
  limits <- panel_limits(xlim, c(0, part$imbalance), FALSE, "xlim")
  ranked_panel(limits, part$process, xlab %||% label, main, longest = 20)
  rows <- seq_len(nrow(part))
  graphics::abline(h = rows, col = "grey80", lty = 3)
  graphics::points(part$imbalance, rows, pch = pch %||% ifelse(part$balanced, 1, 19), ...)
}

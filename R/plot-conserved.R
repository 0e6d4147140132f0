# Plots of conserved totals and of balances.

#' @export
plot.trophos_totals <- function(x, ...) {
  initial <- attr(x, "initial")
  if (nrow(x) == 0) stop_trophos("argument", "No total is conserved, so there is nothing to plot.")
  parts <- abs(t(as.matrix(x[names(initial)])) * initial)
  shares <- t(t(parts) / pmax(colSums(parts), .Machine$double.xmin))
  colours <- group_colours(length(initial))
  with_panels(1, key = legend_key(names(initial), fill = colours), graphics::barplot(
    shares, names.arg = shortened(x$.total, 30), col = colours, las = 1,
    xlab = "conserved total", ylab = "share at the start", ...
  ))
  invisible(x)
}

#' @export
plot.trophos_balance <- function(x, ...) {
  elements <- unique(x$element)
  with_panels(length(elements), for (element in elements) {
    part <- x[x$element == element, ]
    graphics::par(mar = c(3.4, 1 + 0.5 * min(20, max(nchar(part$process))), 1.4, 1))
    graphics::dotchart(
      rev(part$imbalance), shortened(rev(part$process), 20),
      pch = ifelse(rev(part$balanced), 1, 19),
      xlab = sprintf("%s gained for each unit of the rate (open: balanced)", element), ...
    )
    graphics::abline(v = 0, col = "grey50")
  })
  invisible(x)
}

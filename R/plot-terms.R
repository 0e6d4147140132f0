#' Plot terms
#'
#' Draws a panel for each term, 12 to a page. A term that reads both prey and predators is drawn
#' against the prey, with a line for each density of predators.
#'
#' @param x A result of [model_terms()].
#' @param prey Two numbers: the range of prey densities.
#' @param predators A numeric vector of predator densities. A term that reads only the predators is
#'   drawn from 0 to the highest.
#' @param values A named numeric vector of parameters, for each term that has them.
#' @param ... `xlim`, `ylim`, `xlab`, `ylab` and `main`; and for the lines `lwd`, `lty` and `col`.
#' @return Invisibly, a data frame of the points drawn: `kind`, `name`, `N`, `P` and `value`.
#' @examples
#' plot(model_terms("mortality"))
#' plot(model_terms(name = c("holling2", "ratio")), prey = c(0, 50), values = c(a = 0.2))
#' @export
plot.trophos_terms <- function(x, prey = c(0, 2.5), predators = c(0.5, 1.5, 4), values = NULL,
                               ...) {
  if (nrow(x) == 0 || !all(c("kind", "name", "formula", "defaults") %in% names(x))) {
    stop_trophos("argument", "To be plotted, terms need rows, and the columns up to `defaults`.")
  }
  check_densities(prey, "prey", "two different densities", length(prey) == 2 && prey[1] != prey[2])
  check_densities(predators, "predators", "densities above 0", all(predators > 0))
  values <- check_values(values, "values")
  known <- unique(unlist(lapply(x$defaults, names)))
  match_names(as.character(names(values)), known, "a parameter of these terms", "values")

  curves <- lapply(seq_len(nrow(x)), function(row) {
    parameters <- x$defaults[[row]]
    given <- intersect(names(values), names(parameters))
    parameters[given] <- values[given]
    term_curves(x$formula[row], parameters, prey, sort(unique(predators)))
  })
  style <- plot_arguments(list(...), line_arguments)
  is_read <- function(name) !all(is.na(unlist(lapply(curves, function(one) one$points[[name]]))))
  if (!missing(prey) && !is_read("N")) warn_of_view("prey", "no term reads the prey")
  if (!missing(predators) && !is_read("P")) warn_of_view("predators", "no term reads the predators")
  pages <- split(seq_along(curves), (seq_along(curves) - 1) %/% 12)
  if (length(pages) > 1 && grDevices::dev.interactive(orNone = TRUE)) {
    asked <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(asked))
  }
  for (rows in pages) draw_terms(x[rows, ], curves[rows], sort(unique(predators)), style)
  points <- lapply(curves, `[[`, "points")
  row <- rep(seq_along(points), vapply(points, nrow, 0L))
  invisible(data.frame(kind = x$kind[row], name = x$name[row], do.call(rbind, points)))
}

check_densities <- function(x, name, expected, is_usable) {
  if (!is.numeric(x) || length(x) == 0 || !all(is.finite(x) & x >= 0) || !is_usable) {
    stop_argument(name, expected, x)
  }
}

# The `points` of a term, the variable `along` which they run, and whether there `is_family` of
# lines. The variable that a term does not read is NA.
term_curves <- function(formula, parameters, prey, predators, n = 201) {
  reads <- c("N", "P") %in% all.vars(parse_cell(formula))
  along <- if (reads[2] && !reads[1]) "P" else "N"
  points <- if (along == "P") {
    data.frame(N = NA_real_, P = seq(0, max(predators), length.out = n))
  } else {
    data.frame(
      N = seq(min(prey), max(prey), length.out = n),
      P = rep(if (reads[2]) predators else NA_real_, each = n)
    )
  }
  points$value <- evaluate_term(formula, parameters, points$N, points$P)
  list(points = points, along = along, is_family = all(reads))
}

draw_terms <- function(terms, curves, predators, style) {
  quantities <- c(
    growth = "growth of prey", response = "intake per predator", threshold = "prey at risk",
    interference = "factor of intake", mortality = "death rate", conversion = "efficiency",
    numerical = "growth per predator"
  )
  colours <- line_colours(length(predators), style)
  has_family <- any(vapply(curves, `[[`, NA, "is_family"))
  key <- if (has_family) legend_key(tick_labels(predators), "P", col = colours, lwd = 2)
  n <- length(curves)
  with_panels(n, key = key, columns = if (n <= 2) n else 2 + (n > 4), for (k in seq_len(n)) {
    points <- curves[[k]]$points
    along <- curves[[k]]$along
    styled_panel(
      points[[along]], c(0, points$value), c(N = "N, prey", P = "P, predators")[[along]],
      quantities[terms$kind[k]], "", style, terms$name[k]
    )
    graphics::abline(h = 0, col = "grey80")
    lines <- if (curves[[k]]$is_family) split(points, match(points$P, predators)) else list(points)
    for (i in seq_along(lines)) {
      colour <- if (curves[[k]]$is_family) colours[i] else line_colours(1, style, "grey20")
      draw_lines(lines[[i]][[along]], lines[[i]]$value, colour, style)
    }
  })
}

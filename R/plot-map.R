# Maps over a grid of two values.

varying_columns <- function(columns) {
  Filter(function(column) !anyNA(column) && length(unique(column)) > 1, as.list(columns))
}

# Two values, with more than half of their combinations.
is_grid <- function(varied) {
  length(varied) == 2 && prod(lengths(lapply(varied, unique))) < 2 * length(varied[[1]])
}

# Cells of a grid, coloured by labels or by numbers. `add` draws on top.
plot_map <- function(grid, shown, title, model, log, style, add = NULL) {
  if (is.numeric(shown) && any(is.finite(shown))) {
    colours <- colour_by(shown, ramp_colours(64))
    key <- ramp_key(ramp_colours(64), range(shown, finite = TRUE), title)
  } else {
    shown <- ifelse(is.na(shown), "none", shown)
    labels <- sort(unique(shown), method = "radix")
    palette <- label_colours(labels)
    colours <- palette[match(shown, labels)]
    key <- legend_key(labels, title, fill = palette)
  }
  across <- cell_edges(grid[[1]], grepl("x", log))
  up <- cell_edges(grid[[2]], grepl("y", log))
  with_panels(1, key = key, {
    labels <- vapply(names(grid), axis_label, "", model = model)
    styled_panel(
      unlist(across), unlist(up), labels[1], labels[2], log, style, xaxs = "i", yaxs = "i"
    )
    graphics::rect(across$low, up$low, across$high, up$high, col = colours, border = colours)
    add
  })
}

# A regime or a class keeps its colour from plot to plot. Labels that share one, as "steady" and
# "2: steady, no P" do, take the colours that are left.
label_colours <- function(labels) {
  is_open <- startsWith(labels, "undecided") | labels == "none"
  colours <- rep("grey80", length(labels))
  if (sum(!is_open) > 7) {
    return(replace(colours, !is_open, group_colours(sum(!is_open))))
  }
  usual <- c(
    steady = 1, cycle = 2, extinct = 6, irregular = 5, unbounded = 7, ss = 1, l = 2, pe = 3, e = 4,
    st = 6
  )
  at <- usual[sub("^ *[0-9]+: ", "", labels[!is_open])]
  is_free <- is.na(at) | duplicated(at)
  at[is_free] <- setdiff(c(3, 6, 5, 1, 2, 4, 7), at[!is_free])[seq_len(sum(is_free))]
  replace(colours, !is_open, group_colours(7)[at])
}

cell_edges <- function(x, is_log) {
  if (is_log && all(x > 0)) {
    return(lapply(cell_edges(log(x), FALSE), exp))
  }
  centres <- sort(unique(x))
  half <- diff(centres) / 2
  at <- match(x, centres)
  list(low = x - c(half[1], half)[at], high = x + c(half, half[length(half)])[at])
}

#' @export
plot.trophos_basins <- function(x, ...) {
  style <- plot_arguments(list(...), window_arguments)
  axes <- names(x$starts)[1:2]
  shown <- utils::head(x$attractors, most_basins_shown)
  labels <- paste0(format(shown$attractor), ": ", regime_labels(shown))[x$starts$.attractor]
  labels[is.na(labels)] <- ifelse(is.na(x$starts$.attractor[is.na(labels)]), "undecided", "others")
  still <- shown[shown$regime %in% c("steady", "extinct"), paste0(axes, "_min")]
  plot_map(x$starts[axes], labels, "attractor", x$model, x$log, style, add = {
    for (orbit in x$orbits) graphics::lines(orbit, lwd = 2, col = "white")
    is_inside <- function(at, convert) at == 0 | abs(convert(at, "user", "npc") - 0.5) < 0.501
    kept <- which(
      is_inside(still[[1]], graphics::grconvertX) & is_inside(still[[2]], graphics::grconvertY)
    )
    graphics::points(
      onto_axis(still[kept, 1], "x"), onto_axis(still[kept, 2]), pch = 21, bg = "white", cex = 1.4,
      xpd = NA
    )
  })
  invisible(x)
}

# Lays out the panels of a plot. They all lie within one figure of the device, because R can neither
# report nor put back a user's layout() or the order of `mfcol` once `mfrow` has been set.

# The `regions` of the panels that are still to be drawn.
panels_left <- new.env(parent = emptyenv())

# Makes room for `n` panels, runs `draw`, which starts each with next_panel(), and adds `key` at the
# right. `key` is NULL, or from legend_key() or ramp_key(). `margins` are those of each panel, in
# lines. `labels` name the x and the y axis once for all panels.
with_panels <- function(n, draw, key = NULL, columns = if (n <= 3) 1 else ceiling(sqrt(n / 1.5)),
                        margins = c(3.4, 5, 1.4, 1), labels = NULL) {
  if (n == 0) stop_trophos("argument", "Nothing was chosen to be drawn.")
  old <- changed_settings()
  on.exit(graphics::par(old))
  graphics::par(mar = numeric(4), mgp = c(2.2, 0.6, 0), tcl = -0.3)
  graphics::plot.new()
  size <- graphics::par("fin")
  counts <- c(columns, ceiling(n / columns))
  outer <- c(rep(if (is.null(labels)) 0 else 1.5, 2), 0, if (is.null(key)) 0 else key$width())

  # Text shrinks where the margins would leave too little for the panels.
  wanted <- (counts * across_and_up(margins) + across_and_up(outer)) * line_inches()
  usual <- if (n > 6) 0.7 else if (n > 1) 0.85 else 1
  own <- old$mar * line_inches()
  graphics::par(cex = old$cex * min(usual, 0.75 * size / wanted))
  margins <- margins * line_inches()
  outer <- outer * line_inches()
  # R clips what is added to a plot at the user's margins, so a single panel keeps within them
  # if it can spare the room.
  wider <- pmax(margins, own - outer)
  if (n == 1 && all(across_and_up(wider + outer) < c(0.75, 0.42) * size)) margins <- wider
  panels_left$regions <- panel_regions(counts, size, margins, outer)

  draw
  if (!is.null(labels)) draw_shared_labels(labels, size, outer)
  if (!is.null(key)) {
    middle <- if (n == 1) graphics::grconvertY(0.5, "npc", "nfc") else 0.5
    key$draw(figure_inches(1, "x") - outer[4] - margins[4], figure_inches(middle, "y"))
  }
  on.exit(clip_to_panel(), add = TRUE)
  invisible()
}

# What with_panels() must put back, in that order. `plt` follows from `mar` unless it was set.
changed_settings <- function() {
  margins <- graphics::par("mai")[c(2, 4, 1, 3)] / rep(graphics::par("fin"), each = 2)
  follows <- all(abs(graphics::par("plt") - c(0, 1, 0, 1) - c(1, -1, 1, -1) * margins) < 1e-6)
  is_set <- !follows && graphics::par("pty") == "m"
  graphics::par(c("cex", "mgp", "tcl", "mar", if (is_set) "plt"))
}

line_inches <- function() graphics::par("cin")[2] * graphics::par("cex") * graphics::par("mex")

# The width of the widest of `labels`, in lines.
label_width <- function(labels) max(0, graphics::strwidth(labels, "inches")) / line_inches()

across_and_up <- function(margins) margins[2:1] + margins[4:3]

figure_inches <- function(share, axis) {
  (if (axis == "x") graphics::grconvertX else graphics::grconvertY)(share, "nfc", "inches")
}

# Row by row, each as par("plt") takes it. All sizes are in inches.
panel_regions <- function(counts, size, margins, outer) {
  cell <- (size - across_and_up(outer)) / counts
  lapply(seq_len(prod(counts)) - 1, function(k) {
    corner <- outer[2:1] + cell * c(k %% counts[1], counts[2] - 1 - k %/% counts[1])
    c(rbind(corner + margins[2:1], corner + cell - margins[4:3])) / rep(size, each = 2)
  })
}

next_panel <- function() {
  graphics::par(plt = panels_left$regions[[1]], new = TRUE)
  panels_left$regions <- panels_left$regions[-1]
  graphics::plot.new()
}

draw_shared_labels <- function(labels, size, outer) {
  middle <- (outer[2:1] + size - outer[4:3]) / 2 / size
  edge <- outer[2:1] / 2 / size
  put <- function(x, y, label, angle) {
    x <- graphics::grconvertX(x, "nfc")
    graphics::text(x, graphics::grconvertY(y, "nfc"), label, srt = angle, xpd = NA)
  }
  put(middle[1], edge[2], labels[1], 0)
  put(edge[1], middle[2], labels[2], 90)
}

# The coordinates of the last panel outlast the return to the user's margins, but its edges do not.
clip_to_panel <- function() {
  if (!isFALSE(graphics::par("xpd"))) {
    return(invisible())
  }
  edges <- graphics::par("usr")
  is_log <- rep(c(graphics::par("xlog"), graphics::par("ylog")), each = 2)
  do.call(graphics::clip, as.list(ifelse(is_log, 10^edges, edges)))
}

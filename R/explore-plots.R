draw_explored_series <- function(subject, view) {
  if (!is.null(view$trials)) {
    plot_trial_rates(view$trials, check_log(view$log))
  } else if (is.null(subject$fit)) {
    suppressMessages(plot(view$run, view$panels, log = view$log, xlab = subject$time_label))
  } else {
    draw_run_with_data(subject$fit, view, subject$time_label)
  }
}

scenario_runs <- function(run) split(as.data.frame(run), factor(run$scenario, unique(run$scenario)))

draw_run_with_data <- function(fit, view, time_label) {
  runs <- scenario_runs(view$run)
  colours <- group_colours(length(runs))
  key <- scenario_key(names(runs), colours, "scenario")
  with_panels(length(view$panels), key = key, for (name in view$panels) {
    cells <- view$cells[fit_observed(fit)$channels[view$cells$channel] == name, ]
    new_panel(
      view$span, c(view$run[[name]], cells$value), time_label,
      axis_label(fit$model, name), check_log(view$log)
    )
    for (s in seq_along(runs)) draw_lines(runs[[s]]$time, runs[[s]][[name]], colours[s])
    graphics::points(cells$time, cells$value, pch = cell_symbols(cells$side), col = "grey15")
  })
}

draw_explored_plane <- function(subject, view) {
  if (is.null(view$plane)) draw_projection(subject$model, view) else plot(view$plane)
  if (!is.null(view$seen)) graphics::points(view$seen, pch = 21, bg = "grey60", col = "grey15")
}

draw_projection <- function(model, view) {
  axes <- view$axes
  runs <- scenario_runs(view$run)
  colours <- group_colours(length(runs))
  with_panels(1, {
    new_panel(
      c(view$run[[axes[1]]], view$seen$x), c(view$run[[axes[2]]], view$seen$y),
      axis_label(model, axes[1]), axis_label(model, axes[2]), check_log(view$log, "xy")
    )
    for (s in seq_along(runs)) {
      draw_lines(runs[[s]][[axes[1]]], runs[[s]][[axes[2]]], colours[s])
      graphics::points(runs[[s]][1, axes], pch = 15, col = colours[s])
    }
  })
}

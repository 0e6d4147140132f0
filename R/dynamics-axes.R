# The axes that phase_plane() and basins() share.

plane_axes <- function(compiled, x, y) {
  variables <- compiled$variables
  if (length(variables) < 2) {
    stop_trophos("argument", "A plane needs two variables, and this model has one.")
  }
  pick <- function(name, argument) {
    if (!is.null(name)) {
      variables[match_names(check_string(name, argument), variables, "a variable", argument)]
    }
  }
  x <- pick(x, "x")
  y <- pick(y, "y")
  x <- x %||% setdiff(variables, y)[1]
  y <- y %||% setdiff(variables, x)[1]
  if (x == y) stop_trophos("argument", "`x` and `y` must be different variables.")
  c(x, y)
}

log_axes <- function(log) c(grepl("x", log), grepl("y", log))

spaced <- function(limits, shares, is_log) {
  if (is_log) exp(spaced(log(limits), shares, FALSE)) else limits[1] + shares * diff(limits)
}

# The limits that were given, or else some that hold the states `seen`.
plane_limits <- function(limits, seen, axes, log) {
  Map(function(given, axis, is_log, name) {
    if (!is.null(given)) {
      given <- check_range(given, name)
      if (is_log && given[1] <= 0) stop_argument(name, "above 0 on a log axis", given[1])
      return(given)
    }
    at <- seen[[axis]][is.finite(seen[[axis]]) & (!is_log | seen[[axis]] > 0)]
    if (all(at == 0)) at <- 1
    if (is_log) c(max(min(at) / 3, 1e-280), 3 * max(at)) else 1.15 * range(0, at)
  }, limits, axes, log_axes(log), c("xlim", "ylim"))
}

# States that a plane should show: the start, where that leads, and the equilibria.
states_to_show <- function(model, values, ...) {
  compiled <- compiled(model)
  # Its warnings are not about the user's starts, but for those of unused input.
  runs <- withCallingHandlers(long_run(model, values, ...), trophos_warning = function(warning) {
    if (!inherits(warning, "trophos_warning_unused")) invokeRestart("muffleWarning")
  })
  initial <- initial_state(compiled, model_inputs(model, values, compiled))
  states <- rbind(initial, runs$min, runs$max)
  if (is.null(time_dependence(model, compiled)) && NROW(model$events) == 0) {
    states <- rbind(states, as.matrix(equilibria(model, values)[compiled$variables]))
  }
  # Starts well above the attractors show as much as those below.
  as.data.frame(rbind(states, 1.5 * runs$max))
}

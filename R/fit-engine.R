# The one call into the engine that all fitting goes through.

# In the order of src/fit/problem.h.
fit_noises <- c("lognormal", "normal", "laplace", "poisson", "negative_binomial", "binomial")
fit_criteria <- c("likelihood", "CB1", "CB2", "filter")
log_noises <- c("lognormal", "laplace")
count_noises <- c("poisson", "negative_binomial", "binomial")

# A problem with what the engine needs in this R process. It is never stored.
ready_problem <- function(problem, control = problem$control) {
  compiled <- compiled(problem$model)
  problem$control <- control
  problem$handle <- compiled$handle
  problem$settings <- engine_settings(control$solver, compiled)
  if (!is.null(control$threads)) problem$settings$threads <- thread_count(control$threads)
  problem$n_rates <- length(compiled$rates)
  problem
}

# How hard a descent works. `rtol` and `steps` (for a whole series) NULL leave the solver's own.
new_effort <- function(iterations = 0, tolerance = 0, rtol = NULL, steps = NULL, smoothing = 0,
                       derivatives = TRUE, details = FALSE, predictions = FALSE) {
  list(
    iterations = iterations, tolerance = tolerance, rtol = rtol, steps = steps,
    smoothing = smoothing, derivatives = derivatives, details = details, predictions = predictions
  )
}

# For all that is known of a point but its derivatives, and for its predictions alone.
value_effort <- function(...) new_effort(derivatives = FALSE, details = TRUE, ...)
prediction_effort <- function(...) new_effort(derivatives = FALSE, predictions = TRUE, ...)

# Descends from each column of `points`, on the set of data `set`, holding the coordinate `held`.
# Returns the `points` reached, their `cost`, `iterations` and `converged`; and if the effort asks,
# their `details` and a column `predicted` for each.
descend_from <- function(problem, plan, points, effort, set = 1L, held = NULL, progress = NULL,
                         scales = problem$groups$sd, generates = FALSE) {
  coordinates <- problem$coordinates
  size <- nrow(coordinates)
  n <- NCOL(points)
  definitions <- unique(plan$channel[plan$channel > problem$n_variables])
  if (length(definitions) > 0) {
    definitions <- sort(definitions)
    at <- match(plan$channel, definitions)
    plan$channel <- ifelse(is.na(at), plan$channel, problem$n_variables + at)
  }
  task <- list(
    noise = match(problem$noise, fit_noises),
    criterion = match(if (problem$error == "both") "filter" else problem$criterion, fit_criteria),
    directions = unique(coordinates$input), shared = sum(is.na(coordinates$series)),
    series = ncol(problem$inputs), inputs = problem$inputs, scales = scales,
    least_scales = problem$groups$least, process_inputs = as.integer(problem$process_inputs),
    cv = problem$cv %||% 0, smoothing = effort$smoothing, generates = generates,
    outputs = as.integer(problem$n_rates + definitions - problem$n_variables)
  )
  settings <- problem$settings
  settings$rtol <- max(settings$rtol, effort$rtol)
  # Most jobs span a few intervals of the data, and the solver's own first step is timid.
  if (settings$first_step == 0) settings$first_step <- problem$interval
  steps <- effort$steps %||% Inf
  effort <- c(effort, coordinates[c("lower", "upper", "knee")], list(
    always_log = problem$noise != "normal", slack = if (effort$details) 1 else 30,
    least_steps = steps / 24, steps_per_time = if (is.finite(steps)) steps / problem$span else 0
  ))
  starts <- list(
    points = as.numeric(points), set = rep_len(as.integer(set), n),
    held = rep_len(as.integer(held %||% (size + 1)), n)
  )
  result <- with_engine(
    engine_descend(problem$handle, task, plan, starts, effort, settings, progress)
  )
  dim(result$points) <- c(size, n)
  result
}

# All that the engine knows of one point, with its `cost`.
assess_point <- function(problem, plan, point, derivatives = TRUE, ...) {
  effort <- new_effort(derivatives = derivatives, details = TRUE)
  result <- descend_from(problem, plan, matrix(point, ncol = 1), effort, ...)
  c(result$details[[1]], list(cost = result$cost))
}

# The coordinate of each direction (row) in each series (column).
coordinate_map <- function(problem) {
  n_series <- ncol(problem$inputs)
  is_shared <- is.na(problem$coordinates$series)
  rbind(
    matrix(which(is_shared), sum(is_shared), n_series),
    matrix(which(!is_shared), sum(!is_shared) / n_series, n_series)
  )
}

# The slope of the cost along each coordinate, from a result of assess_point().
coordinate_slopes <- function(assessment, problem) {
  c(rowsum(assessment$gradient, as.vector(coordinate_map(problem))))
}

# As Axis in src/fit/descent.h. `x` has a row for each row of `axes`.
to_position <- function(x, axes) {
  is_log <- rep_len(axes$knee == 0, length(x))
  replace(asinh(x / axes$knee), is_log, log(x[is_log]))
}

from_position <- function(position, axes, clamp = TRUE) {
  is_log <- rep_len(axes$knee == 0, length(position))
  x <- replace(axes$knee * sinh(position), is_log, exp(position[is_log]))
  if (clamp) pmin(pmax(x, axes$lower), axes$upper) else x
}

axis_stretch <- function(x, axes) sqrt(x^2 + axes$knee^2)

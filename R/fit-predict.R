#' Predict from a fit
#'
#' Under observation error the prediction is the fitted trajectory. Under process error it starts
#' from the data: from `horizon` observed times before, and past the end from the last one. Under
#' both it is the filtered state, given all data up to that time.
#'
#' Bands come from the delta method, on the log scale unless the noise is normal. They are
#' pointwise, and too narrow where the likelihood is far from quadratic: [bootstrap_fit()] shows
#' when. Under `error = "both"` they include the uncertainty of the state. Under process error the
#' noise is that of `horizon` steps, however far the prediction goes.
#'
#' @param object A fit from [fit_model()] or [fit_response()].
#' @param newdata `NULL`, or a data frame with `time`, and the column `by` if the fit has one. For
#'   feeding trials it has `prey`, `predators` and `time`.
#' @param times `NULL`, or the numbers, dates or durations to predict at in every series. The default is the
#'   times of the data.
#' @param interval A string: `"none"`, `"confidence"` for the true value, or `"prediction"` for a
#'   new observation.
#' @param level The coverage of the bands, between 0 and 1.
#' @param ... Not used.
#' @return A data frame with the column `by` if there is one, `time`, and a column for each variable
#'   and observed definition. Bands add columns such as `.lower_N` and `.upper_N`. What has nothing
#'   to start from is `NA`. For feeding trials the columns are those of `newdata`, and `eaten`.
#' @seealso [augment.trophos_fit()] for predictions beside the data, old or new.
#' @examples
#' growth <- process_model(c(N = 1), c(r = 1), data.frame(rate = "r * N", N = 1))
#' fit <- fit_model(growth, data.frame(time = 0:4, N = c(10, 14, 23, 31, 52)), seed = 1)
#' predict(fit, times = 5:7, interval = "prediction")
#' @importFrom stats predict
#' @export
predict.trophos_fit <- function(object, newdata = NULL, times = NULL, interval = "none",
                                level = 0.95, ...) {
  check_dots_empty(...)
  problem <- object$problem
  check_choice(interval, c("none", "confidence", "prediction"))
  if (!is.null(newdata) && !is.null(times)) {
    stop_trophos("argument", "Give `newdata` or `times`, not both.")
  }
  if (!is.null(newdata) && !is.data.frame(newdata)) times <- newdata
  if (!is.null(times)) {
    n <- length(problem$start)
    times <- check_times(times, "times", time_zone(problem$origin))
    at <- list(
      series = rep(seq_len(n), each = length(times)), shown = rep(times, n),
      time = rep(to_model_time(times, problem_clock(problem), "times"), n)
    )
  } else if (!is.null(newdata)) {
    at <- list(shown = time_column(newdata, "newdata", problem))
    at$series <- series_of_rows(newdata, problem$by, problem$labels)
    at$time <- to_model_time(at$shown, problem_clock(problem), "newdata$time")
    tell_of_problem_columns(problem, newdata, "newdata")
  } else {
    at <- visits_of(problem)
  }
  prediction_frame(object, at, interval, check_level(level))
}

# `at` has `series` and `time`. The interval "state" is the filter's, with no estimate in doubt.
prediction_frame <- function(fit, at, interval, level) {
  problem <- fit_problem_of(fit)
  channels <- union(seq_len(problem$n_variables), sort(unique(problem$cells$channel)))
  n <- length(at$time)
  queries <- list(
    series = rep(at$series, length(channels)), time = rep(at$time, length(channels)),
    channel = rep(channels, each = n)
  )
  result <- predict_queries(fit, problem, queries, interval, level)
  names <- problem$channels[channels]
  columns <- function(x, prefix) {
    stats::setNames(split(x, rep(seq_along(channels), each = n)), paste0(prefix, names))
  }
  new_frame(c(
    if (!is.null(problem$by)) stats::setNames(list(problem$labels[at$series]), problem$by),
    list(time = at$shown %||% shown_times(at$time, problem)), columns(result$value, ""),
    if (interval != "none") c(columns(result$lower, ".lower_"), columns(result$upper, ".upper_"))
  ))
}

# Under process error, the visit that each query starts from.
query_origins <- function(problem, queries) {
  visits <- visits_of(problem)
  is_complete <- visits$known == problem$n_variables
  ahead <- last_origin(visits, is_complete, seq_along(is_complete) - problem$horizon)
  latest <- last_origin(visits, is_complete, seq_along(is_complete))
  origin <- rep(NA_integer_, length(queries$time))
  own <- split(seq_along(visits$time), visits$series)
  for (asked in split(seq_along(origin), queries$series)) {
    at <- own[[as.character(queries$series[asked[1]])]]
    passed <- findInterval(queries$time[asked], visits$time[at], left.open = TRUE)
    origin[asked] <- c(ahead[at], latest[at[length(at)]])[passed + 1]
  }
  origin
}

# A plan with a cell without a value for each query, whose position is `query`. The filter's also
# has the data.
query_plan <- function(problem, queries) {
  origin <- if (problem$error == "process") query_origins(problem, queries) else NA
  origin <- rep_len(origin, length(queries$time))
  can_start <- queries$time >= problem$start[queries$series]
  if (problem$error == "process") can_start <- !is.na(origin)
  rows <- c(queries, list(query = seq_along(origin), origin = origin, cell = NA * origin))
  rows <- lapply(rows, `[`, can_start)
  if (problem$error == "both") {
    cells <- problem$cells
    none <- rep(NA, nrow(cells))
    data <- c(cells, list(query = none, origin = none, cell = seq_along(none)))[names(rows)]
    rows <- Map(c, data, rows[names(data)])
  }
  rows <- lapply(rows, `[`, order(rows$series, rows$origin, rows$time, rows$cell))
  key <- ifelse(is.na(rows$origin), -rows$series, rows$origin)
  is_first <- !duplicated(key)
  from <- rows$origin[is_first]
  series <- rows$series[is_first]
  plan <- c(rows[c("time", "channel", "query")], list(
    cells = as.integer(rows$cell), segment = cumsum(is_first), origin = from, series = series,
    start = ifelse(is.na(from), problem$start[series], visits_of(problem)$time[from]),
    from_data = as.numeric(!is.na(from)), group = problem$groups$of_channel[rows$channel],
    known = problem$cells$known[as.integer(rows$cell)]
  ))
  with_values(plan, problem, problem$cells$value, problem$cells$side)
}

# The `value` of each query, with `lower` and `upper` if an interval is asked for.
predict_queries <- function(fit, problem, queries, interval, level) {
  none <- rep(NA_real_, length(queries$time))
  result <- list(value = none, lower = none, upper = none)
  plan <- query_plan(problem, queries)
  kept <- which(!is.na(plan$query))
  if (length(kept) == 0) {
    return(result)
  }
  check_forcings_cover(compiled(problem$model), c(min(plan$start), max(plan$time)))
  is_filter <- problem$error == "both"
  solved <- problem
  if (!is_filter) solved[c("noise", "criterion")] <- list("normal", "likelihood")
  needs_slopes <- interval %in% c("confidence", "prediction")
  found <- assess_point(solved, plan, fit$point, needs_slopes, scales = fit$scales)
  warn_unpredicted(problem, found$failure)
  is_log <- solved$noise != "normal"
  value <- if (is_log) exp(found$predicted[kept]) else found$predicted[kept]
  result$value[plan$query[kept]] <- replace(value, is.nan(value), NA)
  if (interval == "none") {
    return(result)
  }
  variance <- if (is_filter) pmax(found$variances[kept], 0) else 0
  df <- Inf
  if (needs_slopes) {
    uncertainty <- fit_uncertainty(fit)
    df <- uncertainty$df
    estimated <- delta_variances(problem, plan, found$slopes, uncertainty$covariance)
    variance <- variance + estimated[kept]
  }
  sd <- sqrt(variance) * if (is_log) value else 1
  scale <- if (interval == "prediction") new_scales(fit, plan$channel[kept], df)
  ends <- band_ends(value, sd, scale, fit$noise, level, df)
  result$lower[plan$query[kept]] <- ends[, 1]
  result$upper[plan$query[kept]] <- ends[, 2]
  result
}

warn_unpredicted <- function(problem, failure) {
  if (is.null(failure)) {
    return()
  }
  warn_trophos("failure", sprintf(
    "The prediction failed at time %s: `%s` %s.", time_text(failure[2], shown_problem_clock(problem)),
    problem$channels[min(failure[3], problem$n_variables)],
    failure_reasons[[as.character(failure[1])]][1]
  ), "What could not be predicted is NA.")
}

delta_variances <- function(problem, plan, slopes, covariance) {
  map <- coordinate_map(problem)
  series <- plan$series[plan$segment]
  slopes <- matrix(slopes, nrow(map), length(series))
  variances <- numeric(length(series))
  for (at in split(seq_along(series), series)) {
    own <- map[, series[at[1]]]
    part <- slopes[, at, drop = FALSE]
    variances[at] <- colSums(part * (covariance[own, own, drop = FALSE] %*% part))
  }
  pmax(variances, 0)
}

# The scale of a new observation of each channel: NA for one that was never observed.
new_scales <- function(fit, channels, df) {
  problem <- fit$problem
  cells <- fit$fitted
  group <- problem$groups$of_channel[channels]
  typical <- sqrt(tapply(cells$known^2, factor(cells$channel, seq_along(problem$channels)), mean))
  scale <- if (is.null(problem$cv)) sigma(fit)[problem$groups$name[group]] else cells$scale[1]
  scale <- ifelse(rep_len(is.na(scale), length(channels)), typical[channels], scale)
  if (fit$noise == "poisson") scale <- 0 * channels
  is_estimated <- is.na(problem$groups$sd[group]) & !fit$noise %in% count_noises
  scale[is_estimated] <- scale[is_estimated] * sqrt(nobs(fit) / df)
  unname(replace(scale, !channels %in% cells$channel, NA))
}

# Bands around `value`, whose standard error is `sd`; with a `scale` they hold a new observation.
band_ends <- function(value, sd, scale, noise, level, df) {
  shares <- (1 + c(-level, level)) / 2
  quantiles <- stats::qt(shares, df)
  if (noise == "normal") {
    return(value + outer(sqrt(sd^2 + (scale %||% 0)^2), quantiles))
  }
  relative <- ifelse(value > 0, sd / value, 0)
  if (!is.null(scale) && noise %in% count_noises) {
    size <- 1 / pmax(scale^2 + relative^2, 1e-12)
    mean <- ifelse(value >= 0 & size > 0, value, NA)
    return(matrix(stats::qnbinom(rep(shares, each = length(value)), size, mu = mean), ncol = 2))
  }
  # The quantile of Laplace's distribution, as a multiple of the normal's.
  if (noise == "laplace") scale <- (scale %||% 0) * -log1p(-level) / stats::qnorm(shares[2])
  ends <- value * exp(outer(sqrt(relative^2 + (scale %||% 0)^2), quantiles))
  is_plain <- which(value <= 0)
  ends[is_plain, ] <- (value + outer(sd, quantiles))[is_plain, ]
  ends
}

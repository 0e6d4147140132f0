# A problem is all that a fit is made from, checked and as plain data: the model, the `cells`, the
# `inputs` and `start` of each series, the `groups` of noise and the `coordinates` to search.

# `asked` holds the arguments of fit_model().
series_problem <- function(model, data, asked) {
  clock <- compiled(model)$clock
  time <- time_column(data, "data", clock)
  start <- if (!is.null(asked$start)) check_times(asked$start, "start", time_zone(clock$origin, time))
  # The rates are estimated, so they can be per the unit of the data.
  if (is_duration(time) && is.null(clock$origin) && is.null(model[["time_unit"]])) {
    model$time_unit <- duration_unit(time)
  }
  timing <- align_clock(model, time, start)
  model <- timing$model
  if (!is.null(asked$by)) check_string(asked$by, "by")
  matched <- match_columns(model, data, asked$observe, asked$by)
  problem <- c(matched, asked[c("error", "noise", "criterion", "by", "control")])
  compiled <- compiled(problem$model)
  problem$n_variables <- length(compiled$variables)
  problem$channels <- c(compiled$variables, compiled$definitions)
  problem$labels <- if (!is.null(asked$by)) series_labels(data[[asked$by]])
  problem$origin <- timing$clock$origin
  problem$time_unit <- timing$clock$unit
  problem$time_kind <- unname(time[1])
  problem$has_start <- !is.null(start)
  observed <- unique(problem$columns$quantity)
  problem$limit <- check_limit(asked$limit, observed)
  problem$sd <- check_sd(asked$sd, observed, problem$noise, "sd")
  problem$cells <- cells_of_data(data, problem)
  problem$start <- series_starts(problem, data, start)
  problem$span <- longest_span(problem)
  problem$interval <- problem$span / max(1, max(visits_of(problem)$rank) - 1)
  problem$inputs <- series_inputs(problem, asked$values, compiled)
  problem$groups <- noise_groups(problem)
  problem <- with_error_type(problem, asked)
  first <- if (problem$error == "process") problem$cells$time else problem$start
  check_forcings_cover(compiled, c(min(first), max(problem$cells$time)))
  problem <- with_coordinates(problem, asked, compiled)
  note_unfitted_columns(
    data, setdiff(tell_of_problem_columns(problem, data), c(problem$by, left_out_columns(asked))),
    "`observe` says which variable a column observes, and `by` tells series apart."
  )
  problem
}

left_out_columns <- function(asked) names(asked$observe)[is.na(asked$observe)]

series_labels <- function(column) {
  if (is.null(column)) {
    return(NULL)
  }
  labels <- unique(column[!is.na(column)])
  labels[order(labels, method = "radix")]
}

longest_span <- function(problem) {
  span <- max(problem$cells$time - problem$start[problem$cells$series])
  if (span > 0) span else 1
}

# A vector by name, from one that is named or from one value for all.
by_quantity <- function(x, known, kind, argument) {
  if (is.null(names(x)) && length(x) == 1) {
    return(stats::setNames(rep(x, length(known)), known))
  }
  check_unique_names(x, argument)
  stats::setNames(x, known[match_names(as.character(names(x)), known, kind, argument)])
}

check_limit <- function(limit, observed) {
  if (is.null(limit)) {
    return(NULL)
  }
  if (!is.numeric(limit) || !all(is.finite(limit))) stop_argument("limit", "finite numbers", limit)
  by_quantity(limit, observed, "observed in the data", "limit")
}

# "common", "each", or numbers or columns by name.
check_sd <- function(sd, known, noise, argument) {
  if (is.null(sd)) {
    return(if (noise %in% log_noises) "common" else "each")
  }
  is_observation <- argument == "sd"
  if (noise == "poisson") stop_trophos("argument", "Poisson noise has no `sd`: its mean sets it.")
  if (is.character(sd) && (is.null(names(sd)) || !is_observation)) {
    return(check_choice(sd, c("common", "each"), argument))
  }
  is_scale <- is.numeric(sd) && all(is.finite(sd), if (is_observation) sd > 0 else sd >= 0)
  if (!is.character(sd) && !is_scale) {
    stop_argument(argument, "\"common\", \"each\" or positive numbers", sd)
  }
  by_quantity(sd, known, if (is_observation) "observed in the data" else "a variable", argument)
}

series_starts <- function(problem, data, start) {
  n <- max(1, length(problem$labels))
  empty <- setdiff(seq_len(n), problem$cells$series)
  if (length(empty) > 0) {
    labels <- listed(quoted(problem$labels[empty]))
    stop_trophos("data", sprintf("There are no observations for `%s` %s.", problem$by, labels))
  }
  if (is.null(start)) {
    time <- to_model_time(time_column(data, "data", problem), problem_clock(problem), "data$time")
    return(unname(vapply(split(time, series_of_rows(data, problem$by, problem$labels)), min, 0)))
  }
  times <- to_model_time(start, problem_clock(problem), "start")
  if (length(times) > 1 || (n > 1 && any(names(start) %in% problem$labels))) {
    check_unique_names(start, "start")
    at <- match(as.character(problem$labels), names(start))
    if (n == 1 || anyNA(at)) stop_argument("start", "one time, or one named for each series", start)
    warn_of_unestimated(names(start)[-at], "start", "the data have no such series")
    times <- times[at]
  }
  times <- rep_len(times, n)
  is_early <- problem$cells$time < times[problem$cells$series]
  if (any(is_early)) stop_rows("There are observations before `start`", problem$cells$row[is_early])
  times
}

# The names that `values` sets. Its column `by` is one of them if it holds a parameter's numbers.
names_set_by <- function(values, by, compiled) {
  is_label <- is.data.frame(values) && !is.null(by) &&
    !(is.numeric(values[[by]]) && name_key(by) %in% name_key(compiled$parameters))
  as.character(setdiff(names(values), if (is_label) by))
}

# A column of the engine's inputs for each series.
series_inputs <- function(problem, values, compiled) {
  n <- length(problem$start)
  if (is.null(problem$by) || !is.data.frame(values)) {
    return(matrix(model_inputs(problem$model, values, compiled), length(compiled$inputs), n))
  }
  labels <- as.character(values[[problem$by]])
  rows <- match(as.character(problem$labels), labels)
  if (anyNA(rows) || anyDuplicated(labels)) {
    stop_trophos("argument", sprintf(
      "`values` needs a column `%s`, and one row for each series.", problem$by
    ))
  }
  if (length(labels) > length(rows)) {
    inform_trophos("unused", sprintf(
      "`values` has rows for %s, of which there are no data.", listed(quoted(labels[-rows]))
    ))
  }
  changes <- values[rows, names_set_by(values, problem$by, compiled), drop = FALSE]
  match_values(names(changes), compiled, "values")
  matrix(vapply(seq_len(n), function(s) {
    model_inputs(problem$model, lapply(changes, `[`, s), compiled)
  }, numeric(length(compiled$inputs))), ncol = n)
}

# Sets that share a scale, from what check_sd() returns: the `name` and known `sd` (else NA) of
# each, and for each member the set that it is `of`.
scale_sets <- function(sd, members, prefix) {
  if (identical(sd, "common") || (identical(sd, "each") && length(members) == 1)) {
    return(list(name = prefix, sd = NA_real_, of = rep(1L, length(members))))
  }
  given <- unname(sd[members])
  # Cells with their own standard deviation never read that of their set.
  known <- if (is.numeric(sd)) as.numeric(given) else ifelse(is.na(given), NA_real_, 1)
  list(name = paste0(prefix, "_", members), sd = known, of = seq_along(members))
}

# `size` is what a standard deviation might be at most; `least` keeps a perfect fit finite.
noise_groups <- function(problem) {
  cells <- problem$cells
  channels <- sort(unique(cells$channel))
  sets <- scale_sets(problem$sd, problem$channels[channels], ".sd")
  if (problem$noise %in% c("poisson", "binomial")) {
    sets <- list(name = ".sd", sd = 1, of = rep(1L, length(channels)))
  }
  of_channel <- replace(rep(1L, length(problem$channels)), channels, sets$of)
  group <- of_channel[cells$channel]
  size <- rep(1, length(sets$name))
  if (problem$noise == "normal") {
    size <- vapply(split(abs(cells$value), group), mean, 0, USE.NAMES = FALSE)
    size[size == 0] <- 1
  }
  has_scale <- !problem$noise %in% c("poisson", "binomial") & problem$criterion == "likelihood" &
    seq_along(size) %in% group[is.na(cells$known)]
  list(
    name = sets$name, sd = sets$sd, of_channel = of_channel, size = size, has_scale = has_scale,
    least = size * if (problem$noise == "negative_binomial") 1e-3 else 1e-8
  )
}

with_error_type <- function(problem, asked) {
  only_for <- function(name, is_given, is_right, what) {
    if (is_given && !is_right) stop_trophos("argument", sprintf("`%s` is only for %s.", name, what))
  }
  is_weighted <- problem$criterion != "likelihood"
  only_for("horizon", !is.null(asked$horizon), problem$error == "process", "`error = \"process\"`")
  only_for("criterion", is_weighted, problem$error == "process", "`error = \"process\"`")
  only_for("process_sd", !is.null(asked$process_sd), problem$error == "both", "`error = \"both\"`")
  only_for("cv", !is.null(asked$cv), is_weighted, "the criteria \"CB1\" and \"CB2\"")
  if (problem$error == "process" && !is.null(asked$start)) {
    inform_trophos("unused", "Under process error predictions start from the data, not at `start`.")
  }
  if (is_weighted) problem <- with_weights(problem, asked)
  switch(problem$error,
    observation = problem,
    process = with_horizon(problem, asked$horizon),
    both = with_filter(problem, asked$process_sd)
  )
}

with_horizon <- function(problem, horizon) {
  unobserved <- setdiff(seq_len(problem$n_variables), problem$cells$channel)
  hint <- "`error = \"both\"` allows process error without complete observations."
  if (length(unobserved) > 0) {
    stop_trophos("data", sprintf(
      "Under process error each prediction starts from the data, but they lack %s.",
      listed(ticked(problem$channels[unobserved]))
    ), hint)
  }
  problem$horizon <- if (is.null(horizon)) {
    choose_horizon(problem)
  } else {
    check_number(horizon, min = 1, max = 1e9, whole = TRUE)
  }
  plan <- ahead_plan(problem)
  absent <- setdiff(problem$cells$series, plan$series)
  if (length(absent) > 0) {
    stop_trophos("data", sprintf(
      "No time%s has all variables observed and is followed by %s.",
      if (is.null(problem$by)) "" else paste(" of", listed(quoted(problem$labels[absent]))),
      counted(problem$horizon, "more time")
    ), c("Use a shorter `horizon`.", hint))
  }
  problem
}

with_weights <- function(problem, asked) {
  cells <- problem$cells
  if (is.null(asked$cv)) {
    stop_trophos("argument", "Clutton-Brock's criteria need `cv`, the known observation error.")
  }
  if (problem$noise != "lognormal" || !is.null(asked$sd) ||
        any(cells$side != 0 | cells$channel > problem$n_variables)) {
    stop_trophos("argument", paste(
      "Clutton-Brock's criteria take only variables under lognormal noise,",
      "without `sd` or limits."
    ))
  }
  check_spread_model(problem, "Clutton-Brock's criteria")
  problem$cv <- check_number(asked$cv, above = 0, name = "cv")
  problem
}

check_spread_model <- function(problem, method) {
  most <- 20
  if (problem$n_variables > most) {
    stop_trophos("limit", sprintf("For %s a model can have at most %d variables.", method, most))
  }
  if (any(!is.na(problem$model$events[["when"]]))) {
    stop_trophos("argument", sprintf("For %s events must have a `time`, not a `when`.", method))
  }
}

# The filter's standard deviations are further inputs, as src/fit/problem.h says.
with_filter <- function(problem, process_sd) {
  if (!problem$noise %in% c("lognormal", "normal")) {
    stop_trophos("argument", "`error = \"both\"` needs lognormal or normal `noise`.")
  }
  check_spread_model(problem, "`error = \"both\"`")
  variables <- problem$channels[seq_len(problem$n_variables)]
  process_sd <- check_sd(process_sd, variables, problem$noise, "process_sd")
  sets <- scale_sets(process_sd, variables, ".process_sd")
  known <- c(problem$groups$sd, sets$sd)
  initial <- nrow(problem$inputs) - length(variables) + seq_along(variables)
  origins <- problem$cells$value[filter_origins(problem)]
  problem$inputs[initial, ] <- ifelse(is.na(origins), problem$inputs[initial, ], origins)
  problem$process_sets <- sets
  problem$process_inputs <- nrow(problem$inputs) + length(problem$groups$sd) + sets$of
  problem$inputs <- rbind(problem$inputs, matrix(known, length(known), ncol(problem$inputs)))
  problem
}

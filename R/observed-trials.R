# Feeding trials as observations, for a model with the variables N, P and eaten. Trials with the
# same prey and predators are one series. Besides the parts of R/observed-series.R, they have the
# `prey` and `predators` of each series in `trials`.

trial_names <- c("prey", "predators", "time", "eaten")

trial_columns <- function(data, columns, name) {
  if (!is.data.frame(data) || nrow(data) == 0) stop_argument(name, "a data frame with rows", data)
  for (column in columns) {
    if (is.null(data[[column]])) {
      stop_trophos(
        "data",
        sprintf("`%s` needs %s, and lacks `%s`.", name, listed(ticked(columns)), column),
        suggest_name(column, setdiff(names(data), columns))
      )
    }
    cells <- data[[column]]
    if (!is.numeric(cells)) {
      stop_argument(paste0(name, "$", column), "numbers", cells, if (is_duration(cells)) {
        "`as.numeric(time, units = \"hours\")` gives numbers, and the rates are then per hour."
      })
    }
  }
  lapply(data[columns], as.numeric)
}

check_trials <- function(data, used) {
  for (column in c("prey", "predators", "time")) {
    is_bad <- used & !(is.finite(data[[column]]) & data[[column]] > 0)
    if (any(is_bad)) stop_rows(sprintf("`%s` must be above 0", column), which(is_bad))
  }
}

# Under depletion the cells observe the prey that are left, and else those eaten.
observed_trials <- function(data, replaced, name = "data") {
  data <- trial_columns(data, trial_names, name)
  used <- !is.na(data$eaten)
  if (!any(used)) stop_trophos("data", "All observations are missing.")
  check_trials(data, used)
  is_bad <- used & !(is.finite(data$eaten) & data$eaten >= 0 & data$eaten == round(data$eaten))
  if (any(is_bad)) stop_rows("`eaten` must be a count", which(is_bad))
  is_bad <- used & !replaced & (data$eaten > data$prey | data$prey != round(data$prey))
  if (any(is_bad)) {
    stop_rows(
      "`prey` must be a count of at least `eaten`", which(is_bad),
      "If the prey were replaced, say `replaced = TRUE`."
    )
  }
  rows <- which(used)
  data <- lapply(data, `[`, rows)
  grouped <- trial_series(data)
  n <- length(rows)
  cells <- sorted_cells(list(
    row = rows, series = grouped$series, time = data$time,
    channel = rep(if (replaced) 3L else 1L, n), side = numeric(n), value = data$eaten,
    known = if (replaced) rep(NA_real_, n) else data$prey
  ))
  list(
    cells = cells, channels = c("N", "P", "eaten"), n_variables = 3L, clock = new_clock(),
    time_kind = 0, start = numeric(length(grouped$trials$prey)), trials = grouped$trials
  )
}

# The `series` of each row, and the `trials` of each series.
trial_series <- function(data) {
  sorted <- order(data$prey, data$predators)
  is_first <- c(TRUE, diff(data$prey[sorted]) != 0 | diff(data$predators[sorted]) != 0)
  list(
    series = replace(sorted, sorted, cumsum(is_first)),
    trials = lapply(data[c("prey", "predators")], `[`, sorted[is_first])
  )
}

# A column of the model's inputs for each series.
trial_values <- function(model, trials) {
  parameters <- model$parameters$default
  rbind(
    matrix(parameters, length(parameters), length(trials$prey)), trials$prey, trials$predators, 0
  )
}

# As series_magnitudes().
trial_magnitudes <- function(observed) {
  cells <- observed$cells[order(observed$cells$row), ]
  trials <- lapply(observed$trials, `[`, cells$series)
  typical <- function(x) exp(mean(log(x)))
  list(
    sizes = c(typical(trials$prey), typical(trials$predators), typical(trials$prey)),
    rate = typical((cells$value + 0.5) / trials$prey / cells$time)
  )
}

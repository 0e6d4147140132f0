# Tabulated inputs: their checks, and their form for the engine.

forcing_names <- function(tables) setdiff(names(tables$forcings), "time")

# The table of options from the arguments `interpolation` and `period` of process_model().
forcing_options_from <- function(forcings, interpolation, period) {
  inputs <- setdiff(cell_text(colnames(forcings)), "time")
  by_input <- function(x, default, argument) {
    if (length(x) == 1 && is.null(names(x))) {
      return(rep(x, length(inputs)))
    }
    check_unique_names(x, argument)
    at <- match_names(as.character(names(x)), inputs, "a column of `forcings`", argument)
    replace(rep(default, length(inputs)), at, x)
  }
  if (!is.character(interpolation)) stop_argument("interpolation", "text", interpolation)
  if (!is.null(period) && !is.numeric(period) && !is_duration(period)) {
    stop_argument("period", "numbers or durations", period)
  }
  if (length(inputs) == 0 && (!is.null(period) || any(interpolation != "linear"))) {
    warn_unused("`interpolation` and `period` are for `forcings`, and the model has none.")
  }
  for (each in interpolation) check_choice(each, c("linear", "step"), "interpolation")
  periods <- unname(by_input(c(unclass(period)), NA_real_, "period"))
  new_frame(list(
    name = inputs, interpolation = unname(by_input(interpolation, "linear", "interpolation")),
    period = if (is_duration(period)) as.difftime(periods, units = units(period)) else periods
  ))
}

# Gives each input one row of options.
tidy_forcings <- function(tables, problems) {
  inputs <- forcing_names(tables)
  options <- tables$forcing_options %||% new_frame(list(name = character()))
  at <- match(name_key(options$name), name_key(inputs))
  for (row in which(is.na(at) | duplicated(at))) {
    problems$add(
      list(table = "forcing_options", row = row),
      sprintf("`%s` is not a column of the forcings, or is listed twice.", options$name[row]),
      suggest_name(options$name[row], inputs)
    )
  }
  if (length(inputs) == 0) {
    if (!is.null(tables$forcings)) {
      problems$add(list(table = "forcings"), "The table has no column beside `time`.")
    }
    tables[c("forcings", "forcing_options")] <- list(NULL)
    return(tables)
  }
  options <- new_frame(lapply(options, `[`, match(seq_along(inputs), at)))
  options$name <- inputs
  options$interpolation <- tolower(options[["interpolation"]] %||% NA)
  options$interpolation[is.na(options$interpolation)] <- "linear"
  options$period <- options[["period"]] %||% NA_real_
  for (row in which(!options$interpolation %in% c("linear", "step"))) {
    problems$add(
      list(table = "forcing_options", row = row, text = options$interpolation[row]),
      "The interpolation must be \"linear\" or \"step\"."
    )
  }
  tables$forcing_options <- options
  tables
}

# Each input has its own times: those at which its cell is not empty.
forcing_series <- function(tables, problems) {
  time <- tables$forcings$time
  for (row in which(!is.finite(time))) {
    problems$add(list(table = "forcings", row = row), "The time is missing or not finite.")
  }
  options <- tables$forcing_options
  lapply(seq_along(options$name), function(k) {
    name <- options$name[k]
    values <- tables$forcings[[name]]
    fault <- function(message, row = NULL, hint = NULL) {
      place <- list(table = "forcings", row = row, column = name)
      problems$add(place, sprintf("The forcing `%s` %s.", name, message), hint)
    }
    for (row in which(is.infinite(values))) fault("is not finite", row)
    rows <- which(is.finite(values) & is.finite(time))
    rows <- rows[order(time[rows])]
    repeated <- which(diff(time[rows]) == 0) + 1
    for (at in repeated[values[rows[repeated]] != values[rows[repeated - 1]]]) {
      fault(
        paste("has two values at time", time_text(time[rows[at]], model_clock(tables))), rows[at],
        "For a jump, use `interpolation = \"step\"`."
      )
    }
    if (length(repeated) > 0) rows <- rows[-repeated]
    period <- options$period[k]
    if (length(rows) == 0) {
      fault("has no values")
    } else if (!is.na(period) && !(period > 0 && period < Inf)) {
      fault("needs a period above 0")
    } else if (isTRUE(diff(range(time[rows])) > period * (1 + 1e-12))) {
      fault(sprintf("spans %s, more than its period of %s", diff(range(time[rows])), period))
    }
    list(
      name = name, times = time[rows], values = values[rows],
      is_step = options$interpolation[k] == "step", period = if (is.na(period)) 0 else period
    )
  })
}

# A step forcing keeps its last value; a linear one is not extended.
check_forcings_cover <- function(compiled, span) {
  for (forcing in compiled$forcings) {
    known <- range(forcing$times)
    slack <- 16 * .Machine$double.eps * abs(known)
    ends_early <- !forcing$is_step && span[2] > known[2] + slack[2]
    if (forcing$period > 0 || (span[1] >= known[1] - slack[1] && !ends_early)) next
    ends <- time_text(c(known, span), compiled$clock)
    stop_trophos(
      "forcing",
      sprintf(
        "The forcing `%s` is known from time %s to %s, but the run goes from %s to %s.",
        forcing$name, ends[1], ends[2], ends[3], ends[4]
      ),
      "Extend the table of forcings, shorten the run, or give the forcing a `period`."
    )
  }
}

# A forcing of forcing_series() at these times; NA where a run would be refused.
forcing_at <- function(forcing, time) {
  knots <- forcing$times
  values <- forcing$values
  if (forcing$period > 0) {
    time <- knots[1] + (time - knots[1]) %% forcing$period
    knots <- c(knots, knots[1] + forcing$period)
    values <- c(values, values[1])
  }
  if (forcing$is_step || length(knots) == 1) {
    return(c(NA, values)[findInterval(time, knots) + 1])
  }
  stats::approx(knots, values, time, ties = list("ordered", function(x) x[1]))$y
}

# When a run starts, and what it misses by starting then.

# The times of a run: the `model` on their `clock`; the times as `shown` in the result; as numbers
# the `times`, the `start`, and all that are `solved`, which end with the start if it is earlier.
run_times <- function(model, compiled, times, start) {
  has_start <- !is.null(start)
  is_plain <- is.numeric(times) && !is.object(times) && !has_start
  timing <- if (is_plain) {
    times <- as.numeric(check_times(times))
    list(model = model, clock = compiled$clock, shown = times, times = times, start = min(times))
  } else {
    times_on_clock(model, compiled, times, start)
  }
  times <- timing$times
  first <- min(times)
  warn_of_numbered_dates(timing$shown, "times")
  if (!is.null(timing$clock$origin)) warn_of_default_origin(timing$clock, timing$shown, "times")
  if (!has_start && first == max(times)) {
    is_time_zero <- first == 0 && !(is_date(timing$shown) && is.null(compiled$clock$origin))
    if (!is_time_zero) warn_of_single_time(timing$shown[1])
  }
  timing$has_start <- has_start
  timing$solved <- if (timing$start < first) c(times, timing$start) else times
  timing
}

times_on_clock <- function(model, compiled, times, start) {
  zone <- time_zone(compiled$clock$origin, times, start)
  shown <- unname(check_times(times, "times", zone))
  if (!is.null(start)) start <- check_times(start, "start", zone)
  if (length(start) > 1) stop_argument("start", "one time", start)
  timing <- align_clock(model, shown, start)
  times <- to_model_time(shown, timing$clock, "times")
  first <- if (is.null(start)) min(times) else to_model_time(start, timing$clock, "start")
  if (first > min(times)) {
    stop_trophos("argument", sprintf(
      "`times` has %s, which is before the `start` at %s.", format(min(shown)), format(start)
    ), "A model is only solved forwards from its initial values.")
  }
  if (!is_date(shown) && !is_duration(shown)) shown <- times
  c(timing, list(shown = shown, times = times, start = first))
}

warn_of_single_time <- function(time) {
  warn_unused(
    sprintf("The run starts and ends at %s, so it gives only the initial values.", format(time)),
    "Give the `start`, the time at which they hold, as in `start = 0`."
  )
}

# The columns of a solved ensemble, without the row that run_times() added to each job.
without_start <- function(columns, timing) {
  if (length(timing$solved) == length(timing$times)) {
    return(columns)
  }
  is_asked <- seq_along(timing$solved) <= length(timing$times)
  for (k in seq_along(columns)) columns[[k]] <- columns[[k]][is_asked]
  columns
}

# The clock, if the user's times are dates, so that messages speak of dates too.
shown_clock <- function(timing) if (is_date(timing$shown)) timing$clock

# `x` with the times of its extinctions and failures as the user gave times.
with_shown_incidents <- function(x, timing) {
  for (kind in if (is.object(timing$shown)) c("extinctions", "failures")) {
    incidents <- attr(x, kind)
    if (is.null(incidents)) next
    incidents$time <- from_model_time(incidents$time, timing$clock, timing$shown)
    attr(x, kind) <- incidents
  }
  x
}

# Refuses a run that its forcings do not cover, and tells of events before it.
check_run_span <- function(timing, compiled, scenarios) {
  check_forcings_cover(compiled, range(timing$solved))
  if (!is.null(compiled$event_times)) {
    first <- first_event_times(compiled, scenario_matrix(scenarios))
    tell_of_early_events(timing$model, first, timing$start, timing$has_start, shown_clock(timing))
  }
}

# The first time of each event (row) under each column of `inputs`; Inf for one with a `when`.
# Where all are numbers there is one column, and `inputs` is not evaluated.
first_event_times <- function(compiled, inputs) {
  if (!anyNA(compiled$event_times)) {
    return(matrix(compiled$event_times))
  }
  n <- NCOL(inputs)
  times <- evaluate_model(
    compiled, "event_times", inputs, numeric(n), numeric(n * length(compiled$variables))
  )
  times[seq_along(compiled$event_times), , drop = FALSE]
}

# The row in the table of events for each row of first_event_times(), which has one for each box.
event_rows <- function(model, rows) ceiling(rows / (model$boxes %||% 1))

# `start` has one time, or one for each column of `first`. A user who gave it chose to skip them.
tell_of_early_events <- function(model, first, start, has_start, clock) {
  if (ncol(first) == 1) start <- max(start)
  start <- rep(start, each = nrow(first), length.out = length(first))
  early <- which(first < start - 16 * .Machine$double.eps * abs(start))
  if (length(early) == 0) {
    return(invisible())
  }
  rows <- sort(unique(event_rows(model, row(first)[early])))
  earliest <- early[which.min(first[early])]
  time <- time_text(first[earliest], clock)
  message <- sprintf(
    "The initial values hold at %s, so what %s %s %s before then, first at %s, is left out.",
    time_text(start[earliest], clock), if (length(rows) > 1) "events" else "event", listed(rows),
    if (length(rows) > 1) "do" else "does", time
  )
  if (has_start) {
    return(inform_trophos("unused", message))
  }
  warn_unused(message, sprintf(
    "To include it, give `start = %s`. If it is meant to be left out, give the first time there.",
    if (is.null(clock$origin)) time else quoted(time)
  ))
}

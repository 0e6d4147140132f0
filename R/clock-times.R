# The times that users give to runs and fits: their checks, and the clock that they are read on.

# Numbers, a difftime, a Date or a POSIXct, from those or from text. Text with a time of day is in
# `zone`. Names are kept.
as_times <- function(x, name, zone = NULL) {
  given <- names(x)
  if (inherits(x, "POSIXlt")) {
    x <- as.POSIXct(x)
  } else if (is.factor(x) || is.character(x)) {
    x <- times_in_text(cell_text(as.character(x)), name, zone)
  } else if (!(is.numeric(x) || is_date(x) || is_duration(x))) {
    stop_argument(name, "numbers, dates or durations", x)
  }
  stats::setNames(x, given)
}

times_in_text <- function(text, name, zone) {
  times <- if (any(is_iso_date(text))) iso_dates(text, zone) else plain_numbers(text)
  bad <- which(is.na(times) & !is.na(text))[1]
  if (!is.na(bad)) {
    stop_trophos(
      "argument",
      sprintf(
        "`%s` must be numbers or dates, but element %d is %s.", name, bad, described(text[bad])
      ),
      c(iso_hint, "read_series() and as.Date() read other spellings.")
    )
  }
  times
}

# As as_times(), and at least one, all finite.
check_times <- function(times, name = "times", zone = NULL) {
  if (length(times) == 0) stop_argument(name, "numbers, dates or durations", times)
  if (is.object(times) || !is.numeric(times)) times <- as_times(times, name, zone)
  if (!all(is.finite(times))) {
    first <- which(!is.finite(times))[1]
    stop_trophos("argument", sprintf(
      "`%s` must be finite, but element %d is %s.", name, first, as.numeric(times[first])
    ))
  }
  times
}

# The `model` and the `clock` on which these `times` and `start` line up with its tables. A model
# without an origin counts from `start`, or else from the first of the times.
align_clock <- function(model, times, start = NULL) {
  compiled <- compiled(model)
  clock <- compiled$clock
  zone <- time_zone(clock$origin, times, start)
  if (inherits(clock$origin, "Date") && !is.null(zone)) {
    # The model's own dates become midnights in that zone.
    model$origin <- clock$origin <- in_zone(clock$origin, zone)
  } else if (is.null(clock$origin) && is_date(times)) {
    clock$origin <- in_zone(unname(min(if (is_date(start)) start else times)), zone)
    note_chosen_origin(model, clock)
  }
  if (is.null(model[["time_unit"]]) && (is_date(times) || is_duration(times))) {
    note_chosen_unit(model, times)
  }
  list(model = model, clock = clock)
}

note_chosen_origin <- function(model, clock) {
  if (!is.null(model$forcings) || any(!is.na(model$events[["time"]])) || names_time(model)) {
    inform_trophos(
      "time", sprintf("The model's own times are read as %s.", clock_description(clock)),
      "To count from another date, give process_model() an `origin`."
    )
  }
}

note_chosen_unit <- function(model, times) {
  warn_of_other_unit(model, "days")
  if (is_duration(times) && duration_unit(times) != "days") {
    inform_trophos(
      "time", sprintf("Durations in %s are converted to days.", duration_unit(times)),
      "If the model's rates are per another unit, give process_model() its `time_unit`."
    )
  }
}

# The unit of time by which the units in a model's tables divide, as it is written there. NULL if
# they do not agree.
written_time_unit <- function(model) {
  units <- gsub(" ", "", c(model$parameters[["unit"]], model$processes[["unit"]]))
  pattern <- sprintf("^.*/(%s)$", paste(names(time_unit_spellings), collapse = "|"))
  found <- unique(sub(pattern, "\\1", grep(pattern, units, value = TRUE)))
  if (length(found) == 1) found
}

time_unit_spellings <- c(
  s = "seconds", sec = "seconds", min = "minutes", h = "hours", hr = "hours", hour = "hours",
  d = "days", day = "days", week = "weeks", month = "months", y = "years", yr = "years",
  year = "years"
)

warn_of_other_unit <- function(model, unit) {
  written <- written_time_unit(model)
  if (is.null(written) || time_unit_spellings[[written]] == unit) {
    return(invisible())
  }
  meant <- time_unit_spellings[[written]]
  warn_unused(
    sprintf("Time is counted in %s, but the units of the model are per %s.", unit, written),
    sprintf(
      "Give process_model() `time_unit = \"%s\"`, or set `model$time_unit <- \"%s\"`.", meant, meant
    )
  )
}

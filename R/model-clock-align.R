# Lines up the times of a run or a fit with the clock of a model, and says what was assumed.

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

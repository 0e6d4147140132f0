# A time from several columns. `parts` are their positions, named by role, and `numbers(role,
# expected)` reads one of them.

# Parts that give no date: a day with its time, hours with minutes, or the year 2 with its month.
joined_durations <- function(table, parts, numbers, options) {
  first <- names(parts)[1]
  unit <- switch(first, year = "years", hour = "hours", "days")
  times <- if (first == "year") {
    if (!identical(names(parts), c("year", "month"))) {
      stop_cell(table, 1, parts[["year"]], "a year of four digits")
    }
    numbers("year", "a year") + (month_cells(table, parts, numbers) - 1) / 12
  } else {
    days <- if (first == "hour") 0 else numbers(first, "a day")
    own <- column_unit(table, parts[[1]])
    if (!is.na(own)) days <- days * seconds_in[[own]] / 86400
    check_whole_days(table, parts, days)
    unit <- options$time_unit %||% unit
    (86400 * days + seconds_of_day(table, parts, numbers)) / seconds_in[[unit]]
  }
  note_joined(table, parts, paste("a time in", options$time_unit %||% unit))
  undated_times(times, unit, table, options)
}

note_joined <- function(table, parts, result) {
  note_reading(sprintf(
    "%s: %s were joined to %s.", table$label, listed(ticked(table$header[parts])), result
  ))
}

# Field sheets give the year or the date only where it changes.
with_parts_filled <- function(table, parts) {
  for (column in parts[-length(parts)]) {
    is_empty <- is.na(table$text[, column])
    if (!any(is_empty) || is_empty[1]) next
    from <- filled_down(replace(seq_along(is_empty), is_empty, NA))
    for (part in cell_parts) {
      if (!is.null(table[[part]])) table[[part]][, column] <- table[[part]][from, column]
    }
    note_reading(sprintf(
      "%s: the empty cells of `%s` were filled from those above.", table$label, table$header[column]
    ))
  }
  table
}

check_whole_days <- function(table, parts, days) {
  if (any(days != round(days))) stop_not_adding_up(table, parts)
}

stop_not_adding_up <- function(table, parts) {
  message <- sprintf("The dates and the times in %s do not add up.", table$label)
  stop_which_time(table, message, as.list(parts))
}

# The time of day in seconds, or NULL if no part gives it.
seconds_of_day <- function(table, parts, numbers) {
  roles <- names(parts)
  if ("clock" %in% roles) {
    column <- parts[["clock"]]
    seconds <- clock_seconds(column_strings(table, column))
    if (any(seconds > 86400, na.rm = TRUE)) stop_not_adding_up(table, parts)
    return(need_cells(seconds, table, column, "a time of day"))
  }
  if (!"hour" %in% roles) {
    return(NULL)
  }
  column <- parts[["hour"]]
  unit <- column_unit(table, column)
  if (!is.na(unit) && !"minute" %in% roles) {
    return(numbers("hour", "a time of day") * seconds_in[[unit]])
  }
  within <- function(role, most, expected) {
    if (!role %in% roles) {
      return(0)
    }
    x <- numbers(role, expected)
    need_cells(replace(x, x < 0 | x > most, NA), table, parts[[role]], expected)
  }
  x <- within("hour", if (roles[1] == "hour") Inf else 2400, "a time of day")
  if ("minute" %in% roles) {
    return(3600 * x + 60 * within("minute", 59, "a minute") + within("second", 60, "a second"))
  }
  is_packed <- any(x > 24)
  is_fraction <- all(x < 1) && any(x > 0)
  seconds <- if (is_packed) {
    packed <- replace(3600 * (x %/% 100) + 60 * (x %% 100), !is_hhmm(x), NA)
    need_cells(packed, table, column, "a time of day")
  } else {
    round(x * if (is_fraction) 86400 else 3600, 3)
  }
  if (is_packed || any(x != round(x))) {
    k <- which.max(x != round(x) | x > 24)
    note_reading(sprintf(
      "%s: `%s` was read as the time of day, so %s is %s.", table$label, table$header[column],
      number_text(x[k]), sub(":[^:]*$", "", clock_text(seconds[k]))
    ))
  }
  seconds
}

month_cells <- function(table, parts, numbers) {
  month <- numbers("month", "a month")
  need_cells(replace(month, !month %in% 1:12, NA), table, parts[["month"]], "a month")
}

days_from_parts <- function(table, parts, numbers) {
  year <- numbers("year", "a year")
  need <- function(days, role, expected) need_cells(days, table, parts[[role]], expected)
  new_year <- calendar_days(replace(year, year < 1000, NA), 1, 1)
  need(new_year, "year", "a year of four digits")
  second <- names(parts)[2]
  if (second == "month") {
    has_day <- "day" %in% names(parts)
    if (!has_day) note_joined(table, parts, "the first day of each month")
    day <- if (has_day) numbers("day", "a day") else 1
    days <- calendar_days(year, month_cells(table, parts, numbers), day)
    return(if (has_day) need(days, "day", "a day of its month") else days)
  }
  if (second == "week") {
    week <- numbers("week", "a week")
    note_joined(table, parts, "the Monday of each week, as ISO 8601 counts them")
    # The first week is the one with 4 January, and 1 January 1970 was a Thursday.
    days <- new_year + 3 - (new_year + 6) %% 7 + 7 * (week - 1)
    return(need(replace(days, !week %in% 1:53, NA), "week", "a week of the year"))
  }
  days <- new_year + numbers("doy", "a day of the year") - 1
  is_outside <- days < new_year | days >= calendar_days(year + 1, 1, 1)
  need(replace(days, is_outside, NA), "doy", "a day of its year")
}

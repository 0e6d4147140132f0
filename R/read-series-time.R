# The times of a series, from the cells of the columns that time_columns() chose.

time_options <- function(origin, time_unit, date_order, tz) {
  if (!is.null(time_unit)) check_choice(check_string(time_unit), names(seconds_in), "time_unit")
  if (!is.null(date_order)) {
    check_choice(check_string(date_order), c("dmy", "mdy", "ymd"), "date_order")
  }
  if (check_string(tz) != "UTC" && !tz %in% OlsonNames()) {
    stop_argument(
      "tz", "one of OlsonNames(), such as \"Europe/Berlin\"", tz, suggest_name(tz, OlsonNames())
    )
  }
  is_text <- is.character(origin) && all(grepl("^[0-9]{4}", origin))
  seconds <- if (is_date(origin)) instant_of(origin) else if (is_text) iso_seconds(origin)
  if (!is.null(origin) && !(is_number(seconds) && is.finite(seconds))) {
    stop_argument("origin", "one date, such as \"2020-03-01\"", origin)
  }
  list(origin = origin, time_unit = time_unit, date_order = date_order, tz = tz)
}

# typed_readings() of the first of the `parts`, or NULL if it holds dates as text or clock times.
time_readings <- function(table, parts) {
  is_text <- names(parts)[1] %in% c("date", "clock") &&
    !isTRUE(mean(is_number_text(sampled_cells(table, parts[[1]]))) >= 0.5)
  if (!is_text) typed_readings(table, parts[[1]])
}

# `unit` is the one that the column's name states, or NA.
series_times <- function(table, parts, unit, readings, marks, options) {
  roles <- names(parts)
  table <- with_parts_filled(table, parts)
  numbers <- function(role, expected) {
    column <- parts[[role]]
    own <- if (length(parts) > 1) typed_readings(table, column) else readings
    x <- column_numbers(own, marks, table, column, options)
    if (role == "month") x[is.na(x)] <- month_number(table$text[is.na(x), column])
    if (role == "day") x[is.na(x)] <- counted_days(table$text[is.na(x), column])
    need_cells(x, table, column, expected)
  }
  if (length(parts) == 1 && roles != "date") {
    return(elapsed_times(table, parts, unit, readings, numbers, options))
  }
  is_dated <- roles[1] == "date" || roles[1] == "year" && any(numbers("year", "a year") >= 100)
  if (!is_dated) {
    return(joined_durations(table, parts, numbers, options))
  }
  moments <- if (roles[1] == "date") {
    date_moments(table, parts[[1]], readings, marks, options)
  } else {
    list(local = 86400 * days_from_parts(table, parts, numbers), offset = NA)
  }
  of_day <- seconds_of_day(table, parts, numbers)
  if (!is.null(of_day)) {
    check_whole_days(table, parts, moments$local / 86400)
    zone <- moments$zone
    moments <- list(local = moments$local + of_day, offset = NA, has_clock = TRUE, zone = zone)
  }
  dated_times(moments, table, parts[[1]], options)
}

need_cells <- function(x, table, column, expected, hints = NULL) {
  if (!all(is.finite(x))) stop_cell(table, which(!is.finite(x))[1], column, expected, hints)
  x
}

counted_days <- function(text) {
  times <- times_with_units(text)
  replace(times$number, !times$unit %in% "days", NA)
}

# The times of one column that holds no dates.
elapsed_times <- function(table, parts, unit, readings, numbers, options) {
  column <- parts[[1]]
  role <- names(parts)
  text <- table$text[, column]
  if (role == "clock") {
    seconds <- need_cells(clock_seconds(text), table, column, "a duration")
    if (are_minutes_and_seconds(text, table$header[column], unit)) {
      note_reading(sprintf(
        "%s: `%s` was read as minutes and seconds.", table$label, table$header[column]
      ))
      seconds <- seconds / 60
    }
    check_clock_runs_on(table, column, seconds)
    return(undated_times(seconds, "seconds", table, options, needs_unit = TRUE))
  }
  if (role == "elapsed" && !has_numbers(readings)) {
    cells <- times_with_units(text)
    times <- need_cells(cells$number, table, column, "a time with its unit")
    if (all(cells$unit == cells$unit[1])) {
      return(undated_times(times, cells$unit[1], table, options))
    }
    seconds <- times * unname(seconds_in[cells$unit])
    return(undated_times(seconds, "seconds", table, options, needs_unit = TRUE))
  }
  times <- numbers(role, "a time")
  if (role == "month" && !has_numbers(readings)) check_months_of_one_year(table, column, times)
  note_calendar_numbers(table, column, role, times)
  own <- column_unit(table, column)
  if (!is.na(own) && is.null(options$time_unit)) {
    note_reading(sprintf("%s: the times are in %s. `time_unit` converts them.", table$label, own))
  }
  if (is.na(own)) own <- if (role == "elapsed") unit else paste0(sub("doy", "day", role), "s")
  undated_times(times, own, table, options)
}

# 1:30 is an hour and a half, except under a name such as `time (mm:ss)` or `time (min)`.
are_minutes_and_seconds <- function(text, header, unit) {
  is_named <- grepl("(?i)\\b(mm?|min)[:.](ss?|sec)\\b", header, perl = TRUE) || unit %in% "minutes"
  is_named && !grepl("(?i)\\bh[a-z]*[:., ]+m", header, perl = TRUE) &&
    all(grepl("^[0-9]+:[0-9]+$", text))
}

has_numbers <- function(readings) {
  is_number <- !is.na(readings$point) | !is.na(readings$comma) | !is.na(readings$typed)
  sum(is_number) >= sum(!is_number & !is.na(readings$text))
}

# A series may start anew, but a clock that falls below its first time has passed midnight.
check_clock_runs_on <- function(table, column, seconds) {
  back <- which(seconds < seconds[1])[1]
  if (!is.na(back) && all(seconds < 86400)) {
    note_reading(sprintf(
      "%s: the time goes back. If this is the next day, add a column `day` or `date`.",
      cell_address(table, back, column)
    ))
  }
}

check_months_of_one_year <- function(table, column, months) {
  back <- which(months < months[1])[1]
  if (!is.na(back)) {
    stop_trophos(
      "layout", "The months seem to run into another year, but no column gives the year.",
      c(cell_address(table, back, column), "Add a column `year`.")
    )
  }
  note_reading(sprintf(
    "%s: the months in `%s` were read as the numbers 1 to 12.", table$label, table$header[column]
  ))
}

# Numbers that look like elapsed time may follow the calendar: 11, 12, 1 or 1962.12, 1963.01.
note_calendar_numbers <- function(table, column, role, times) {
  cycle <- c(month = 12, week = 53, doy = 366, day = 31)[role]
  back <- which(times < times[1])[1]
  if (!is.na(cycle) && !is.na(back) && all(times >= 1 & times <= cycle)) {
    steps <- diff(times)
    if (sum(steps < 0) <= sum(steps > 0) && steps[back - 1] + cycle <= 2 * max(steps)) {
      wider <- if (role == "day") "month" else "year"
      note_reading(sprintf(
        "%s: the time goes back. If this is the next %s, add %s.",
        cell_address(table, back, column), wider,
        if (role == "day") "columns `year` and `month`" else "a column `year`"
      ))
    }
  }
  if (all(times > 1800 & times < 2200) && length(unique(floor(times))) > 1 &&
        all(round(100 * times %% 1, 6) %in% 1:12)) {
    note_reading(sprintf(
      "%s: %s was read as a decimal number. If it is a month, give columns `year` and `month`.",
      cell_address(table, 1, column), number_text(times[1])
    ))
  }
}

# `unit` is that of the `times`, or NA.
undated_times <- function(times, unit, table, options, needs_unit = FALSE) {
  if (!is.null(options$origin)) {
    stop_trophos("argument", "`origin` is for dates, but the file's times are not dates.")
  }
  note_unused(table, options, c("date_order", "tz"), "the times are not dates")
  if (is.null(options$time_unit)) {
    if (needs_unit) {
      stop_ambiguous(
        "time_unit", "The times are durations, and the model's unit of time is not known.",
        "Give it, as in `time_unit = \"hours\"`."
      )
    }
    return(times)
  }
  if (is.na(unit)) {
    stop_trophos(
      "argument", "`time_unit` is for dates and durations; the times are numbers.",
      "To convert them, give their unit in the name of the column, as in `time (h)`."
    )
  }
  if (unit == options$time_unit) {
    return(times)
  }
  times * seconds_in[[unit]] / seconds_in[[options$time_unit]]
}

note_unused <- function(table, options, arguments, reason) {
  is_given <- !vapply(options[arguments], function(x) is.null(x) || identical(x, "UTC"), NA)
  for (argument in arguments[is_given]) {
    note_reading(sprintf("%s: `%s` was not used, as %s.", table$label, argument, reason))
  }
}

# Which columns of a series give its time. The result is a list of `parts`, the columns that add up
# to one time, named by their roles (see time_role()) and in the order of `part_order`. If several
# quantities each have their own column of times, `parts` is the first and `owner` gives for each
# column of the table the column of its times.

part_order <- c(
  "date", "year", "month", "week", "doy", "day", "clock", "hour", "minute", "second", "elapsed"
)

time_columns <- function(table, time) {
  given <- find_columns(table, time, "time")
  if (anyDuplicated(given)) stop_trophos("argument", "`time` names a column more than once.")
  roles <- time_roles(table, given)
  owner <- own_time_columns(table, roles, given)
  parts <- if (!is.null(owner)) {
    as_parts(min(owner, na.rm = TRUE), roles$role)
  } else if (length(given) > 0) {
    if (length(given) == 1) note_other_times(table, roles, given)
    given_parts(table, roles, given)
  } else {
    found_parts(table, roles)
  }
  list(parts = parts, owner = owner, unit = roles$unit[parts[1]])
}

as_parts <- function(columns, role) {
  role <- replace(role[columns], is.na(role[columns]), "date")
  stats::setNames(columns, role)[order(match(role, part_order))]
}

time_argument <- function(columns, table) {
  names <- toString(quoted(table$header[columns]))
  if (length(columns) > 1) sprintf("c(%s)", names) else names
}

stop_which_time <- function(table, message, choices) {
  choices <- vapply(choices, time_argument, "", table)
  stop_ambiguous("time", message, sprintf("Give `time`: %s.", listed(choices, last = "or")))
}

# A column whose name does not say which part it is follows on the one before it.
given_parts <- function(table, roles, given) {
  role <- roles$role
  if (length(given) == 1) {
    return(as_parts(given, role))
  }
  role[is.na(role) & header_key(table$header) == "min"] <- "minute"
  following <- c(
    year = "month", month = "day", date = "hour", day = "hour", doy = "hour", hour = "minute",
    minute = "second"
  )
  for (k in which(role[given] %in% "elapsed")) {
    is_year <- isTRUE(all(rough_numbers(table, given[k]) >= 1000, na.rm = TRUE))
    role[given[k]] <- if (k > 1) following[role[given[k - 1]]] else if (is_year) "year" else "day"
  }
  if ("year" %in% role[given] && !"month" %in% role[given]) role[role %in% "day"] <- "doy"
  parts <- as_parts(given, role)
  shape <- paste0(
    "^(year (month|week) |(date |year month day |(year )?doy |day )?",
    "(clock |hour (minute (second )?)?)?)$"
  )
  if (anyNA(role[given]) || !grepl(shape, paste0(names(parts), " ", collapse = ""))) {
    stop_trophos(
      "argument",
      sprintf("The columns %s do not add up to one time.", listed(ticked(table$header[given]))),
      c(
        "`time` may name a year with its month and day, its week or its day of the year.",
        "It may also name a date or a day with the time of day."
      )
    )
  }
  parts
}

# The columns of the calendar and of the time of day are joined, and compete with all other columns
# of times. The highest rank wins, and a tie is put to the user.
found_parts <- function(table, roles) {
  is_rising <- rises(table, roles)
  roles$rank[tolower(table$header) == "t" & !is_rising] <- 1
  calendar <- calendar_columns(table, roles)
  joined <- c(calendar$columns, time_of_day_columns(table, roles, calendar$columns))
  others <- setdiff(which(roles$rank > 0 & !is.na(roles$role)), c(joined, calendar$implied))
  choices <- c(list(joined), as.list(others))
  rank <- c(max(0, roles$rank[c(joined, calendar$implied)]), roles$rank[others])
  if (max(rank) == 0) {
    # The column has no times, and its cells will be named as the fault.
    return(as_parts(which.max(roles$rank), roles$role))
  }
  best <- choices[rank == max(rank)]
  is_preferred <- vapply(best, function(columns) {
    if (max(rank) == 1) is_rising[columns[1]] else identical(table$header[columns], "time")
  }, NA)
  if (sum(is_preferred) == 1) best <- best[is_preferred]
  best <- with_year_choices(best, roles, others)
  if (length(best) > 1) {
    message <- sprintf("%s has several columns that may be the time.", table$label)
    is_alike <- all(lengths(best) == 1) && length(unique(roles$role[unlist(best)])) == 1
    are_apart <- is_alike && all(diff(sort(unlist(best))) > 1)
    stop_which_time(table, message, c(best, if (are_apart) list(sort(unlist(best)))))
  }
  columns <- best[[1]]
  if (max(rank) == 1) check_unusual_name(table, columns, is_rising[columns[1]])
  note_finer_times(table, roles, columns, setdiff(which(roles$rank > 0), columns))
  if (length(columns) == 1) note_other_times(table, roles, columns)
  given_parts(table, roles, columns)
}

# A day or a week may count from the start of the study, or from that of the year beside it.
with_year_choices <- function(best, roles, others) {
  within <- Find(function(columns) roles$role[columns[1]] %in% c("day", "doy", "week"), best)
  is_wider <- roles$role %in% c("year", "month", "week") & roles$rank > 1
  wider <- setdiff(intersect(others, which(is_wider)), within)
  if (length(wider) == 0 || is.null(within)) {
    return(best)
  }
  unique(c(if (identical(roles$role[wider], "year")) list(c(wider, within)), best, as.list(wider)))
}

# Whether each column of times mostly goes up from row to row, as a temperature does not.
rises <- function(table, roles) {
  vapply(seq_along(roles$role), function(column) {
    if (!roles$rank[column] %in% 1:2 || roles$role[column] %in% c(NA, "date", "clock")) {
      return(TRUE)
    }
    steps <- diff(rough_numbers(table, column))
    all(is.na(steps)) || sum(steps > 0, na.rm = TRUE) > sum(steps < 0, na.rm = TRUE)
  }, NA)
}

check_unusual_name <- function(table, columns, is_rising) {
  names <- listed(ticked(table$header[columns]))
  if (!is_rising && table$header[columns[1]] != "t") {
    stop_ambiguous(
      "time", sprintf("%s has no column that is clearly the time.", table$label),
      c(
        sprintf("%s might be, but its values do not rise from row to row.", names),
        sprintf("Give `time`: %s.", listed(quoted(table$header), last = "or"))
      )
    )
  }
  note_reading(sprintf("%s: the time was taken from %s. If not, give `time`.", table$label, names))
}

# The one column of this role with the highest rank, or NULL.
column_of_role <- function(roles, role, least = 2) {
  columns <- which(roles$role %in% role & roles$rank >= least)
  columns <- columns[roles$rank[columns] == max(0, roles$rank[columns])]
  if (length(columns) == 1) columns
}

# The `columns` that give the day or the month, and those that only repeat a part of it: `implied`.
calendar_columns <- function(table, roles) {
  up_to <- function(role, most) {
    column <- column_of_role(roles, role)
    if (!is.null(column) && !any(rough_numbers(table, column) > most, na.rm = TRUE)) column
  }
  year <- column_of_role(roles, "year")
  month <- up_to("month", 12)
  day <- if (!is.null(month)) up_to("day", 31)
  doy <- column_of_role(roles, "doy")
  date <- column_of_role(roles, "date")
  in_year <- if (is.null(day)) doy %||% month else c(month, day)
  from_year <- if (!is.null(year) && !is.null(in_year)) c(year, in_year)
  # A date of some event may stand beside a year that has one row.
  is_annual <- !is.null(year) && !anyDuplicated(rough_numbers(table, year))
  columns <- date %||% from_year %||% column_of_role(roles, "day") %||% doy %||%
    if (!is_annual) column_of_role(roles, "date", 1)
  is_whole <- any(roles$role[columns] %in% c("date", "year"))
  list(columns = columns, implied = if (is_whole) setdiff(c(year, month, day, doy), columns))
}

# The columns that give the time within each day of the `calendar`.
time_of_day_columns <- function(table, roles, calendar) {
  if (!any(roles$role[calendar] %in% c("date", "day", "doy"))) {
    return(NULL)
  }
  clock <- column_of_role(roles, "clock")
  if (!is.null(clock)) {
    # Beside a count of days, 36:00 is the same time once more.
    is_elapsed <- roles$role[calendar[1]] == "day" &&
      any(clock_seconds(table$text[, clock]) >= 86400, na.rm = TRUE)
    return(if (!is_elapsed) clock)
  }
  hour <- column_of_role(roles, "hour")
  minute <- column_of_role(roles, "minute") %||% which(header_key(table$header) == "min")
  if (!is.null(hour)) {
    x <- rough_numbers(table, hour)
    is_hours <- all(x <= 24, na.rm = TRUE)
    if (is_hours && length(minute) == 1) {
      return(c(hour, minute, column_of_role(roles, "second")))
    }
    is_of_day <- (is_hours || are_hhmm(x)) && !isTRUE(rises_with_days(x, table, calendar))
    return(if (is_of_day) hour)
  }
  roles$rank[!roles$word %in% "time"] <- 0
  time <- column_of_role(roles, "elapsed")
  if (!is.null(time) && is_time_of_day(table, calendar, time, roles$unit[time])) time
}

# Whether `x` mostly goes up where the day changes; NA if there is only one day.
rises_with_days <- function(x, table, calendar) {
  mean(diff(x)[diff(cell_ids(table, calendar)) != 0] > 0, na.rm = TRUE) > 0.6
}

# Whether the numbers of a column `time` beside a calendar are times of day, as 1120 or 9.5. The
# time since the start would go up whenever the day changes, and usually begins at 0 or 1.
is_time_of_day <- function(table, calendar, column, unit) {
  x <- rough_numbers(table, column)
  rises <- rises_with_days(x, table, calendar)
  is_packed <- is.na(unit) && are_hhmm(x)
  is_padded <- any(grepl("^0[0-9]{3}$", table$text[, column]))
  if (is_packed && (isFALSE(rises) || is_padded)) {
    return(TRUE)
  }
  from_start <- min(x, Inf, na.rm = TRUE) %in% 0:1
  is_hours <- unit %in% c(NA, "hours") && all(x >= 0 & x <= 24, na.rm = TRUE)
  if (!from_start && (is_packed || is_hours && isFALSE(rises))) {
    message <- sprintf(
      "In %s, `%s` may be the time of day or the time since the start.", table$label,
      table$header[column]
    )
    stop_which_time(table, message, list(c(calendar, column), column, calendar))
  }
  if (isFALSE(rises) || is_hours && !from_start) {
    note_reading(sprintf(
      "%s: `%s` was read as the time since the start. For a time of day, give `time = %s`.",
      table$label, table$header[column], time_argument(c(calendar, column), table)
    ))
  }
  FALSE
}

# A few slips are allowed, so that they are named and do not change the reading.
are_hhmm <- function(x) {
  isTRUE(mean(is_hhmm(x), na.rm = TRUE) >= 0.9 && stats::median(x, na.rm = TRUE) >= 100)
}

is_hhmm <- function(x) x == round(x) & x >= 0 & x <= 2400 & x %% 100 < 60

# Numbers the rows so that those that agree in these columns have the same number.
cell_ids <- function(table, columns) {
  cells <- function(part) lapply(columns, function(column) table[[part]][, column])
  combination_ids(c(cells("text"), if (!is.null(table$number)) cells("number")))
}

# Rows with the same time pass for replicates, so it is said if another column tells them apart.
note_finer_times <- function(table, roles, columns, others) {
  is_year <- identical(roles$role[columns], "year")
  others <- others[is_year | roles$rank[others] > 1 | roles$role[others] %in% c("date", "clock")]
  if (is_year) others <- c(others, grep("season|quarter", header_key(table$header)))
  # `h` may be the hour or a height, so it is not joined unasked.
  others <- c(others, setdiff(which(table$header == "h"), columns))
  if (length(others) == 0) {
    return(invisible())
  }
  n_times <- max(cell_ids(table, columns))
  finer <- Filter(function(other) max(cell_ids(table, c(columns, other))) > n_times, others)
  if (length(finer) > 0) {
    note_reading(sprintf(
      "%s: the time is %s, but rows with the same time differ in %s.", table$label,
      listed(ticked(table$header[columns])), listed(ticked(table$header[finer]))
    ))
  }
}

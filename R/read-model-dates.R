# Dates among the times of forcings and events. They all become text in the form of ISO 8601, which
# new_model() then puts on the model's clock.

date_headers <- c("date", "dates", "datetime", "date_time", "timestamp")

# Whether each text is a date, in any order of its parts. 10 / 2 / 24 and 10/2-24 are arithmetic.
is_date_spelling <- function(text) {
  each_distinct(split_date_time(text)$day, function(day) {
    may_be <- which(!is.na(day) & is.na(plain_numbers(day)))
    days <- day_readings(day[may_be])
    is_read <- !is.na(days$dmy) | !is.na(days$mdy) | !is.na(days$ymd)
    is_plain <- !is.na(date_within(day[may_be], TRUE)) | grepl("[A-Za-z]{3}|[.].*[.]", day[may_be])
    seq_along(day) %in% may_be[is_read & is_plain]
  })
}

# The dates in a column, and NA for its other cells. A time without an offset from UTC gets none.
iso_cells <- function(table, column, options) {
  table$text[, column] <- unprotected(table$text[, column])
  text <- table$text[, column]
  iso <- replace(text, !is_iso_date(text), NA)
  is_typed <- table$is_date[, column] %||% logical(length(text))
  open <- which(is.na(iso))
  rows <- open[is_typed[open] | is_date_spelling(text[open])]
  if (length(rows) == 0) {
    return(iso)
  }
  seconds <- round(column_dates(grid_part(table, rows), column, options$date_order), 3)
  for (row in rows[is.na(seconds)]) {
    stop_trophos(
      "cell", sprintf("%s is no date in the order of the others.", quoted(text[row])),
      cell_address(table, row, column)
    )
  }
  has_offset <- grepl(":\\d\\d.*(Z|UTC|GMT|[-+]\\d\\d:?(\\d\\d)?)$", text[rows])
  shown <- clock_reading(seconds)
  replace(iso, rows, ifelse(has_offset, paste0(shown, "Z"), sub(" 00:00:00$", "", shown)))
}

# Gives a table of forcings or events a column `time` in which dates are marked as text.
with_dated_times <- function(table, options) {
  # Beside a condition, a date is a note.
  is_condition <- table$header == "when" & table$roles == "expression"
  is_conditional <- rowSums(!is.na(table$text[, is_condition, drop = FALSE])) > 0
  is_free <- !table$header %in% names(table$types) &
    colSums(!is.na(table$text[is_conditional, , drop = FALSE])) == 0
  date <- which(header_key(table$header) %in% date_headers & is_free)[1]
  time <- match("time", table$header)
  column <- if (is.na(time)) date else time
  if (is.na(column) || length(table$rows) == 0) {
    return(table)
  }
  of_day <- if (!is.na(time) && !is.na(date)) clock_seconds(table$text[, time])
  if (any(!is.na(of_day)) && identical(is.na(of_day), is.na(table$text[, time]))) column <- date
  iso <- if (column %in% date) dates_only(table, date, options) else iso_cells(table, time, options)
  if (column %in% date && !is.na(time)) {
    timed <- which(!is.na(of_day))
    for (row in timed[!grepl("^[^ T]+$", iso[timed]) | is.na(iso[timed])]) {
      stop_row(table, row, "A time of day needs a date, with no time of its own, beside it.")
    }
    iso[timed] <- clock_reading(instant_of(iso_dates(iso[timed])) + of_day[timed])
  }
  table$has_numbered_times <- any(is.na(iso) & !is_missing_text(table$text[, column]))
  table$has_dated_times <- any(!is.na(iso))
  # A date under the heading `date` is no accident.
  table$typed_times <- if (!column %in% date) which(table$is_date[, column] %||% FALSE)
  rows <- which(!is.na(iso))
  table$text[rows, column] <- paste0("'", iso[rows])
  if (!is.null(table$number)) {
    table$number[rows, column] <- NA
    table$is_date[rows, column] <- FALSE
  }
  table$header[column] <- "time"
  if (column %in% date && !is.na(time)) grid_part(table, columns = -time) else table
}

# Under the heading `date`, 20200115 is a date too, and no other number is a time.
dates_only <- function(table, column, options) {
  text <- column_strings(table, column)
  compact <- grep("^(1[6-9]|2[01])[0-9]{6}$", text)
  table$text[compact, column] <- sub("(....)(..)(..)", "\\1-\\2-\\3", text[compact])
  iso <- iso_cells(table, column, options)
  for (row in which(is.na(iso) & !is_missing_text(text))) {
    stop_trophos(
      "cell", sprintf("%s is not a date.", quoted(shortened(text[row], 60))),
      c(cell_address(table, row, column), "A column of numbers or expressions is called `time`.")
    )
  }
  iso
}

# A spreadsheet makes a date of the time 1/2 or 1.5. Nothing shows that but the numbers beside it.
warn_of_lone_dates <- function(tables, has_origin) {
  events <- tables[["events"]]
  forcings <- tables[["forcings"]]
  has_numbers <- isTRUE(events$has_numbered_times) || isTRUE(forcings$has_numbered_times)
  if (length(events$typed_times) == 0 || !has_numbers || has_origin ||
        isTRUE(forcings$has_dated_times)) {
    return(invisible())
  }
  warn_trophos(
    "cell", sprintf(
      "%s, row %d: The time is a date, but other times are numbers.", events$label,
      events$rows[events$typed_times[1]]
    ),
    "If the date is meant, give the `origin`. If 1/2 became a date, type it again as '1/2."
  )
}

# The times of a series: which column has them, and what they are.

time_options <- function(origin, time_unit, date_order) {
  if (!is.null(time_unit)) check_choice(check_string(time_unit), names(seconds_in), "time_unit")
  if (!is.null(date_order)) {
    check_choice(check_string(date_order), c("dmy", "mdy", "ymd"), "date_order")
  }
  seconds <- if (inherits(origin, "Date")) {
    86400 * as.numeric(origin)
  } else if (inherits(origin, "POSIXt")) {
    as.numeric(as.POSIXct(origin))
  } else if (is.character(origin) && all(grepl("^[0-9]{4}", origin))) {
    iso_seconds(origin)
  }
  if (!is.null(origin) && !is_number(seconds)) {
    stop_argument("origin", "one date, such as \"2020-03-01\"", origin)
  }
  list(origin = seconds, time_unit = time_unit, date_order = date_order)
}

# How surely a header names the time: 3 for `time` itself, down to 0. `T` may be a temperature.
time_rank <- function(header) {
  key <- sub("_?[([].*[])]$", "", header_key(substr(header, 1, 60)))
  units <- "(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|months?|years?)"
  is <- function(...) grepl(paste0("^(", ..., ")$"), key)
  ifelse(is("(elapsed_)?(times?|zeit|temps|tiempo)(_(in_)?", units, ")?"), 3, ifelse(
    is(
      "(sampl(e|ing)_)?(dates?|datum|fecha|date_?time|time_?stamp|time_?point|doy|day_of_year|",
      "seconds?|minutes?|hours?|days?|weeks?|months?|years?)|t_", units
    ), 2, is("t") * 1
  ))
}

may_be_time <- function(text) grepl("^[-+.,\u2212]?[0-9]|[ /-][0-9]{4}", text, perl = TRUE)

is_date_header <- function(header) grepl("date|datum|fecha", header_key(header))

# The column of times, or those of the date and of the time of day.
time_columns <- function(table, time) {
  rank <- time_rank(table$header)
  is_clock <- function(column) {
    first <- column_strings(grid_part(table, utils::head(seq_along(table$rows), 20)), column)
    isTRUE(mean(!is.na(clock_seconds(first))) >= 0.5)
  }
  clocks <- Filter(is_clock, which(rank > 1))
  dates <- setdiff(which(rank == 2 & is_date_header(table$header)), clocks)
  if (!is.null(time)) {
    return(find_columns(table, time, "time"))
  }
  if (length(dates) == 1 && length(clocks) == 1 && all(which(rank == 3) == clocks)) {
    return(c(dates, clocks))
  }
  best <- which(rank == max(rank))
  if (length(best) > 1 && sum(table$header %in% c("time", "t")) == 1) {
    best <- c(intersect(best, which(table$header %in% c("time", "t"))), best)
    if (anyDuplicated(best)) best <- best[1]
  }
  if (length(best) > 1) {
    stop_ambiguous(
      "time", sprintf("%s has several columns that may be the time.", table$label),
      sprintf("Give `time`: %s.", listed(quoted(table$header[best]), last = "or"))
    )
  }
  best
}

# Drops a row of units above the data, and totals and notes below them.
without_margins <- function(table, column) {
  n <- length(table$rows)
  has_number <- function(row) any(is_number_text(sub("^[<>]=? *", "", table$text[row, ])))
  is_timeless <- function(row) !may_be_time(table$text[row, column])
  is_footer <- function(row) {
    summary <- "^(grand )?(totals?|sum|summe|mean|average|median|sd|se|min|max)\\b"
    is_timeless(row) && !is_error_code(table$text[row, column]) &&
      (!has_number(row) || any(grepl(summary, table$text[row, ], ignore.case = TRUE)))
  }
  first <- if (n > 0 && is_timeless(1) && !has_number(1)) 2 else 1
  last <- n
  while (last >= first && n - last < 50 && is_footer(last)) last <- last - 1
  if (last < first) stop_trophos("layout", sprintf("%s has no rows of data.", table$label))
  if (last < n) {
    note_reading(sprintf(
      "%s: left out as totals or notes: row %s.", table$label, listed(table$rows[(last + 1):n])
    ))
  }
  if (first == 1 && last == n) table else grid_part(table, first:last)
}

series_times <- function(table, columns, readings, marks, options) {
  column <- columns[1]
  text <- table$text[, column]
  is_typed_date <- table$is_date[, column] %||% FALSE
  is_number <- !is.na(readings$point) | !is.na(readings$comma) | !is.na(readings$typed)
  need <- function(x, column, expected) {
    if (!all(is.finite(x))) stop_cell(table, which(!is.finite(x))[1], column, expected)
    x
  }
  if (mean(is_number[!is.na(text)]) >= 0.5 || all(is.na(text))) {
    numbers <- need(column_numbers(readings, marks, table, column, options), column, "a time")
    seconds <- if (is_date_header(table$header[column])) numbered_dates(numbers, table, column)
    if (is.null(seconds) && length(columns) == 1) {
      return(without_origin(numbers, options, is_duration = FALSE))
    }
    seconds <- need(seconds %||% NA, column, "a date")
  } else if (!any(is_typed_date) && !is.na(clock_seconds(text[!is.na(text)][1]))) {
    durations <- need(clock_seconds(text), column, "a duration")
    return(without_origin(durations, options, is_duration = TRUE))
  } else {
    seconds <- need(column_dates(table, column, options$date_order), column, "a time or a date")
  }
  if (length(columns) == 2) {
    of_day <- clock_seconds(column_strings(table, columns[2]))
    if (any(seconds %% 86400 != 0) || any(of_day > 86400, na.rm = TRUE)) {
      stop_ambiguous(
        "time", sprintf("The dates and the times in %s do not add up.", table$label),
        sprintf("Give `time`: %s.", listed(quoted(table$header[columns]), last = "or"))
      )
    }
    seconds <- seconds + need(of_day, columns[2], "a time of day")
  }
  dated_times(seconds, options)
}

dated_times <- function(seconds, options) {
  if (!is.null(options$origin)) {
    (seconds - options$origin) / seconds_in[[options$time_unit %||% "days"]]
  } else if (!is.null(options$time_unit)) {
    stop_trophos("argument", "To turn dates into numbers, `time_unit` needs an `origin`.")
  } else if (all(seconds %% 86400 == 0)) {
    .Date(seconds / 86400)
  } else {
    .POSIXct(seconds, "UTC")
  }
}

without_origin <- function(times, options, is_duration) {
  if (!is.null(options$origin)) {
    stop_trophos("argument", "`origin` is for dates, but the file's times are not dates.")
  }
  if (!is_duration) {
    if (!is.null(options$time_unit)) {
      stop_trophos("argument", "`time_unit` is for dates and durations; the times are numbers.")
    }
    return(times)
  }
  if (is.null(options$time_unit)) {
    stop_ambiguous(
      "time_unit", "The times are durations, and the model's unit of time is not known.",
      "Give it, as in `time_unit = \"hours\"`."
    )
  }
  times / seconds_in[[options$time_unit]]
}

# Dates that are written as 20200403, or that have lost their format in a spreadsheet.
numbered_dates <- function(numbers, table, column) {
  if (all(numbers > 1e7 & numbers < 1e8)) {
    iso_seconds(number_text(numbers))
  } else if (all(numbers > 10000 & numbers < 80000)) {
    seconds <- round((numbers - 25569) * 86400, 3)
    note_reading(sprintf(
      "%s: the column `%s` was read as a spreadsheet's day numbers, so %s is %s.", table$label,
      table$header[column], number_text(numbers[1]), date_text(seconds[1])
    ))
    seconds
  }
}

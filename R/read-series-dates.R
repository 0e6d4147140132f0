# A column of dates as moments (see iso_moments()), and moments as instants in a time zone.

# The zone of a column that was a POSIXct, or NA.
column_zone <- function(table, column) unname(c(table$zones, "")[table$header[column]])

date_moments <- function(table, column, readings, marks, options) {
  need <- function(x) {
    has_zone <- grepl(":\\d\\d [A-Z]{2,4}T$", table$text[which(!is.finite(x))[1], column])
    need_cells(x, table, column, "a time or a date", if (has_zone) {
      "Short names of zones are ambiguous. Leave them out and give `tz`, or write +02:00."
    })
  }
  zone <- column_zone(table, column)
  if (!is.na(zone)) {
    instants <- need(table$number[, column])
    local <- if (zone == "UTC") instants else local_seconds(instants, zone)
    return(list(local = local, offset = round(local - instants), instants = instants, zone = zone))
  }
  if (!is.null(readings)) {
    numbers <- need(column_numbers(readings, marks, table, column, options))
    return(list(local = need(numbered_dates(numbers, table, column, options)), offset = NA))
  }
  first <- column_strings(grid_part(table, 1), column)
  months <- if (!is_date_cell(first)) month_starts(column_strings(table, column))
  if (!is.null(months)) {
    note_dates(table, column, "months", need(months))
    return(list(local = months, offset = NA))
  }
  moments <- column_moments(table, column, options$date_order)
  note_future_century(table, column, need(moments$local))
  moments
}

# A short year such as 65 is read as 2065, but old records are of 1965.
note_future_century <- function(table, column, seconds) {
  last <- which.max(seconds)
  text <- column_strings(grid_part(table, last), column)
  if (seconds[last] > as.numeric(Sys.time()) + 366 * 86400 && !grepl("[0-9]{4}", text)) {
    note_reading(sprintf(
      "%s: %s was read as %s. For an earlier century, write the year with four digits.",
      cell_address(table, last, column), text, date_text(seconds[last])
    ))
  }
}

note_dates <- function(table, column, kind, seconds, hint = NULL) {
  note_reading(paste(c(sprintf(
    "%s: the column `%s` was read as %s, so %s is %s.", table$label, table$header[column], kind,
    column_strings(grid_part(table, 1), column), date_text(seconds[1])
  ), hint), collapse = " "))
}

# Dates that are written without separators, or that have lost their format in a spreadsheet.
numbered_dates <- function(numbers, table, column, options) {
  order <- options$date_order
  is_named <- is_date_header(table$header[column])
  packed <- packed_dates(numbers)
  is_serial <- all(numbers > 1e4 & numbers < 8e4)
  if (!is.null(packed) && (is.null(order) || order == "ymd" && nchar(packed$form) > 4)) {
    is_month <- packed$form == "%Y%m"
    hint <- if (!is_named) {
      "If these are no dates, give their unit in the name of the column, as in `time (s)`."
    } else if (is_month) {
      "If it has days and short years, give `date_order`."
    }
    if (!is.null(hint) || packed$form == "%Y%j") {
      note_dates(table, column, if (is_month) "months" else "dates", packed$seconds, hint)
    }
    return(packed$seconds)
  }
  if (is_serial && is.null(order)) {
    seconds <- round((numbers - 25569) * 86400, 3)
    note_dates(table, column, "a spreadsheet's day numbers", seconds)
    return(seconds)
  }
  # A spreadsheet drops the zero in front of 030420.
  text <- sprintf(if (all(numbers < 1e6)) "%06.0f" else "%08.0f", numbers)
  is_year_first <- nchar(text[1]) == 8 && mean(grepl("^(19|20)..(0.|1[0-2])", text)) >= 0.5
  pattern <- if (is_year_first) "^(....)(..)(..)$" else "^(..)(..)(.+)$"
  dates <- grid_part(table, columns = column)
  dates[c("number", "is_date")] <- NULL
  dates$text[] <- ifelse(numbers == round(numbers), sub(pattern, "\\1-\\2-\\3", text), NA)
  seconds <- column_dates(dates, 1, order)
  if (anyNA(seconds) && is_serial) {
    return(numbered_dates(numbers, table, column, replace(options, "date_order", list(NULL))))
  }
  if (!anyNA(seconds)) note_dates(table, column, "dates", seconds)
  seconds
}

# A Date, a POSIXct, or with an origin the time since then.
dated_times <- function(moments, table, column, options) {
  zone <- moments$zone %||% options$tz
  if (!is.null(moments$zone) && options$tz != zone) {
    note_unused(table, options, "tz", "the date-times have their own zone")
  }
  is_utc <- zone %in% c("UTC", "GMT") || !is.null(moments$zone) && zone == "" &&
    isTRUE(all(moments$offset == 0))
  has_clock <- isTRUE(moments$has_clock) || !is.null(moments$zone)
  seconds <- utc_seconds(moments)
  is_days <- (is_utc || !has_clock) && seconds[1] %% 86400 == 0 && all(seconds %% 86400 == 0)
  if (is_days) {
    if (is.null(moments$zone)) note_unused(table, options, "tz", "the dates have no times of day")
    times <- .Date(seconds / 86400)
  } else {
    note_zone_in_name(table, column, moments, options)
    times <- .POSIXct(moments$instants %||% zoned_instants(moments, zone, table, column), zone)
  }
  if (is.null(options$origin)) {
    if (!is.null(options$time_unit)) {
      stop_trophos("argument", "To turn dates into numbers, `time_unit` needs an `origin`.")
    }
    return(times)
  }
  origin <- origin_in_zone(options$origin, if (is_days) "UTC" else zone)
  if (inherits(origin, "Date") && zone == "UTC" && any(moments$offset != 0, na.rm = TRUE)) {
    note_reading(sprintf(
      "%s: `origin` was taken as midnight in UTC. For local midnight, give `tz`.", table$label
    ))
  }
  to_model_time(times, new_clock(origin, options$time_unit), "time")
}

origin_in_zone <- function(origin, zone) {
  if (!is.character(origin)) {
    return(origin)
  }
  moment <- iso_moments(origin)
  if (!moment$has_clock) {
    return(.Date(moment$local / 86400))
  }
  instants <- local_instants(moment$local, zone)
  if (is.na(moment$offset) && !isTRUE(instants$first == instants$last)) {
    stop_argument("origin", sprintf("a time that occurs once in %s", zone), origin, iso_hint)
  }
  .POSIXct(if (is.na(moment$offset)) instants$first else utc_seconds(moment), zone)
}

# Loggers write their offset into the header, as in "Date Time, GMT-05:00".
note_zone_in_name <- function(table, column, moments, options) {
  offset <- captured("(?:GMT|UTC) ?([-+])0?(1?[0-9])(?::?00)?(?![0-9:])", table$header[column])
  if (options$tz == "UTC" && anyNA(moments$offset) && !offset[2] %in% c(NA, "0")) {
    note_reading(sprintf(
      "%s: the times in `%s` were read as UTC. For that offset, give `tz = \"Etc/GMT%s%s\"`.",
      table$label, table$header[column], chartr("+-", "-+", offset[1]), offset[2]
    ))
  }
}

zoned_instants <- function(moments, zone, table, column) {
  instants <- utc_seconds(moments)
  rows <- which(rep_len(is.na(moments$offset), length(instants)))
  if (zone == "UTC" || length(rows) == 0) {
    return(instants)
  }
  local <- moments$local[rows]
  found <- local_instants(local, zone)
  skipped <- which(is.na(found$first))[1]
  if (!is.na(skipped)) {
    stop_trophos(
      "cell",
      sprintf(
        "The time %s does not exist in %s, as the clocks were put forward.",
        date_text(local[skipped]), zone
      ),
      c(
        cell_address(table, rows[skipped], column),
        "For a clock that ignores summer time, give a fixed zone: `tz = \"Etc/GMT-1\"` is UTC+1."
      )
    )
  }
  instants[rows] <- found$first
  repeated <- which(found$first != found$last)
  # Each run of rows within the repeated hour passes through it twice if its clock goes back once.
  for (run in split(repeated, cumsum(diff(c(-1, repeated)) > 1))) {
    steps <- diff(local[run])
    back <- if (any(steps < 0)) which(steps < 0) else if (is_lone_pair(local, run)) 1
    what <- sprintf(
      "%s occurs twice in %s, as the clocks were put back.", date_text(local[run[1]]), zone
    )
    if (length(back) == 1) {
      later <- run[-seq_len(back)]
      instants[rows[later]] <- found$last[later]
      note_reading(sprintf(
        "%s: %s The second pass through that hour starts in row %d.", table$label, what,
        table$rows[rows[later[1]]]
      ))
    } else {
      warn_trophos("time", paste("The time", what, "The earlier one was taken."), c(
        cell_address(table, rows[run[1]], column),
        "To choose, add the offset from UTC, as in 2020-10-25 02:30+01:00."
      ))
    }
  }
  instants
}

# An hourly logger shows the repeated hour as the same time twice, and has no other replicates.
is_lone_pair <- function(local, run) {
  around <- local[intersect(run[1] + -2:3, seq_along(local))]
  length(run) == 2 && length(around) > 2 && sum(duplicated(around)) == 1 &&
    local[run[1]] == local[run[2]]
}

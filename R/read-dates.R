# Dates and times of day as people type them, as seconds since 1970. Names of months are English in
# every locale.

month_spellings <- tolower(c(month.name, month.abb, "sept"))

month_number <- function(text) {
  c(1:12, 1:12, 9)[match(sub("[.]$", "", tolower(text)), month_spellings)]
}

# Days since 1970, or NA where there is no such day.
calendar_days <- function(year, month, day) {
  is_whole <- year == round(year) & month == round(month) & day == round(day)
  key <- ifelse(is_whole & month %in% 1:12 & day %in% 1:31, 1e4 * year + 100 * month + day, NA)
  each_distinct(key, function(key) as.numeric(as.Date(sprintf("%08.0f", key), "%Y%m%d")))
}

full_year <- function(year) year + ifelse(year < 69, 2000, 1900)

date_text <- function(seconds) {
  sub(" 00:00:00$", "", format(.POSIXct(round(seconds), "UTC"), "%Y-%m-%d %H:%M:%S"))
}

clock_text <- function(seconds) {
  seconds <- round(seconds, 3)
  sprintf("%.0f:%02.0f:%06.3f", seconds %/% 3600, seconds %/% 60 %% 60, seconds %% 60)
}

# A time of day or a duration, such as 9:30, 36:00:00 or 2:15 PM.
clock_seconds <- function(text) {
  each_distinct(text, function(text) {
    parts <- captured(
      "^(?i)(\\d+):([0-5]\\d)(?::([0-5]\\d(?:[.,]\\d+)?))? ?(?:([ap])\\.?m\\.?)?$", text
    )
    hours <- as.numeric(parts[, 1])
    half <- match(tolower(parts[, 4]), c("a", "p"))
    hours <- ifelse(is.na(half), hours, ifelse(hours > 12, NA, hours %% 12 + 12 * (half - 1)))
    seconds <- as.numeric(sub(",", ".", sub("^$", "0", parts[, 3]), fixed = TRUE))
    3600 * hours + 60 * as.numeric(parts[, 2]) + seconds
  })
}

# The `day` of each text, the `seconds` on the clock, and the `offset` from UTC if it is written.
split_date_time <- function(text) {
  at <- regexpr("(?:(?<=\\d)T|,? +)\\K\\d\\d?:\\d\\d", text, perl = TRUE)
  timed <- which(at > 0)
  clocks <- substring(text[timed], at[timed])
  distinct <- unique(clocks)
  parts <- captured("^(.*?) ?(Z|UTC|GMT)?(?:([-+])(\\d\\d):?(\\d\\d)?)?$", distinct)
  minutes <- function(k) pmax(0, as.numeric(parts[, k]), na.rm = TRUE)
  east <- ifelse(parts[, 3] == "-", -60, 60) * (60 * minutes(4) + minutes(5))
  local <- clock_seconds(parts[, 1])
  k <- match(clocks, distinct)
  seconds <- replace(numeric(length(text)), timed, ifelse(local > 86400, NA, local)[k])
  offset <- rep(NA_real_, length(text))
  offset[timed] <- ifelse(nzchar(parts[, 2]) | nzchar(parts[, 3]), east, NA)[k]
  text[timed] <- each_distinct(substr(text[timed], 1, at[timed] - 1), function(day) {
    sub("(T|,? +)$", "", day)
  })
  list(day = text, seconds = seconds, offset = offset, has_clock = length(timed) > 0)
}

# A moment is a list of the `local` seconds on the clock, and the `offset` from UTC or NA.
iso_moments <- function(text) {
  parts <- split_date_time(text)
  days <- each_distinct(parts$day, function(day) day_readings(day)$ymd)
  list(local = 86400 * days + parts$seconds, offset = parts$offset, has_clock = parts$has_clock)
}

utc_seconds <- function(moments) moments$local - replace(moments$offset, is.na(moments$offset), 0)

iso_seconds <- function(text) utc_seconds(iso_moments(text))

# Whether each cell is a whole date in some order of day, month and year.
is_date_cell <- function(text) {
  is_date <- grepl("[0-9a-z][-/. ]+[0-9a-z]+[-/., ]+[0-9]", text, ignore.case = TRUE, perl = TRUE)
  days <- day_readings(split_date_time(text[is_date])$day)
  replace(is_date, is_date, !is.na(days$dmy) | !is.na(days$mdy) | !is.na(days$ymd))
}

# Days since 1970 for each order of day, month and year; NA where a text has no such reading. A
# text with one reading only, as with a month's name, has it in all three.
day_readings <- function(text) {
  text <- sub("^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +", "", tolower(text))
  text <- gsub("(?<=\\d)(st|nd|rd|th)\\b( of)?", "", text, perl = TRUE)
  text <- sub("^(\\d{4})(\\d\\d)(\\d\\d)$", "\\1-\\2-\\3", ascii_number(text))
  text <- sub("^(\\d\\d?)([a-z]{3})(\\d+)$", "\\1-\\2-\\3", text)
  parts <- captured("^(\\d+|[a-z]+)([-/., ]+)(\\d+|[a-z]+)[-/., ]+(\\d+)[.]?$", text)
  joint <- parts[, 2]
  parts <- parts[, -2, drop = FALSE]
  months <- month_spellings
  month <- function(part) c(1:12, 1:12, 9, 1:12, 1:9)[match(part, c(months, 1:12, paste0(0, 1:9)))]
  read <- function(d, m, y) {
    digits <- function(k, pattern) as.numeric(ifelse(grepl(pattern, parts[, k]), parts[, k], NA))
    year <- digits(y, "^([0-9]{2}|[0-9]{4})$")
    year <- ifelse(nchar(parts[, y]) == 4, year, full_year(year))
    calendar_days(year, month(parts[, m]), digits(d, "^[0-9]{1,2}$"))
  }
  days <- list(dmy = read(1, 2, 3), mdy = read(2, 1, 3), ymd = read(3, 2, 1))
  is_named <- parts[, 1] %in% months | parts[, 2] %in% months
  only <- ifelse(nchar(parts[, 1]) == 4 & !parts[, 1] %in% months, days$ymd, NA)
  only <- ifelse(is_named & is.na(only), ifelse(is.na(days$dmy), days$mdy, days$dmy), only)
  days <- lapply(days, function(day) ifelse(is.na(only), day, only))
  c(days, list(joint = ifelse(is.na(only), trimws(joint), NA)))
}

# The dates of a column in the one order that reads them all; NA for what is no date in it.
column_dates <- function(table, column, order = NULL) {
  utc_seconds(column_moments(table, column, order))
}

column_moments <- function(table, column, order = NULL) {
  is_typed <- if (is.null(table$is_date)) logical(length(table$rows)) else table$is_date[, column]
  typed <- table$number[is_typed, column]
  rows <- which(!is_typed)
  text <- column_strings(grid_part(table, rows), column)
  parts <- split_date_time(text)
  distinct <- unique(parts$day)
  days <- day_readings(distinct)
  if (is.null(order)) {
    address <- function(k) cell_address(table, rows[match(distinct[k], parts$day)], column)
    order <- date_order_of(days, distinct, address)
    check_half_converted(typed, days[[order]][!is.na(days$joint)], table, column)
  }
  seconds <- numeric(length(is_typed))
  seconds[is_typed] <- as.numeric(typed)
  seconds[rows] <- 86400 * days[[order]][match(parts$day, distinct)] + parts$seconds
  list(
    local = seconds, offset = replace(rep(NA_real_, length(seconds)), rows, parts$offset),
    has_clock = parts$has_clock
  )
}

# The first day of months such as 2020-01, 01/2020 and Jan 2020, in seconds; NULL unless most cells
# are months. Jan-20 might be a day, so such cells must follow each other as months do.
month_starts <- function(text) {
  distinct <- unique(text)
  parts <- captured(
    "^(?:(\\d{4})[-/ _m]?([a-z]+|\\d\\d?)|([a-z]+[.]?|\\d\\d?)[-/, ']+(\\d{4}|\\d\\d))$",
    tolower(distinct)
  )
  month <- paste0(parts[, 2], parts[, 3])
  year <- plain_numbers(paste0(parts[, 1], parts[, 4]))
  is_short <- year < 100 & !is.na(year)
  number <- month_number(month)
  number <- ifelse(is.na(number) & !is_short, plain_numbers(month), number)
  days <- calendar_days(ifelse(is_short, full_year(year), year), number, 1)
  is_monthly <- !any(is_short) || isTRUE(stats::median(diff(sort(days))) < 100)
  if (mean(!is.na(days)) >= 0.5 && is_monthly) 86400 * days[match(text, distinct)]
}

# Numbers whose digits are a date, such as 196212, 2020031 (a day of the year), 20200131 or
# 202001311430, as `seconds` with the `form` that they have. NULL unless all are.
packed_dates <- function(numbers) {
  forms <- c(
    "6" = "%Y%m", "7" = "%Y%j", "8" = "%Y%m%d", "10" = "%Y%m%d%H", "12" = "%Y%m%d%H%M",
    "14" = "%Y%m%d%H%M%S"
  )
  digits <- unique(floor(log10(pmax(range(numbers), 1))) + 1)
  form <- unname(forms[as.character(digits[1])])
  if (length(digits) > 1 || is.na(form) || any(numbers != round(numbers))) {
    return(NULL)
  }
  seconds <- each_distinct(numbers, function(numbers) {
    text <- sprintf("%.0f", numbers)
    is_month <- form == "%Y%m"
    read <- strptime(paste0(text, if (is_month) "01"), paste0(form, if (is_month) "%d"), "UTC")
    is_right <- format(read, form) == text & read$year >= -100 & read$year < 200
    ifelse(is_right, as.numeric(as.POSIXct(read)), NA)
  })
  if (!anyNA(seconds)) list(seconds = seconds, form = form)
}

# Whether most numbers are dates such as 20200131, so that one slip does not make counts of all.
are_mostly_dates <- function(numbers) {
  year <- replace(numbers %/% 1e4, numbers < 18e6 | numbers >= 21e6, NA)
  days <- calendar_days(year, numbers %/% 100 %% 100, numbers %% 100)
  mean(!is.na(days)) > 0.6
}

# Whether numbers in a column of dates are dates: a spreadsheet's day numbers, or 5 to 8 digits.
is_date_number <- function(numbers) isTRUE(all(numbers > 1e4 & numbers < 1e8, na.rm = TRUE))

date_order_of <- function(days, text, address) {
  failures <- vapply(days[c("dmy", "mdy", "ymd")], function(day) sum(is.na(day)), 0)
  orders <- names(failures)[failures == min(failures)]
  joints <- stats::na.omit(days$joint)
  # Nobody puts the month first with points, and a short year comes first only with hyphens.
  unusual <- c(if (all(joints == ".")) "mdy", if (!any(joints == "-")) "ymd")
  if (!all(orders %in% unusual)) orders <- setdiff(orders, unusual)
  for (other in if (min(failures) == 0) orders[-1]) {
    k <- which(days[[other]] != days[[orders[1]]])[1]
    if (is.na(k)) next
    both <- c(orders[1], other)
    dates <- date_text(86400 * c(days[[both[1]]][k], days[[both[2]]][k]))
    stop_ambiguous(
      "date_order",
      sprintf(
        "%s may be %s or %s, and no other date decides.", quoted(text[k]), dates[1], dates[2]
      ),
      c(address(k), sprintf(
        "Give `date_order = \"%s\"` for the first, or \"%s\" for the second.", both[1], both[2]
      ))
    )
  }
  orders[1]
}

# A spreadsheet that expects the other order converts the days up to 12, with day and month
# swapped, and leaves the later ones as text.
check_half_converted <- function(typed, text_days, table, column) {
  if (length(typed) == 0 || length(text_days) == 0 || anyNA(text_days)) {
    return(invisible())
  }
  typed <- as.POSIXlt(.POSIXct(typed, "UTC"))
  text <- as.POSIXlt(.POSIXct(86400 * text_days, "UTC"))
  if (all(typed$mday <= 12, text$mday > 12) && any(typed$mday != typed$mon + 1)) {
    stop_ambiguous(
      "date_order", "A spreadsheet may have swapped day and month in some of the dates.",
      c(
        sprintf(
          "In %s, column %s, the days up to 12 are dates and the later ones are text.",
          table$label, ticked(table$header[column])
        ),
        "Mend them in the sheet. If they are right, give the `date_order` of the text."
      )
    )
  }
}

# What a spreadsheet makes of 1/2 or 1.5: a whole date, or a day or year with a month's name.
looks_like_date <- function(text) {
  month <- paste0("(", paste(c(month.abb, "Mrz", "Mai", "Okt", "Dez"), collapse = "|"), ")")
  grepl(paste0(
    "^(\\d{4}-\\d\\d-\\d\\d|\\d\\d?([-/.])\\d\\d?\\2(19|20)\\d\\d|\\d\\d([-/.])\\d\\d\\4\\d\\d|",
    "\\d\\d?(-|[.] ?| )", month, "([- ]\\d+)?|", month, "[- ]\\d\\d)( \\d\\d?:[0-9:]+)?$"
  ), text, perl = TRUE)
}

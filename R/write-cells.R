# How cells are written so that no spreadsheet acts on them, and how they are read back. The format
# is described in ?write_model.

protected <- function(text) {
  has <- function(pattern) grepl(pattern, text, perl = TRUE)
  # What a reader would trim or drop, a workbook cannot hold, or another separator would expose.
  is_coded <- has(paste0(
    "^$|^NA$|^[\\h\\v\u200b]|[\\h\\v\u200b]$|[\\x01-\\x09\\x0b-\\x1f\ufeff\ufffe\uffff]|",
    "_x[[:xdigit:]]{4}_|[;\n]\\h*\"?[-=+@]|^Err:|^[\uff1d\uff0b\uff0d\uff20]|^(?i)sep=|```"
  )) | (!is_ascii(text) & is_number_text(text))
  is_marked <- has("^[-=+@#'\"]|^[0-9]+ ?[-/:]|^[(][0-9][0-9., ]*[)]$") | looks_like_date(text)
  is_marked <- is_marked & is.na(plain_numbers(sub("^[+]", "++", text)))
  # A month's name is no sign after which the apostrophe would be removed.
  is_coded <- is_coded | (is_marked & has("^[\"[:alpha:]]"))
  text[is_coded] <- sprintf("'\"%s\"", vapply(text[is_coded], percent_coded, ""))
  is_marked <- is_marked & !is_coded
  text[is_marked] <- paste0("'", text[is_marked])
  text
}

percent_coded <- function(text) {
  codes <- utf8ToInt(text)
  is_coded <- codes < 32 | codes %in% c(utf8ToInt("%;_`"), 0xfeff, 0xfffe, 0xffff)
  paste(ifelse(is_coded, sprintf("%%%04X", codes), intToUtf8(codes, TRUE)), collapse = "")
}

unprotected <- function(text) {
  marked <- which(startsWith(as.character(text), "'"))
  cells <- text[marked]
  is_coded <- grepl("^'\"(?s:.*)\"$", cells, perl = TRUE)
  coded <- substr(cells[is_coded], 3, nchar(cells[is_coded]) - 1)
  found <- gregexpr("%(?!0000|D[89A-F])[0-9A-F]{4}", coded, perl = TRUE)
  regmatches(coded, found) <- lapply(regmatches(coded, found), function(codes) {
    intToUtf8(strtoi(substring(codes, 2), 16L), multiple = TRUE)
  })
  cells <- sub("^'(?=[-=+@#'(0-9])", "", cells, perl = TRUE)
  cells[is_coded] <- coded
  replace(text, marked, cells)
}

column_type <- function(x) {
  if (inherits(x, "POSIXct")) {
    trimws(paste("POSIXct", attr(x, "tzone")[1]))
  } else if (inherits(x, "difftime")) {
    paste("difftime", units(x))
  } else if (inherits(x, "Date")) {
    "Date"
  } else {
    typeof(x)
  }
}

column_cells <- function(x) {
  if (inherits(x, "Date")) {
    return(sub(" 00:00:00$", "", clock_reading(86400 * as.numeric(x))))
  }
  if (inherits(x, "POSIXct")) {
    return(zoned_text(as.numeric(x), time_zone(x)))
  }
  as_text(if (inherits(x, "difftime")) as.numeric(x) else x)
}

# Seconds since 1970 as a date and a time, with the decimals that give the same number back.
clock_reading <- function(seconds, offset = 0) {
  whole <- floor(seconds)
  fraction <- seconds - whole
  is_short <- whole + round(fraction, 6) == seconds & fraction < 0.999999
  digits <- ifelse(is_short %in% TRUE, "%.6f", "%.22f")
  decimals <- sub("^0", "", sub("[.]?0*$", "", sprintf(digits, fraction)))
  shown <- as.POSIXlt(.POSIXct(whole + offset, "UTC"))
  text <- paste0(sprintf("%04d", shown$year + 1900L), format(shown, "-%m-%d %H:%M:%S"), decimals)
  replace(text, !is.finite(seconds), NA)
}

# The local time is easier to read, and its offset from UTC makes it exact.
zoned_text <- function(seconds, zone) {
  offset <- local_seconds(floor(seconds), zone) - floor(seconds)
  # Before time zones, offsets were not whole minutes.
  offset[!(offset %% 60) %in% 0] <- 0
  minutes <- abs(offset) / 60
  sign <- ifelse(offset < 0, "-", "+")
  suffix <- sprintf("%s%02.0f:%02.0f", sign, minutes %/% 60, minutes %% 60)
  suffix[offset == 0] <- "Z"
  replace(paste0(clock_reading(seconds, offset), suffix), !is.finite(seconds), NA)
}

# A column that has been edited since, and no longer fits its type, stays text.
restore_type <- function(text, type) {
  kind <- sub(" .*", "", type)
  detail <- sub("^[^ ]* ?", "", type)
  restored <- suppressWarnings(switch(kind,
    double = as.numeric(text),
    integer = if (all(grepl("^-?[0-9]+$", stats::na.omit(text)))) as.integer(text),
    logical = as.logical(text),
    complex = as.complex(text),
    Date = .Date(iso_seconds(text) / 86400),
    POSIXct = in_zone(iso_dates(text, detail), detail),
    difftime = if (detail %in% c("secs", "mins", "hours", "days", "weeks")) {
      .difftime(as.numeric(text), detail)
    }
  ))
  if (is.null(restored) || any(is.na(restored) & !text %in% c(NA, "NaN"))) text else restored
}

# Whether a workbook's cell gives these numbers back exactly. Its writers keep 15 digits, and its
# readers round correctly, as does the quotient of two exact doubles (Clinger 1990).
fits_workbook <- function(x) {
  x <- unique(x[!is.na(x)])
  is_short <- logical(length(x))
  for (scale in cumprod(c(1, rep(10, 22)))) {
    is_short <- is_short | (abs(x * scale) < 1e15 & round(x * scale) / scale == x)
  }
  all(is_short) && all(as.numeric(sprintf("%.15g", x)) == x)
}

# A column for a workbook: numbers where that loses nothing, and else text.
workbook_column <- function(text) {
  numbers <- each_distinct(text, plain_numbers)
  if (identical(number_text(numbers), text) && fits_workbook(numbers)) {
    return(numbers)
  }
  text
}

csv_lines <- function(columns) {
  field <- function(text) {
    each_distinct(text, function(text) {
      needs_quotes <- grepl("[\",;|\n]", text)
      text[needs_quotes] <- quoted(gsub("\"", "\"\"", text[needs_quotes], fixed = TRUE))
      replace(text, is.na(text), "")
    })
  }
  rows <- do.call(paste, c(unname(lapply(columns, field)), sep = ","))
  c(paste(field(names(columns)), collapse = ","), rows)
}

#' Files that the readers accept
#'
#' [read_model()] and [read_series()] read CSV, TSV, xlsx, ods and xls files in the same way. No
#' formula or code in a file is run.
#'
#' @section Text:
#' UTF-8, UTF-16 and UTF-32 are recognised, with any line ends. Other text that looks Western
#' European is read as Windows-1252, with a message if another code page would give other letters.
#' All else needs `encoding`. Fields are separated by tabs, semicolons, commas, bars or spaces, or
#' by what a first line such as `sep=;` says.
#'
#' @section Tables:
#' Titles above the header, empty rows and columns, repeated headers, a row of units, row names and
#' space around a cell are passed over. So is a row whose name or time starts with `#`. The columns
#' that trophos knows may be named in any case. [read_series()] describes the further layouts of a
#' series.
#'
#' @section Workbooks:
#' An ods file needs the packages xml2 and zip, and an xlsx file also needs readxl. An xls file
#' needs readxl and callr, because it is read in a separate R process, which a damaged file may end.
#' A workbook with a password, or from Excel 95 or earlier, must first be saved in another form.
#'
#' A formula gives the result that was stored with it. A formula without a result, as some programs
#' write it, is an error: open the workbook in a spreadsheet program and save it. An xls file does
#' not show whether a stored 0 was calculated, so do the same with one that a script wrote.
#'
#' The value of merged cells holds for each of them. Hidden rows, columns and sheets are read like
#' any others, and so are the rows that a filter hides.
#'
#' @section Numbers:
#' Numbers may be stored as text, with a decimal point or comma, and with commas, points, spaces or
#' apostrophes between thousands. `1,000` can be read in two ways. Other numbers in the file, such
#' as `0.5` or `2,25`, decide; if there are none, `decimal` must. The same holds for `1.000` in a
#' file with semicolons, and where it stands beside `250` in a workbook or a file with tabs.
#' Elsewhere its point is a decimal point. Within an expression only the point is one.
#'
#' Among numbers, these are missing values in any case: an empty cell, `NA`, `N/A`, `n.a.`, `NaN`,
#' `null`, `none`, `missing`, `?`, `.` and dashes; in a series also `#N/A`. `n.d.` is not, as it
#' may mean "not detected".
#'
#' @section Dates:
#' A workbook's own dates are read as such. As text, `2020-04-03`, `2020/04/03`, `03.04.2020` (day
#' first), `3 Apr 2020`, `03-Apr-20` and `April 3rd, 2020` all work, with or without a time of day.
#' `03/04/2020` needs another date in its column that shows the order, or `date_order`. Years of two
#' digits lie from 1969 to 2068.
#'
#' A series may also have months, such as `2020-04` and `Apr 2020`, which stand for their first day,
#' and dates without separators, such as `20200403`, `202004` and `202004031430`. Names of months
#' without a year become the numbers 1 to 12. Its times may carry a unit, as in `24 h` or `Day 3`.
#'
#' An offset such as `+02:00` is applied. A time without one is in UTC, which has no summer time, or
#' in the zone `tz` of [read_series()]. A time that is skipped when summer time starts is an error.
#' In the hour that is repeated when it ends, the order of the rows shows which time is meant. If it
#' does not, the earlier one is taken, with a warning.
#'
#' @section Errors:
#' | Class | Cause |
#' |---|---|
#' | `trophos_error_file` | The file is absent, empty, damaged or of another kind |
#' | `trophos_error_limit` | More than 100 MB, 300 MB unpacked, 20,000 columns or 20 million cells |
#' | `trophos_error_ambiguous` | There are two readings; `$argument` names what settles it |
#' | `trophos_error_layout` | A table or column is absent or out of place |
#' | `trophos_error_cell` | A cell cannot be read, or a spreadsheet made it a date or `#NAME?` |
#' | `trophos_error_incomplete` | A model lacks defaults, code or its number of boxes |
#'
#' A text file that was cut off at the end of a row, or within its last cell, cannot be told from a
#' shorter one.
#' @name trophos_files
NULL

file_limits <- list(bytes = 100e6, unpacked = 300e6, columns = 20000, cells = 20e6)

reading_options <- function(decimal = NULL, encoding = NULL) {
  if (!is.null(decimal)) check_choice(check_string(decimal), c(".", ","), "decimal")
  if (!is.null(encoding)) {
    check_string(encoding)
    if (inherits(try(iconv("a", encoding, "UTF-8"), silent = TRUE), "try-error")) {
      stop_argument("encoding", "one of iconvlist(), such as \"windows-1250\"", encoding)
    }
  }
  list(decimal = decimal, encoding = encoding)
}

stop_ambiguous <- function(argument, message, hints) {
  stop_trophos("ambiguous", message, hints, argument = argument)
}

# For a choice that a reader made and that the user should know of.
note_reading <- function(text) message_trophos("reading", text)

file_label <- function(path) as_text(basename(path))

file_extension <- function(path) tolower(sub("^[^.]*$|^.*[.]", "", basename(path)))

check_file_size <- function(label, size, most, unit) {
  if (size > most) {
    stop_trophos("limit", sprintf(
      "%s is too large: it has %s %s, and the limit is %s.", label, counted(size), unit,
      counted(most)
    ))
  }
}

check_file <- function(path) {
  if (!file.exists(path)) {
    stop_trophos(
      "file", sprintf("There is no file or folder %s.", quoted(as_text(path))),
      suggest_name(file_label(path), as_text(utils::head(list.files(dirname(path)), 2000)))
    )
  }
  fault <- if (dir.exists(path)) {
    "is a folder, not a file"
  } else if (file.access(path, 4) != 0) {
    "may not be read"
  } else if (file.size(path) == 0) {
    "is empty"
  }
  if (!is.null(fault)) stop_trophos("file", sprintf("%s %s.", file_label(path), fault))
  check_file_size(file_label(path), file.size(path), file_limits$bytes, "bytes")
}

# `raw` keeps file() from unpacking a compressed file of unknown size.
file_bytes <- function(path, n = file.size(path)) {
  connection <- file(normalizePath(path), "rb", raw = TRUE)
  on.exit(close(connection))
  readBin(connection, "raw", n)
}

starts_with_bytes <- function(bytes, start) {
  length(bytes) >= length(start) && all(bytes[seq_along(start)] == as.raw(start))
}

# By the content, as a file's name may mislead.
is_workbook <- function(path) {
  check_file(path)
  if (is_compound_file(path)) {
    return(TRUE)
  }
  is_zip <- starts_with_bytes(file_bytes(path, 4), c(0x50, 0x4b, 3, 4))
  if (!is_zip && file_extension(path) %in% c("xlsx", "xlsm", "ods")) {
    stop_damaged(path, "It does not start as a workbook does. If it is text, name it .csv.")
  }
  is_zip
}

stop_damaged <- function(path, reason) {
  stop_trophos("file", sprintf("%s is damaged, cut off or not a table.", file_label(path)), reason)
}

# The file as one string in UTF-8, with "\n" between its lines.
file_text <- function(path, options) {
  check_file(path)
  bytes <- file_bytes(path)
  encoding <- marked_encoding(bytes) %||% options$encoding
  if (!is.null(encoding)) {
    text <- tryCatch(iconv(list(bytes), encoding, "UTF-8"), error = function(error) NA)
    if (is.na(text) || !validUTF8(text)) {
      stop_damaged(path, sprintf("It is not text in the encoding %s.", encoding))
    }
  } else {
    if (length(grepRaw(as.raw(0), bytes, fixed = TRUE)) > 0) {
      stop_damaged(path, "It holds zero bytes, as no text does.")
    }
    text <- rawToChar(bytes)
  }
  if (grepl("[\\x01-\\x08]", text, perl = TRUE, useBytes = TRUE)) {
    stop_damaged(path, "It holds control characters, as no text does.")
  }
  text <- gsub("\r\n?", "\n", text, perl = TRUE, useBytes = TRUE)
  if (!validUTF8(text)) text <- from_code_page(text, path)
  text <- gsub("\\xef\\xbb\\xbf|\\x1a$", "", text, perl = TRUE, useBytes = TRUE)
  marked_utf8(text)
}

marked_utf8 <- function(text) {
  Encoding(text) <- "UTF-8"
  text
}

text_lines <- function(text) marked_utf8(strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]])

# From a byte-order mark, or from the zero bytes that Latin letters have in UTF-16.
marked_encoding <- function(bytes) {
  marks <- list(
    "UTF-32LE" = c(0xff, 0xfe, 0, 0), "UTF-32BE" = c(0, 0, 0xfe, 0xff),
    "UTF-16LE" = c(0xff, 0xfe), "UTF-16BE" = c(0xfe, 0xff), "UTF-8" = c(0xef, 0xbb, 0xbf)
  )
  for (name in names(marks)) {
    if (starts_with_bytes(bytes, marks[[name]])) {
      return(name)
    }
  }
  zeros <- rowMeans(matrix(bytes[seq_len(min(length(bytes) %/% 2, 500) * 2)] == 0, 2))
  if (isTRUE(max(zeros) > 0.6 && min(zeros) < 0.05)) c("UTF-16BE", "UTF-16LE")[which.max(zeros)]
}

# Western words have few accents in a row; other scripts have nothing else.
from_code_page <- function(text, path) {
  lines <- strsplit(paste0(text, "\n"), "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  old <- which(!validUTF8(lines))
  has <- function(pattern) grepl(pattern, lines[old], perl = TRUE, useBytes = TRUE)
  western <- iconv(lines[old], "CP1252", "UTF-8")
  is_foreign <- is.na(western) | has("[\\xc0-\\xff]{3}|[\\x80-\\xff]{4}")
  # A letter pasted into a line of UTF-8, where the rest of the line must stay as it is.
  mixed <- which(!is_foreign & has("[\\xc2\\xc3][\\xa0-\\xbf]"))
  western[mixed] <- vapply(lines[old][mixed], function(line) {
    runs <- gregexpr("[\\x80-\\xff]+|[^\\x80-\\xff]+", line, perl = TRUE, useBytes = TRUE)
    runs <- marked_utf8(regmatches(line, runs)[[1]])
    paste(ifelse(validUTF8(runs), runs, iconv(runs, "CP1252", "UTF-8")), collapse = "")
  }, "")
  if (any(is_foreign)) {
    stop_ambiguous(
      "encoding",
      sprintf("%s, line %d, is in an unknown code page.", file_label(path), old[is_foreign][1]),
      "Name it, as in `encoding = \"windows-1251\"`, or save the file as UTF-8."
    )
  }
  # Dashes, quotes, the degree and the micro sign are the same in all European code pages.
  differs <- which(has("[^\\x01-\\x7f\\x91-\\x97\\xa0\\xb0\\xb1\\xb5\\xb7]"))
  if (length(differs) > 0) {
    note_reading(sprintf(
      "%s was read as Windows-1252. If line %d is not %s, give its `encoding`.",
      file_label(path), old[differs[1]], quoted(shortened(western[differs[1]], 80))
    ))
  }
  lines[old] <- western
  paste(marked_utf8(lines), collapse = "\n")
}

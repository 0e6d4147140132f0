#' Read observations
#'
#' Reads a time series from a CSV or TSV file, a workbook or a data frame, in the form that
#' `fit_model()` takes. [trophos_files] lists the spellings of numbers, dates and missing values
#' that are understood. A message says what was left out, and what was chosen where a guess could be
#' wrong. Where two readings are likely, an error names the argument that decides.
#'
#' @section The time:
#' The column of times is found by its name, such as `time`, `Time (h)`, `Day number` or `date`. A
#' name that may mean something else, such as `T` or `incubation time`, is taken only if there is no
#' better one and its values rise. Failing that, a column of dates is taken whatever its name.
#'
#' Several columns can add up to one time. They are joined by themselves where that is clear, and
#' otherwise if `time` names them.
#'
#' | Columns | Time |
#' |---|---|
#' | `year`, `month` and `day`, or `year` and the day of the year | The date |
#' | `year` and `month` | The first day of the month |
#' | `year` and `week` | The Monday of that week, as ISO 8601 counts weeks |
#' | Any date, and `09:00`, `1120`, or `hour` and `minute` | The date and time |
#' | A count of days, and a time of day | Days, or the `time_unit` |
#'
#' Series may also stand side by side, each with its own times, as in `prey_time`, `prey`,
#' `predator_time` and `predator`, or in two columns `day`. The result then has a row for each time
#' of any of them, in the order of time, with `NA` for what was not observed then.
#'
#' @section Headers:
#' A header may have several rows. Where a name is shared by several columns, or a merged or empty
#' cell extends it, the row below completes it: `Algae` above `mean` and `SD` gives `Algae mean` and
#' `Algae SD`. In `algae, SD, rotifers, SD` each `SD` takes the name of the quantity before it.
#' The header may be written as a comment, as in `# time N P`.
#'
#' A first column without a name is left out if it counts the rows or differs in every row.
#' Otherwise it is kept as the labels `column_1`. A label that is written only in the first row of
#' each series is repeated below.
#'
#' Rows of totals or means, and notes below the data, are left out. A second table below the first,
#' as a plate reader writes for each wavelength, is an error.
#'
#' @section Wide and long tables:
#' A wide table has a column for each quantity. A long one has a column of names (`variable`,
#' `species`, `name`, ...) and one of values (`value`, `count`, `density`, ...), and is made wide.
#' Rows that agree in the time and in all other columns are joined.
#'
#' @section Replicates:
#' Replicates are rows with the same time. Replicates side by side, in columns of the same name or
#' named like `N rep1` and `N rep2`, are stacked and numbered in a column `replicate`. Other columns
#' of observations then have their values in the first replicate only, so that none counts twice.
#'
#' @section Detection limits:
#' The cell `<0.5` in a column `N` gives `NA` in `N`, and 0.5 in a column `.below_N`. Likewise
#' `>300` gives `.above_N`. So a limit is never taken for a measurement, and it stays with its row.
#' `rbind()` joins series with and without such columns. If you rename or rescale `N`, do the same
#' to its limits.
#'
#' @param path A string: the file. Or a data frame, read as a sheet with its names in row 1.
#' @param time A character vector: the column of times, the columns that add up to the time, as in
#'   `c("year", "day")`, or the columns of times of series side by side.
#' @param sheet A string or a whole number: the sheet of a workbook. It is needed if several have
#'   a column of times.
#' @param names_from,values_from Strings: the columns of names and of values in a long table.
#'   `names_from = FALSE` leaves a table as it is.
#' @param replicates A named list of character vectors: for each quantity, the columns that hold its
#'   replicates, as in `list(N = c("A1", "A2"))`.
#' @param labels A character vector: columns to keep as text, although they hold numbers.
#' @param na A character or numeric vector: further cells that are missing values, such as `-999`.
#'   A row with such a time is left out, unless the number fits among the other times, as 0 does.
#' @param origin A `Date`, a `POSIXct` or a string such as `"2020-03-01"`. If given, dates become
#'   the time since then. A date without a time of day means midnight in the zone of the times.
#' @param time_unit `"days"`, `"hours"`, `"minutes"`, `"seconds"`, `"weeks"`, `"months"` or
#'   `"years"`: the unit of the time since `origin` (by default days). Durations such as `36:15`
#'   (hours and minutes), a `difftime`, and a column with a unit, such as `Time (h)`, are converted
#'   to it. A year has 365.25 days, and a month is a twelfth of that.
#' @param date_order `"dmy"`, `"mdy"` or `"ymd"`: the order of day, month and year, where the file
#'   does not show it.
#' @param decimal `"."` or `","`: the decimal mark, where the file does not show it.
#' @param encoding A string: the encoding of a text file, where the file does not show it.
#' @param tz A string, one of [OlsonNames()]: the time zone of date-times that are written without
#'   an offset from UTC. The date-times of a data frame keep their own zone.
#' @return A data frame of class `trophos_series`, in the order of the file. `time` is numeric, a
#'   `Date` or a `POSIXct`. Quantities are numeric, and labels are character.
#' @seealso [plot.trophos_series()], [read_model()]
#' @examples
#' file <- tempfile(fileext = ".csv")
#' writeLines(c(
#'   "Made-up counts",
#'   "Date;algae;rotifers",
#'   "30.03.2021;1.250,5;<0,5",
#'   "06.04.2021;980;2,25",
#'   "13.04.2021;n/a;7"
#' ), file)
#' read_series(file)
#' read_series(file, origin = "2021-03-30")
#'
#' notebook <- data.frame(Day = c(0, 0, 1), Time = c("09:00", "17:00", "09:00"), OD = 1:3 / 10)
#' read_series(notebook, time_unit = "hours")
#' @export
read_series <- function(path, time = NULL, sheet = NULL, names_from = NULL, values_from = NULL,
                        replicates = NULL, labels = NULL, na = NULL, origin = NULL,
                        time_unit = NULL, date_order = NULL, decimal = NULL, encoding = NULL,
                        tz = "UTC") {
  if (!is.data.frame(path)) check_string(path)
  options <- reading_options(decimal, encoding)
  if (!is.null(time)) check_column_names(time, "time", least = 1)
  if (!is.null(labels)) check_column_names(labels, "labels")
  if (!is.null(names_from) && !isFALSE(names_from)) check_string(names_from)
  if (!is.null(values_from)) check_string(values_from)
  if (isFALSE(names_from) && !is.null(values_from)) {
    stop_trophos("argument", "`values_from` is for long tables, but `names_from` is FALSE.")
  }
  check_replicates(replicates)
  if (!is.null(na) && !is.atomic(na)) stop_argument("na", "text or numbers", na)
  options <- c(options, time_options(origin, time_unit, date_order, tz), list(na = as_text(na)))

  table <- series_table(path, sheet, time, options)
  is_coded <- coded_times(table, time, options$na)
  table <- with_cells_emptied(table, is_coded)
  times <- time_columns(table, time)
  table <- without_coded_times(table, is_coded, times)
  timed <- union(times$parts, stats::na.omit(times$owner))
  long <- if (is.null(times$owner) || !is.null(values_from) || is.character(names_from)) {
    long_columns(table, timed, names_from, values_from)
  }
  if (!is.null(long) && (!is.null(replicates) || !is.null(times$owner))) {
    what <- if (is.null(replicates)) "Several columns of times are" else "`replicates` is"
    stop_trophos("argument", paste(what, "for wide tables, but this one is long."))
  }
  labels <- find_columns(table, labels, "labels")
  for (column in intersect(labels, c(timed, long$values))) {
    stop_trophos("argument", sprintf(
      "`labels` names `%s`, which holds the times or the values.", table$header[column]
    ))
  }
  others <- setdiff(seq_along(table$header), timed)
  series <- series_cells(table, times, others, c(long$names, labels, table$labels), long, options)
  series <- if (is.null(long)) {
    stack_replicates(series, replicates, table)
  } else {
    spread_long(series, match(long$names, others), match(long$values, others), table)
  }
  series_frame(series, table)
}

check_column_names <- function(x, name, least = 0) {
  if (!is.character(x) || length(x) < least || anyNA(x) || !all(nzchar(x))) {
    stop_argument(name, "names of columns", x)
  }
}

# The `time` of each row, and the `columns` beside it. All numbers of a file share a decimal mark,
# so they are read together.
series_cells <- function(table, times, others, labels, long, options) {
  cells <- lapply(others, function(column) {
    if (!column %in% labels) quantity_cells(table, column, options, column %in% long$values)
  })
  timed <- if (is.null(times$owner)) table else stacked_times(table, times$owner)
  parts <- if (is.null(times$owner)) times$parts else replace(times$parts, 1, 1)
  readings <- time_readings(timed, parts)
  marks <- unique(unlist(lapply(c(lapply(cells, `[[`, "readings"), list(readings)), shown_marks)))
  columns <- Map(function(column, cells) {
    if (is.null(cells)) {
      return(list(value = label_cells(table, column, options)))
    }
    quantity_values(cells, marks, table, column, options)
  }, others, cells)
  names(columns) <- series_names(table, others)
  time <- series_times(timed, parts, times$unit, readings, marks, options)
  series <- list(time = time, columns = columns)
  if (is.null(times$owner)) {
    with_labels_filled(series, table)
  } else {
    join_own_times(series, times$owner[others], timed$source, table)
  }
}

# Positions of the columns that an argument names: as written, or else in any case.
find_columns <- function(table, names, argument) {
  names <- as_text(names)
  at <- match(names, table$header)
  at[is.na(at)] <- match(sub("^#+ *", "", names[is.na(at)]), table$header)
  at[is.na(at)] <- match(header_key(names[is.na(at)]), header_key(table$header))
  match_names(names[is.na(at)], table$header, paste("a column of", table$label), argument)
  at
}

series_frame <- function(series, table) {
  names <- names(series$columns)
  twice <- c("time", names)[duplicated(name_key(c("time", names)))]
  if (length(twice) > 0) {
    stop_trophos("layout", sprintf("%s gives two columns the name `%s`.", table$label, twice[1]))
  }
  part <- function(part, prefix) {
    columns <- stats::setNames(lapply(series$columns, `[[`, part), sprintf("%s%s", prefix, names))
    if (part == "value") columns else Filter(function(limits) !all(is.na(limits)), columns)
  }
  values <- part("value", "")
  if (!any(vapply(values[names != "replicate"], is.numeric, NA))) {
    stop_trophos("layout", sprintf("%s has no column of numbers beside the time.", table$label))
  }
  columns <- c(list(time = series$time), values, part("below", ".below_"), part("above", ".above_"))
  new_frame(columns, "trophos_series")
}

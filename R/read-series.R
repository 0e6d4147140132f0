#' Read observations
#'
#' Reads a time series from a CSV, TSV, xlsx or ods file or a data frame, in the form that
#' `fit_model()` takes. [trophos_files] lists the spellings of numbers, dates and missing values
#' that are understood.
#'
#' @section Wide and long tables:
#' A wide table has a column for each quantity. A long one has a column of names (`variable`,
#' `species`, `name`, ...) and one of values (`value`, `count`, `density`, ...), and is made wide.
#' Rows that agree in the time and in all other columns are joined.
#'
#' Rows of totals or means, and notes, below the data are left out with a message.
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
#' @param time A string: the column of times. By default it is found by its name, such as `time`,
#'   `Time (h)`, `day` or `date`. A column `date` and a column `time` with times of day are joined.
#' @param sheet A string or a whole number: the sheet of a workbook. It is needed if several have
#'   a column of times.
#' @param names_from,values_from Strings: the columns of names and of values in a long table.
#'   `names_from = FALSE` leaves a table as it is.
#' @param replicates A named list of character vectors: for each quantity, the columns that hold its
#'   replicates, as in `list(N = c("A1", "A2"))`.
#' @param labels A character vector: columns to keep as text, although they hold numbers.
#' @param na A character or numeric vector: further cells that are missing values, such as `-999`.
#' @param origin A `Date`, a `POSIXct` or a string such as `"2020-03-01"`. If given, dates become
#'   the time since then.
#' @param time_unit `"days"`, `"hours"`, `"minutes"`, `"seconds"` or `"weeks"`: the unit of the time
#'   since `origin` (by default days), and of durations such as `36:15` (hours and minutes).
#' @param date_order `"dmy"`, `"mdy"` or `"ymd"`: the order of day, month and year, where the file
#'   does not show it.
#' @param decimal `"."` or `","`: the decimal mark, where the file does not show it.
#' @param encoding A string: the encoding of a text file, where the file does not show it.
#' @return A data frame of class `trophos_series`, in the order of the file. `time` is numeric, a
#'   `Date` or a `POSIXct` in UTC. Quantities are numeric, and labels are character.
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
#' @export
read_series <- function(path, time = NULL, sheet = NULL, names_from = NULL, values_from = NULL,
                        replicates = NULL, labels = NULL, na = NULL, origin = NULL,
                        time_unit = NULL, date_order = NULL, decimal = NULL, encoding = NULL) {
  if (!is.data.frame(path)) check_string(path)
  options <- reading_options(decimal, encoding)
  if (!is.null(time)) check_string(time)
  if (!is.null(names_from) && !isFALSE(names_from)) check_string(names_from)
  if (!is.null(values_from)) check_string(values_from)
  if (!is.null(labels) && !is.character(labels)) stop_argument("labels", "names", labels)
  if (!is.null(na) && !is.atomic(na)) stop_argument("na", "text or numbers", na)
  options <- c(options, time_options(origin, time_unit, date_order), list(na = as_text(na)))

  table <- series_table(path, sheet, time, options)
  clock <- time_columns(table, time)
  table <- without_margins(table, clock[1])
  long <- long_columns(table, clock, names_from, values_from)
  if (!is.null(long) && !is.null(replicates)) {
    stop_trophos("argument", "`replicates` is for wide tables, but this one is long.")
  }
  is_label <- seq_along(table$header) %in% c(long$names, find_columns(table, labels, "labels"))
  others <- setdiff(seq_along(table$header), clock)
  cells <- lapply(others, function(column) {
    if (!is_label[column]) quantity_cells(table, column, options, column %in% long$values)
  })
  time_cells <- typed_readings(table, clock[1])
  readings <- c(lapply(cells, `[[`, "readings"), list(time_cells))
  marks <- unique(unlist(lapply(readings, shown_marks)))
  columns <- Map(function(column, cells) {
    if (is.null(cells)) {
      return(list(value = label_cells(table, column, options)))
    }
    quantity_values(cells, marks, table, column, options)
  }, others, cells)
  names(columns) <- series_names(table, others)
  series <- list(time = series_times(table, clock, time_cells, marks, options), columns = columns)
  series <- if (is.null(long)) {
    stack_replicates(series, replicates, table)
  } else {
    spread_long(series, match(long$names, others), match(long$values, others), table)
  }
  series_frame(series, table)
}

#' @rdname read_series
#' @param ... Series, or other data frames with the same quantities.
#' @export
rbind.trophos_series <- function(...) {
  parts <- list(...)
  is_frame <- vapply(parts, function(part) is.data.frame(part) && ncol(part) > 0, NA)
  kinds <- unique(unlist(lapply(parts[is_frame], function(part) class(part[["time"]])[1])))
  if (length(unique(sub("integer", "numeric", kinds))) > 1) {
    stop_trophos(
      "argument", sprintf("The series have different kinds of time: %s.", listed(kinds)),
      "Read them with the same `origin`."
    )
  }
  limits <- grep("^[.](below|above)_", unlist(lapply(parts[is_frame], names)), value = TRUE)
  parts[is_frame] <- lapply(parts[is_frame], function(part) {
    for (name in setdiff(limits, names(part))) part[[name]] <- rep(NA_real_, nrow(part))
    part
  })
  do.call(rbind.data.frame, parts)
}

# The one table of the file that has a column of times.
series_table <- function(path, sheet, time, options) {
  if (is.data.frame(path)) {
    if (!is.null(sheet)) stop_argument("sheet", "NULL for a data frame", sheet)
    return(frame_table(path, time))
  }
  if (is_workbook(path)) {
    sheets <- workbook_sheets(path)
    if (is.character(sheet)) {
      check_string(sheet)
      sheet <- match_names(sheet, names(sheets), "a sheet of the workbook", "sheet")
    }
    if (!is.null(sheet)) sheets <- sheets[check_number(sheet, 1, length(sheets), whole = TRUE)]
    grids <- lapply(sheets, function(read) read())
  } else {
    if (!is.null(sheet)) stop_argument("sheet", "NULL for a text file", sheet)
    grids <- list(delimited_grid(file_text(path, options), path))
  }
  headers <- vapply(grids, series_header, 0, time)
  found <- which(!is.na(headers))
  if (length(found) > 1) {
    stop_ambiguous(
      "sheet", sprintf("%s has times in several sheets.", file_label(path)),
      sprintf("Give `sheet`: %s.", listed(quoted(names(grids)[found]), last = "or"))
    )
  }
  if (length(found) == 0) stop_no_time(grids, time, file_label(path))
  grid_table(grids[[found]], headers[found])
}

frame_table <- function(frame, time) {
  grid <- frame_grid(frame)
  is_time <- if (is.null(time)) time_rank(names(frame)) > 0 else TRUE
  if (!any(is_time)) stop_no_time(list(grid), time, grid$label)
  grid_table(grid, 1)
}

# The first row that names a time and has times below it. Other rows may name one too: a detail
# above the table, such as "Date, 2020-01-31", or a row of data with the label "day".
series_header <- function(grid, time) {
  top <- grid_top(grid)
  cells <- substr(top$text, 1, 300)
  is_time <- if (is.null(time)) time_rank(cells) > 0 else header_key(cells) %in% header_key(time)
  is_time <- matrix(is_time, nrow(cells), ncol(cells))
  has_value <- matrix(may_be_time(cells), nrow(cells), ncol(cells))
  filled <- rowSums(!is.na(cells))
  rows <- which(rowSums(is_time) > 0 & filled > 1)
  leads_data <- vapply(rows, function(row) {
    # A row of units may come between.
    below <- intersect(row + if ((row + 1) %in% rows) 1 else 1:2, seq_along(filled))
    any(has_value[below, is_time[row, ]]) && (filled[row] > 2 || !any(has_value[row, ]))
  }, NA)
  top$rows[c(rows[leads_data], rows[which.max(filled[rows])])[1]]
}

stop_no_time <- function(grids, time, label) {
  rows <- unlist(lapply(grids, function(grid) asplit(grid_top(grid, 20)$text, 1)), FALSE)
  rows <- lapply(rows, function(row) shortened(row[!is.na(row)], 40))
  if (length(rows) == 0) stop_trophos("file", sprintf("%s is empty.", label))
  header <- rows[[which.max(lengths(rows))]]
  wanted <- if (is.null(time)) "of times" else ticked(time)
  stop_trophos(
    "layout", sprintf("%s has no table with a column %s.", label, wanted),
    c(
      sprintf("Its columns seem to be %s.", listed(ticked(header))),
      if (is.null(time)) "Name the column of times in `time`." else suggest_name(time, header)
    )
  )
}

# Positions of the columns that an argument names: as written, or else in any case.
find_columns <- function(table, names, argument) {
  names <- as_text(names)
  at <- match(names, table$header)
  at[is.na(at)] <- match(header_key(names[is.na(at)]), header_key(table$header))
  match_names(names[is.na(at)], table$header, paste("a column of", table$label), argument)
  at
}

# Where names repeat under a row of groups, such as "control" and "fed", they are not replicates.
series_names <- function(table, columns) {
  names <- gsub("[\\h\\v]+", " ", table$header, perl = TRUE)
  above <- table$above
  is_shared <- names %in% names[duplicated(names)] |
    grepl(paste0("^", replicate_suffix), names, perl = TRUE)
  if (any(is_shared) && any(!is.na(above[-1]))) {
    group <- c(NA, above[!is.na(above)])[cumsum(!is.na(above)) + 1]
    is_grouped <- is_shared & !is.na(group)
    names[is_grouped] <- paste(group, names)[is_grouped]
  }
  names <- names[columns]
  is_replicate <- header_key(names) %in% c("replicate", "replicates", "rep")
  if (sum(is_replicate) == 1) names[is_replicate] <- "replicate"
  replace(names, names == "time", "time_1")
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

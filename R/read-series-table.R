# The one table of a file or a data frame that holds a series, without what stands around its data.

series_table <- function(path, sheet, time, options) {
  if (is.data.frame(path)) {
    if (!is.null(sheet)) stop_argument("sheet", "NULL for a data frame", sheet)
    grid <- series_frame_grid(path)
    note_unused(grid, options, "encoding", "it is no text file")
    return(table_at(grid, 1, time))
  }
  grids <- series_grids(path, sheet, time, options)
  headers <- lapply(grids, find_header, time)
  sure <- vapply(headers, function(header) header$sure %||% 0, 0)
  if (all(sure == 0)) stop_no_time(grids, time, file_label(path))
  found <- which(sure >= min(2, max(sure)))
  if (length(found) > 1) {
    stop_ambiguous(
      "sheet", sprintf("%s has times in several sheets.", file_label(path)),
      sprintf("Give `sheet`: %s.", listed(quoted(names(grids)[found]), last = "or"))
    )
  }
  if (sum(sure > 0) > 1) note_reading(sprintf("%s was read, and no other.", grids[[found]]$label))
  table_at(grids[[found]], headers[[found]]$row, time)
}

series_grids <- function(path, sheet, time, options) {
  if (!is_workbook(path)) {
    if (!is.null(sheet)) stop_argument("sheet", "NULL for a text file", sheet)
    return(list(with_commented_header(delimited_grid(file_text(path, options), path), time)))
  }
  note_unused(list(label = file_label(path)), options, "encoding", "it is no text file")
  sheets <- workbook_sheets(path)
  if (is.character(sheet)) {
    check_string(sheet)
    sheet <- match_names(sheet, names(sheets), "a sheet of the workbook", "sheet")
  }
  if (!is.null(sheet)) sheets <- sheets[check_number(sheet, 1, length(sheets), whole = TRUE)]
  lapply(sheets, function(read) read())
}

# A data frame as a grid that knows the `zones` of its date-times and the `units` of its durations.
series_frame_grid <- function(frame) {
  columns <- lapply(as.list(frame), function(x) {
    if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
    clock_column(x) %||% x
  })
  zones <- vapply(columns, function(x) time_zone(x) %||% NA_character_, "")
  units <- vapply(columns, function(x) if (is_duration(x)) duration_unit(x) else NA_character_, "")
  columns[!is.na(units)] <- lapply(columns[!is.na(units)], as.numeric)
  grid <- frame_grid(structure(columns, class = "data.frame", row.names = seq_len(nrow(frame))))
  grid$zones <- stats::setNames(zones, grid$text[1, ])
  grid$units <- stats::setNames(units, grid$text[1, ])
  names <- attr(frame, "row.names")
  if (is.character(names) && !all(is_number_text(utils::head(names, 100)))) {
    note_reading(sprintf("%s: left out its row names, such as %s.", grid$label, quoted(names[1])))
  }
  grid
}

# Times of day and durations as text, or NULL. readr gives them the class hms, and readxl counts
# them from 1899-12-31.
clock_column <- function(x) {
  seconds <- if (inherits(x, "hms")) {
    as.numeric(x)
  } else if (identical(time_zone(x), "UTC")) {
    since <- as.numeric(x) - 86400 * calendar_days(1899, 12, 31)
    is_early <- all(since >= 0 & since < 60 * 86400, na.rm = TRUE)
    if (is_early && min(since, Inf, na.rm = TRUE) < 86400) since
  }
  if (!is.null(seconds)) replace(clock_text(seconds), is.na(seconds), NA)
}

stop_no_time <- function(grids, time, label) {
  rows <- unlist(lapply(grids, function(grid) asplit(grid_top(grid, 20)$text, 1)), FALSE)
  rows <- lapply(rows, function(row) shortened(row[!is.na(row)], 40))
  if (length(rows) == 0) stop_trophos("file", sprintf("%s is empty.", label))
  header <- rows[[which.max(lengths(rows))]]
  wanted <- if (is.null(time)) "of times" else listed(ticked(time), last = "or")
  stop_trophos(
    "layout", sprintf("%s has no table with a column %s.", label, wanted),
    c(
      sprintf("Its columns seem to be %s.", listed(ticked(header))),
      if (is.null(time)) "Name the column of times in `time`." else suggest_name(time[1], header)
    )
  )
}

# The columns that show which rows have a time: those with the best names, or else with dates.
timed_columns <- function(header, first_row, time) {
  rank <- time_ranks(header, time)
  if (any(rank > 0)) {
    which(rank >= min(2, max(rank)))
  } else if (is.null(time)) {
    which(is_date_cell(first_row))
  }
}

# The table whose header is in row `at`.
table_at <- function(grid, at, time) {
  strings <- function(grid, row) drop(grid_strings(grid_part(grid, min(row, length(grid$rows)))))
  columns <- timed_columns(strings(grid, at), strings(grid, at + 1), time)
  if (length(columns) == 0) stop_no_time(list(grid), time, grid$label)
  check_times_in_column(grid, at, columns)
  grid <- with_joined_header(grid, at, columns)
  grid <- without_comments(grid, at, columns)
  check_one_block(grid, at, columns[1])
  table <- grid_table(grid, at)
  check_spaced_header(table, grid$widths[at])
  note_rows_above(grid, at, table)
  if (length(table$rows) > 0) {
    table <- with_first_column(table)
    table <- without_summaries(table, timed_columns(table$header, strings(table, 1), time))
  }
  if (length(table$rows) == 0) {
    stop_trophos("layout", sprintf("%s has no rows of data.", table$label))
  }
  table
}

check_times_in_column <- function(grid, at, columns) {
  across <- grid$text[at, -seq_len(columns[1])]
  across <- across[!is.na(across)]
  down <- utils::head(grid$text[-seq_len(at), columns, drop = FALSE], 20)
  is_across <- length(across) > 1 && all(may_be_time(across))
  if (is_across && any(!is.na(down)) && !any(may_be_time(down))) {
    stop_trophos(
      "layout", sprintf("%s has its times along row %d.", grid$label, grid$rows[at]),
      "Transpose the table, so that each time has a row."
    )
  }
}

# Where spaces separate the cells, a name with a space would shift those after it.
check_spaced_header <- function(table, width) {
  if (table$sep == " " && length(table$rows) > 0 && max(table$widths) < width) {
    stop_trophos("layout", sprintf(
      "The header of %s has %d names, but no row has more than %d cells.", table$label, width,
      max(table$widths)
    ), "Put quotes around a name that holds a space.")
  }
}

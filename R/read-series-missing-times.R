# Cells of the columns of times that hold a code from `na`. What was observed then is left out.

# Whether each cell of the table is such a cell.
coded_times <- function(table, time, na) {
  is_coded <- array(FALSE, dim(table$text))
  if (length(na) == 0) {
    return(is_coded)
  }
  codes <- stats::na.omit(plain_numbers(na))
  for (column in timed_columns(table$header, drop(grid_strings(grid_part(table, 1))), time)) {
    numbers <- rough_numbers(table, column)
    is_code <- numbers %in% codes | table$text[, column] %in% na & !is.na(table$text[, column])
    is_coded[, column] <- is_code & !fits_among(numbers, numbers[!is_code])
  }
  is_coded
}

# A code such as 0 or 99 may be meant for the observations, and be a true time too.
fits_among <- function(x, times) {
  times <- times[is.finite(times)]
  if (length(times) == 0) {
    return(logical(length(x)))
  }
  span <- diff(range(times))
  lowest <- if (min(times) > 0) max(0, min(times) - span) else min(times) - span
  (x >= lowest & x <= max(times) + span | x == 0 & min(times) < 1000) %in% TRUE
}

with_cells_emptied <- function(table, cells) {
  if (!any(cells)) {
    return(table)
  }
  table$text[cells] <- NA
  if (!is.null(table$number)) {
    table$number[cells] <- NA
    table$is_date[cells] <- FALSE
  }
  table
}

# `times` is from time_columns(). A series with its own times loses only its own cells.
without_coded_times <- function(table, is_coded, times) {
  timed <- union(times$parts, stats::na.omit(times$owner))
  rows <- which(rowSums(is_coded[, timed, drop = FALSE]) > 0)
  if (length(rows) == 0) {
    return(table)
  }
  note_rows(table, rows, "observations whose time is a code in `na`")
  if (length(rows) == length(table$rows) && is.null(times$owner)) {
    stop_trophos("layout", sprintf("%s has no row with a time.", table$label))
  }
  if (is.null(times$owner)) {
    without_rows(table, rows)
  } else {
    with_cells_emptied(table, is_coded[, times$owner, drop = FALSE] %in% TRUE)
  }
}

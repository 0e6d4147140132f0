# What stands around and between the data of a series: details, row names, other blocks, totals.

# Rows that start with # where the time should be.
without_comments <- function(grid, at, columns) {
  rows <- if (columns[1] == 1) which(startsWith(grid$text[, 1], "#"))
  rows <- rows[rows > at & !is_error_code(grid$text[rows, 1])]
  if (length(rows) == 0) {
    return(grid)
  }
  has_cells <- rowSums(!is.na(grid$text[rows, , drop = FALSE])) > 1 & grid$sep != " "
  note_rows(grid, rows[has_cells], "comments, as they start with #")
  without_rows(grid, rows)
}

# A header may be repeated, as on each page of a log. But with other names or a title of its own it
# starts another table, as for each wavelength of a plate reader.
check_one_block <- function(grid, at, column) {
  text <- grid$text
  is_timed <- may_be_time(text[, column])
  timeless <- which(!is_timed & seq_along(is_timed) > at)
  timeless <- timeless[rowSums(!is.na(text[timeless, , drop = FALSE])) > 0]
  is_named <- text[timeless, , drop = FALSE] == text[at, column]
  is_named[, column] <- is_named[, column] | time_ranks(text[timeless, column], NULL) > 2
  n_timed <- cumsum(is_timed)[timeless]
  time_below <- function(row) grid_strings(grid_part(grid, row + 1, column))
  restarts <- integer()
  for (k in which(rowSums(is_named, na.rm = TRUE) > 0)) {
    row <- timeless[k]
    below <- setdiff(pmin(row + 1:3, nrow(text)), row)
    if (!any(may_be_time(text[below, which(is_named[k, ])]))) next
    is_titled <- k > 1 && n_timed[k - 1] == n_timed[k] && n_timed[k] > sum(is_timed[seq_len(at)])
    if (is_titled || !identical(text[row, ], text[at, ])) stop_second_block(grid, at, row)
    if (identical(time_below(row), time_below(at))) restarts <- c(restarts, row)
  }
  if (length(restarts) > 0) {
    note_reading(sprintf(
      "%s: the header is repeated and the times start anew in row %s. All was read as one table.",
      grid$label, listed(grid$rows[restarts])
    ))
  }
}

stop_second_block <- function(grid, at, row) {
  stop_trophos(
    "layout",
    sprintf(
      "%s has a second block of data, with its own header in row %d.", grid$label, grid$rows[row]
    ),
    c(
      sprintf("The first table starts in row %d.", grid$rows[at]),
      "Plate readers write a block for each measurement. Put each in a file or a sheet of its own."
    )
  )
}

note_rows <- function(grid, rows, reason) {
  if (length(rows) > 0) {
    where <- paste(if (length(rows) == 1) "row" else "rows", listed(grid$rows[rows]))
    note_reading(sprintf("%s: left out as %s: %s.", grid$label, reason, where))
  }
}

# Titles and comments are passed over in silence, but not rows of cells.
note_rows_above <- function(grid, at, table) {
  above <- grid_part(grid, seq_len(at - 1))
  is_row <- rowSums(own_cells(above)) > 1 & !is_comment(above$text)
  if (any(!is.na(groups_above(table)))) is_row[at - 1] <- FALSE
  note_rows(grid, which(is_row), "details above the header")
}

# A first column without a name holds row names, which all differ or count the rows. Anything else
# is kept: it may hold treatments, or the dates.
with_first_column <- function(table) {
  cells <- table$row_names
  if (is.null(cells)) {
    return(table)
  }
  numbers <- suppressWarnings(as.numeric(cells))
  steps <- diff(numbers)
  if (isTRUE(numbers[1] %in% 0:1 && all(steps == 1 | steps < 0 & numbers[-1] == numbers[1]))) {
    return(table)
  }
  is_time <- is_date_cell(cells[1]) && all(time_ranks(table$header, NULL) < 2)
  if (!is_time && !anyNA(cells) && !anyDuplicated(cells)) {
    note_reading(sprintf(
      "%s: left out as row names: the first column, with %s.", table$label,
      listed(quoted(shortened(utils::head(cells, 3), 30)))
    ))
    return(table)
  }
  first <- list(text = cells, number = NA_real_, is_date = FALSE, merged = FALSE)
  for (part in cell_parts) {
    if (!is.null(table[[part]])) table[[part]] <- cbind(first[[part]], table[[part]])
  }
  table$header <- c(NA, table$header)
  is_unnamed <- is.na(table$header) | table$header == paste0("column_", seq_along(table$header) - 1)
  table$header[is_unnamed] <- paste0("column_", which(is_unnamed))
  table$above <- if (!is.null(table$above)) c(NA, table$above)
  if (!is_time) {
    table$labels <- 1
    note_reading(sprintf("%s: the first column has no name, and is `column_1`.", table$label))
  }
  table
}

summary_pattern <- paste0(
  "(?i)^(grand |sub|overall )?(totals?|sum|summe|means?|averages?|avg|mittelwert|median|s[.]?d|",
  "s[.]?e[.]?m?|st(d|andard)?[. _]*(dev|err)[a-z]*|std|var|variance|cv|min|max|minimum|maximum|",
  "range|count|n(?= *(=|$)))\\b"
)

is_summary <- function(text) grepl(summary_pattern, text, perl = TRUE)

# Drops rows of totals or means wherever they stand, and notes below the data. Below a summary or an
# empty row, a row without a time is a note even if it has numbers.
without_summaries <- function(table, columns) {
  text <- table$text
  has <- function(rows, holds, columns = seq_len(ncol(text))) {
    rowSums(matrix(holds(text[rows, columns]), length(rows), length(columns))) > 0
  }
  n_timed <- rowSums(matrix(may_be_time(text[, columns]), nrow(text)))
  open <- which(n_timed < length(columns))
  open <- open[!has(open, is_error_code, columns)]
  last <- max(0, setdiff(seq_along(n_timed), open[n_timed[open] == 0]))
  footer <- open[open > last]
  # Among the data, "N" or "total" may also name a quantity whose time is missing.
  is_mean <- function(cells) grepl("(?i)^(means?|averages?|avg|subtotals?)$", cells, perl = TRUE)
  summaries <- c(
    open[has(open, is_summary, columns) | has(open, is_mean) & n_timed[open] == 0],
    footer[has(footer, is_summary)], Filter(function(row) {
      sums_up(table, row, last)
    }, utils::head(footer, 1))
  )
  if (!1 %in% columns) summaries <- c(summaries, timed_summaries(text[seq_len(last), 1]))
  follows_gap <- diff(c(0, table$rows))[footer] > 1 & last > 0
  is_apart <- cumsum(follows_gap | footer %in% summaries) > 0
  has_number <- has(footer, function(cells) is_number_text(sub("^[<>]=? *", "", cells)))
  dropped <- sort(union(summaries, footer[is_apart | !has_number]))
  note_rows(table, dropped, "totals or notes")
  if (length(dropped) > 0) without_rows(table, dropped) else table
}

# Whether all numbers in a `row` are the means, or all are the sums, of the rows up to `last`.
sums_up <- function(table, row, last) {
  numbers <- lapply(seq_len(ncol(table$text)), rough_numbers, table = table)
  numbers <- Filter(function(x) !is.na(x[row]), numbers)
  are_all <- function(statistic) {
    all(vapply(numbers, function(x) {
      isTRUE(abs(statistic(x[seq_len(last)], na.rm = TRUE) - x[row]) < 0.005 * abs(x[row]))
    }, NA))
  }
  varies <- vapply(numbers, function(x) length(unique(x[seq_len(last)])) > 1, NA)
  any(varies) && (are_all(mean) || are_all(sum))
}

# The last rows, if their `labels` say that they are means or totals, as of the times too.
timed_summaries <- function(labels) {
  rows <- utils::tail(seq_along(labels), 20)
  rows <- rows[rows > max(2, rows[!is_summary(labels[rows])])]
  is_mean <- grepl("(?i)^(mean|average|total|sum|median)$", labels[rows], perl = TRUE)
  if (any(is_mean) && !any(labels[rows] %in% labels[duplicated(labels)])) rows
}

# A grid is what every kind of file becomes: a matrix of `text`, NA where empty, and the numbers of
# its `rows` in the file. A workbook's numbers and dates (seconds since 1970) are in the matrix
# `number`, with `is_date`; their text is a stand-in. `merged`, if there is one, is TRUE for the
# cells that were filled from the first of a merged range. A table is a grid cut down to its body,
# with a `header`.

cell_parts <- c("text", "number", "is_date", "merged", "uses", "stray")

new_grid <- function(label, text, number = NULL, is_date = NULL, sep = "") {
  edge <- "[\\h\\v\u200b\ufeff]"
  padded <- which(grepl("^[^!-~]|[^!-~]$", text, perl = TRUE, useBytes = TRUE))
  text[padded] <- trimws(text[padded], whitespace = edge)
  text[!nzchar(text)] <- NA
  if (!is.null(number)) text[!is.na(number)] <- "0"
  list(
    label = label, text = text, number = number, is_date = is_date, sep = sep,
    rows = seq_len(nrow(text))
  )
}

# A data frame as a sheet, with its names in the first row.
frame_grid <- function(frame) {
  label <- "The data frame"
  for (name in names(frame)[!vapply(frame, function(x) is.atomic(x) && is.null(dim(x)), NA)]) {
    stop_trophos("layout", sprintf("%s has a list or a matrix in its column `%s`.", label, name))
  }
  if (ncol(frame) == 0) stop_trophos("file", sprintf("%s is empty.", label))
  check_grid_size(label, nrow(frame), ncol(frame))
  cells <- function(header, f) {
    matrix(unlist(Map(c, header, lapply(frame, f)), use.names = FALSE), nrow(frame) + 1)
  }
  number <- cells(NA_real_, function(x) {
    value <- if (is.numeric(x) || is_date(x)) as.numeric(x) else rep(NA_real_, length(x))
    replace(value, !is.finite(value), NA) * if (inherits(x, "Date")) 86400 else 1
  })
  text <- cells(names(frame), function(x) enc2utf8(replace(as.character(x), is.na(x), NA)))
  is_dated <- cells(FALSE, function(x) is_date(x) & is.finite(x))
  new_grid(label, text, number, is_dated)
}

check_grid_size <- function(label, rows, columns) {
  check_file_size(label, columns, file_limits$columns, "columns")
  check_file_size(label, as.numeric(rows) * columns, file_limits$cells, "cells")
}

grid_part <- function(grid, rows = seq_along(grid$rows), columns = seq_len(ncol(grid$text))) {
  for (part in cell_parts) {
    if (!is.null(grid[[part]])) grid[[part]] <- grid[[part]][rows, columns, drop = FALSE]
  }
  grid$rows <- grid$rows[rows]
  grid$widths <- grid$widths[rows]
  grid$header <- grid$header[columns]
  grid$above <- grid$above[columns]
  grid
}

# The cells as text, with a workbook's numbers and dates spelt out.
grid_strings <- function(grid) {
  text <- grid$text
  if (!is.null(grid$number)) {
    numbers <- which(!is.na(grid$number) & !grid$is_date)
    text[numbers] <- number_text(grid$number[numbers])
    text[grid$is_date] <- date_text(grid$number[grid$is_date])
  }
  text
}

column_strings <- function(table, column) drop(grid_strings(grid_part(table, columns = column)))

# The first rows that are not empty, among which a header is sought.
grid_top <- function(grid, most = 200) {
  grid <- with_single_titles(grid)
  rows <- utils::head(which(rowSums(!is.na(grid$text)) > 0), most)
  list(rows = rows, text = grid_strings(grid_part(grid, rows)))
}

# A column's name, whatever its case and spacing.
header_key <- function(text) gsub("[ _.\n-]+", "_", tolower(name_key(text)))

# Stands for a formula whose result the file does not hold.
uncalculated <- "#FORMULA!"

is_error_code <- function(text) {
  grepl("^(#N/A|#NV|#[^\\s#?!]{3,14}[?!]|#{3,}|Err:[0-9]{3})$", text, perl = TRUE)
}

cell_address <- function(table, row, column) {
  sprintf("%s, row %d, column %s", table$label, table$rows[row], ticked(table$header[column]))
}

error_code_message <- function(code) {
  if (code == uncalculated) {
    return("The cell is a formula that has never been calculated.")
  }
  sprintf("A spreadsheet has turned the cell into the error %s.", code)
}

# The table whose header is in row `at`. Unnamed first cells are kept as its `row_names`.
grid_table <- function(grid, at) {
  grid <- with_single_titles(grid)
  header <- drop(grid_strings(grid_part(grid, at)))
  width <- grid$widths[at]
  is_filled <- rowSums(own_cells(grid)) > 0
  table <- grid_part(grid, which(is_filled & seq_along(is_filled) > at))
  table$header <- header
  table$above <- if (at > 1) drop(grid_strings(grid_part(grid, at - 1)))
  table <- without_asides(table)
  is_margin <- is_merged_margin(table, grid$merged[at, ])
  if (any(is_margin)) table <- grid_part(table, columns = which(!is_margin))
  if (!is.null(width) && length(table$rows) > 0) table <- with_even_rows(table, width)
  table <- grid_part(table, columns = which(!is.na(table$header) | colSums(!is.na(table$text)) > 0))
  if (is.na(table$header[1])) {
    table$row_names <- column_strings(table, 1)
    table <- grid_part(table, columns = -1)
  }
  for (column in which(is.na(table$header))) {
    numbers <- which(is_number_text(table$text[, column]))
    if (length(numbers) > 0) {
      stop_trophos("layout", sprintf(
        "%s, row %d, has the number %s in a column without a name.", table$label,
        table$rows[numbers[1]], column_strings(table, column)[numbers[1]]
      ))
    }
    table$header[column] <- paste0("column_", column)
  }
  table
}

# Drops comments, and the header where it is repeated.
without_asides <- function(table) {
  column <- which(!is.na(table$header))[1]
  first <- table$text[, column]
  is_repeat <- first %in% table$header[column]
  is_repeat[is_repeat] <- vapply(which(is_repeat), function(row) {
    identical(table$text[row, ], table$header)
  }, NA)
  hashed <- which(startsWith(first, "#") & !is_repeat)
  hashed <- hashed[!is_error_code(first[hashed])]
  is_alone <- rowSums(!is.na(table$text[hashed, , drop = FALSE])) == 1
  # In other columns, such as code or the name of a tank, the sign may be meant.
  keys <- c("name", "type", "process", "rate", "variable", "time", "date", "day")
  if (!header_key(table$header[column]) %in% keys) {
    hashed <- hashed[is_alone]
  } else if (!all(is_alone)) {
    note_reading(sprintf(
      "%s: left out as comments, as they start with #: row %s.", table$label,
      listed(table$rows[hashed[!is_alone]])
    ))
  }
  is_repeat[hashed] <- TRUE
  if (any(is_repeat)) grid_part(table, which(!is_repeat)) else table
}

# A separator too many would shift the cells after it into the wrong columns.
with_even_rows <- function(table, width) {
  widths <- table$widths
  last <- length(widths)
  beyond <- rowSums(!is.na(table$text[, -seq_len(width), drop = FALSE])) > 0
  # write.table() has no header for its row names, but it quotes or counts them.
  is_counted <- table$sep != "," && identical(table$text[, 1], as.character(seq_len(last)))
  if (any(beyond) && all(widths == width + 1) && (isTRUE(table$starts_quoted) || is_counted)) {
    table$header <- c(NA, table$header[-length(table$header)])
    table$above <- NULL
  } else if (any(beyond)) {
    row <- which(beyond)[1]
    stop_trophos(
      "layout",
      sprintf(
        "%s, row %d, has %d cells, but the header has %d.", table$label, table$rows[row],
        widths[row], width
      ),
      sprintf("Name every column, and put quotes around a cell that holds %s.", quoted(table$sep))
    )
  } else if (isTRUE(table$may_be_cut) && identical(which(widths < width), last)) {
    stop_trophos("file", sprintf(
      "%s seems cut off: it ends in row %d, after %d of %d cells.", table$label, table$rows[last],
      widths[last], width
    ), "If the row is whole, end it with a line break.")
  }
  table
}

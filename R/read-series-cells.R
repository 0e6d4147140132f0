# The columns of a series. Each becomes a list with the `value` of its cells and, if it holds
# observations, the limits that they lie `below` and `above`.

stop_cell <- function(table, row, column, expected, hints = NULL) {
  text <- column_strings(grid_part(table, row), column)
  message <- if (is.na(text)) {
    sprintf("The cell is empty, but must be %s.", expected)
  } else if (is_error_code(text)) {
    error_code_message(text)
  } else if (expected == "a number" && looks_like_date(text)) {
    sprintf("A spreadsheet has turned the cell into the date %s.", text)
  } else {
    sprintf("%s is not %s.", quoted(shortened(text, 60)), expected)
  }
  stop_trophos("cell", message, c(cell_address(table, row, column), hints))
}

# number_readings() of a column's text, with a workbook's own numbers as `typed`.
typed_readings <- function(table, column, text = table$text[, column]) {
  typed <- table$number[, column] %||% rep(NA_real_, length(text))
  readings <- number_readings(replace(text, !is.na(typed), NA))
  readings$typed <- replace(typed, table$is_date[, column], NA)
  readings
}

column_numbers <- function(readings, marks, table, column, options) {
  numbers <- as.numeric(settle_numbers(readings, marks, table, column, options))
  replace(readings$typed, !is.na(numbers), numbers[!is.na(numbers)])
}

# NULL for a column of labels: one in which most cells are not numbers.
quantity_cells <- function(table, column, options, must_be_numbers) {
  text <- table$text[, column]
  is_typed <- !is.na(table$number[, column] %||% rep(NA, length(text)))
  text[text %in% options$na & !is_typed] <- NA
  side <- rep(NA_character_, length(text))
  signed <- which(grepl("^[^-0-9]", text, perl = TRUE, useBytes = TRUE))
  text[signed[is_missing_text(text[signed]) | text[signed] %in% c("#N/A", "#NV")]] <- NA
  side[signed[grepl("^[<\u2264\uff1c]", text[signed], perl = TRUE)]] <- "below"
  side[signed[grepl("^[>\u2265\uff1e]", text[signed], perl = TRUE)]] <- "above"
  limits <- which(!is.na(side))
  text[limits] <- sub("^.=?\\h*", "", text[limits], perl = TRUE)
  readings <- typed_readings(table, column, text)
  is_number <- !is.na(readings$point) | !is.na(readings$comma) | !is.na(readings$typed)
  bad <- which(!is_number & !is.na(text))
  bad <- bad[!is_missing_text(text[bad])]
  if (length(bad) == 0) {
    return(list(readings = readings, side = side))
  }
  if (!must_be_numbers && is_label_column(table, column, bad, sum(is_number))) {
    return(NULL)
  }
  stop_cell(table, bad[1], column, "a number", c(
    if (length(bad) > 1) sprintf("The column has %s such cells.", counted(length(bad))),
    "Write a detection limit as in <0.5. If the cell is a missing value, name it in `na`.",
    "If the column holds labels, name it in `labels`."
  ))
}

is_label_column <- function(table, column, bad, n_numbers) {
  usual <- paste0(
    "^(notes?|comments?|remarks?|id|site|station|sample|treatment|group|series|rep|replicate|",
    "well|plot|tank|flask|strain|run|experiment|date)(_|$)"
  )
  text <- column_strings(grid_part(table, bad), column)
  # Cells such as "12 mg", "n.d." or #DIV/0! are failed numbers, and no sign of labels.
  failed <- "^(?i)([<>~]|[-(]?[0-9.,]+( |%|[-)]?$)|n[.]?d[.]?$|b[.]?d[.]?l[.]?$)"
  is_failed <- is_error_code(text) | grepl(failed, text, perl = TRUE) | looks_like_date(text)
  grepl(usual, header_key(table$header[column])) ||
    (n_numbers == 0 && !any(is_error_code(text))) || sum(!is_failed) > n_numbers + sum(is_failed)
}

quantity_values <- function(cells, marks, table, column, options) {
  numbers <- column_numbers(cells$readings, marks, table, column, options)
  numbers[numbers %in% stats::na.omit(plain_numbers(options$na))] <- NA
  if (any(is.infinite(numbers))) {
    stop_cell(table, which(is.infinite(numbers))[1], column, "a finite number")
  }
  code <- intersect(c(-999, -9999, -99999, -999.9, -9999.9), numbers[which(numbers <= -999)])
  if (length(code) > 0) {
    note_reading(sprintf(
      "%s: %s was read as a number. If it stands for a missing value, give `na = %s`.",
      cell_address(table, match(code[1], numbers), column), code[1], code[1]
    ))
  }
  copies <- which(table$merged[, column] & !is.na(numbers))
  if (length(copies) > 0) {
    note_reading(sprintf(
      "%s: a merged number was repeated in each of its cells, so it counts several times.",
      cell_address(table, copies[1], column)
    ))
  }
  limits <- which(!is.na(cells$side))
  on_side <- function(side) {
    at <- limits[cells$side[limits] == side]
    replace(rep(NA_real_, length(numbers)), at, numbers[at])
  }
  list(value = replace(numbers, limits, NA), below = on_side("below"), above = on_side("above"))
}

label_cells <- function(table, column, options) {
  zone <- column_zone(table, column)
  text <- if (is.na(zone)) {
    column_strings(table, column)
  } else {
    date_text(local_seconds(table$number[, column], zone))
  }
  replace(text, text %in% c("NA", options$na), NA)
}

# Each missing element takes the value of the last one before it that is not missing.
filled_down <- function(x) x[c(NA, which(!is.na(x)))[cumsum(!is.na(x)) + 1]]

# A label such as a treatment is often written only in the first row of its series. That is
# certain enough if the time starts anew in those rows, and in no other.
with_labels_filled <- function(series, table) {
  starts <- c(TRUE, diff(as.numeric(series$time)) < 0)
  for (k in which(lengths(series$columns) == 1 & sum(starts) > 1 & !all(starts))) {
    labels <- series$columns[[k]]$value
    if (identical(!is.na(labels), starts)) {
      series$columns[[k]]$value <- filled_down(labels)
      note_reading(sprintf(
        "%s: each label in `%s` was repeated in the empty cells below it.", table$label,
        names(series$columns)[k]
      ))
    }
  }
  series
}

# Data frames, and how they print.

# A data frame from columns of equal length, without data.frame()'s checks and copies.
new_frame <- function(columns, class = NULL) {
  rows <- if (length(columns) > 0) length(columns[[1]]) else 0L
  attributes(columns) <- list(
    names = as.character(names(columns)), class = c(class, "data.frame"),
    row.names = if (rows > 0) c(NA, -rows) else integer()
  )
  columns
}

columns_of <- function(matrix, names) {
  stats::setNames(lapply(seq_along(names), function(j) unname(matrix[, j])), names)
}

# Joins lists of columns, or data frames, that have the same names.
stack_rows <- function(parts) {
  parts <- lapply(Filter(Negate(is.null), unname(parts)), as.list)
  if (length(parts) > 0) new_frame(do.call(Map, c(list(c), parts)))
}

# The rows of each combination of `columns`, in the order in which they first occur.
group_rows <- function(frame, columns) {
  key <- do.call(paste, unname(lapply(frame[columns], function(x) match(x, x))))
  unname(split(seq_along(key), match(key, key)))
}

# `names` as columns beside those `taken`: one that clashes gets a suffix.
names_beside <- function(names, taken) make.unique(c(taken, names), "_")[-seq_along(taken)]

number_cells <- function(x, digits) vapply(x, format, "", digits = digits, USE.NAMES = FALSE)

# Each number with its own digits: a column may span many orders of magnitude.
number_column <- function(x, digits = 7) {
  ifelse(is.na(x), "", sprintf("%.*g", digits, x))
}

print_table <- function(table, digits = 7, rows = 40) {
  check_number(digits, min = 1, max = 22, whole = TRUE)
  shown <- lapply(as.list(table), function(column) {
    column <- utils::head(column, rows)
    if (is.double(column)) number_column(column, digits) else ifelse(is.na(column), "", column)
  })
  print(new_frame(shown), row.names = FALSE)
  if (nrow(table) > rows) print_row_count(table)
}

print_row_count <- function(frame) {
  writeLines(sprintf(
    "... %s in all; as.data.frame() prints every one.", counted(nrow(frame), "row")
  ))
}

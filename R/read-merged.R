# Merged cells. A workbook keeps the value in the first cell of a range, but shows it in all.

# `ranges` has a row for each range: its first row and column, and its last row and column.
with_merged_ranges <- function(grid, ranges) {
  size <- dim(grid$text)
  heights <- pmin(ranges[, 3], size[1]) - ranges[, 1] + 1
  widths <- pmin(ranges[, 4], size[2]) - ranges[, 2] + 1
  kept <- which(ranges[, 1] > 0 & ranges[, 2] > 0 & heights > 0 & widths > 0)
  areas <- heights[kept] * widths[kept]
  if (sum(areas) > prod(size)) {
    stop_trophos("file", sprintf("%s is damaged: its merged cells overlap.", grid$label))
  }
  range <- rep(kept, areas)
  step <- sequence(areas) - 1
  first <- (ranges[range, 2] - 1) * size[1] + ranges[range, 1]
  cells <- first + step %/% heights[range] * size[1] + step %% heights[range]
  for (part in intersect(cell_parts, names(grid))) grid[[part]][cells] <- grid[[part]][first]
  filled <- cells[step > 0 & !is.na(grid$text[cells])]
  if (length(filled) > 0) grid$merged <- replace(matrix(FALSE, size[1], size[2]), filled, TRUE)
  grid
}

# Whether each cell has a value that is not merely that of a merged range.
own_cells <- function(grid) {
  if (is.null(grid$merged)) !is.na(grid$text) else !is.na(grid$text) & !grid$merged
}

# A text that is merged across an otherwise empty row is a title or a note, and counts as one cell.
with_single_titles <- function(grid) {
  if (is.null(grid$merged)) {
    return(grid)
  }
  rows <- which(rowSums(grid$merged) > 0 & rowSums(own_cells(grid)) <= 1)
  text <- grid$text[rows, , drop = FALSE]
  first <- text[cbind(seq_along(rows), max.col(!is.na(text), "first"))]
  is_other <- text != first | !is.na(grid$number[rows, , drop = FALSE])
  # Beside a cell of its own, a text that is merged from above is no copy of that cell.
  is_from_above <- text == grid$text[replace(rows - 1, rows == 1, NA), , drop = FALSE]
  is_own <- own_cells(grid)[rows, , drop = FALSE]
  is_other <- is_other | (is_from_above & !is_own & rowSums(is_own) > 0)
  copies <- grid$merged & seq_along(grid$rows) %in% rows[rowSums(is_other, na.rm = TRUE) == 0]
  grid$text[copies] <- NA
  grid$merged[copies] <- FALSE
  grid
}

# The columns of a table that were merged with their left neighbour only to make it wider.
is_merged_margin <- function(table, merged_header) {
  header <- table$header
  if (is.null(merged_header)) {
    return(logical(length(header)))
  }
  is_copy <- merged_header & (header == c(NA, header[-length(header)])) %in% TRUE
  (is_copy | is.na(header)) & colSums(own_cells(table)) == 0
}

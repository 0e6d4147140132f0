# What the formulas of a sheet refer to. They are never calculated.

is_cell_name <- function(text) grepl("^[A-Z]{1,3}[1-9][0-9]{0,6}$", text)

# The single cells and the names in each formula, as far as they could have been typed as a model's
# names: not those with a dollar sign, in a range or on another sheet, and not functions.
formula_names <- function(text) {
  pattern <- paste0(
    "(?:\"[^\"]*+\"|'[^']*+'|\\[[^]]*+\\])(*SKIP)(*FAIL)|",
    "(?<![\\p{L}\\w.$!:#])[\\p{L}_][\\p{L}\\w.]*+(?![$!:(])"
  )
  regmatches(text, gregexpr(pattern, text, perl = TRUE))
}

# Adds two matrices. `uses` has the formula_names() of each formula, separated by spaces, and NA
# for other cells. `stray` has the first of them that lies in an empty row or column. `at` holds the
# formulas' rows and columns, and `shift` how far each lies from the cell for which its text holds.
with_formulas <- function(grid, at, text, shift = 0 * at) {
  size <- dim(grid$text)
  inside <- which(at[, 1] <= size[1] & at[, 2] <= size[2])
  if (length(inside) == 0) {
    return(grid)
  }
  at <- at[inside, , drop = FALSE]
  names <- formula_names(text[inside])
  formula <- rep(seq_along(names), lengths(names))
  names <- as.character(unlist(names))
  cells <- which(is_cell_name(names))
  target <- cell_positions(names[cells]) + shift[inside[formula[cells]], , drop = FALSE]
  names[cells] <- cell_names(target)
  is_filled <- !is.na(grid$text)
  is_near <- target[, 1] %in% which(rowSums(is_filled) > 0) &
    target[, 2] %in% which(colSums(is_filled) > 0)
  stray <- rev(cells[!is_near])
  none <- matrix(NA_character_, size[1], size[2])
  uses <- vapply(split(names, factor(formula, seq_along(inside))), paste, "", collapse = " ")
  grid$uses <- replace(none, at, uses)
  grid$stray <- replace(none, at[formula[stray], , drop = FALSE], names[stray])
  grid
}

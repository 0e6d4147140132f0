# The header of a series. Its main row is the one that names the time. Up to three rows between that
# and the data hold units or the second halves of names, and the row above it may hold groups.

# How well each cell names the time: see time_names(). A name that `time` gives has the rank 4.
time_ranks <- function(cells, time) {
  if (!is.null(time)) {
    keys <- header_key(c(cells, sub("^#+ *", "", cells)))
    return(4 * (rowSums(matrix(keys %in% header_key(time), ncol = 2)) > 0))
  }
  rank <- numeric(length(cells))
  named <- which(grepl("^[^0-9]*[A-Za-z]", cells, perl = TRUE))
  replace(rank, named, each_distinct(cells[named], function(names) time_names(names)$rank))
}

is_comment <- function(text) startsWith(text[, 1], "#") %in% TRUE & !is_error_code(text[, 1])

# The `row` of the header, and how `sure` it is; NULL if there is none. It is the first row that
# names a time and has times below it. Other rows may name one too: a detail above the table, such
# as "Date, 2020-01-31", or a row of data with the label "day". Failing that, it stands above dates.
find_header <- function(grid, time) {
  top <- grid_top(grid)
  cells <- substr(top$text, 1, 300)
  shaped <- function(x) matrix(x, nrow(cells), ncol(cells))
  rank <- shaped(time_ranks(cells, time))
  has_value <- shaped(may_be_time(cells))
  filled <- rowSums(!is.na(cells))
  names_time <- function(least) which(rowSums(rank >= least) > 0 & filled > 1)
  leading <- function(least) {
    rows <- names_time(least)
    Find(function(row) {
      below <- which(seq_along(filled) > row & (!is_comment(cells) | seq_along(filled) %in% rows))
      below <- utils::head(below[below < min(rows[rows > row], Inf) | below == row + 1], 4)
      is_data <- rowSums(has_value[below, rank[row, ] >= least, drop = FALSE]) > 0
      # The rows between hold no numbers, or it would be a list of details.
      is_next <- cumsum(rowSums(has_value[below, , drop = FALSE]) > 0) <= 1 | seq_along(below) <= 2
      any(is_data & is_next) && (filled[row] > 2 || !any(has_value[row, ]))
    }, rows)
  }
  above_dates <- function() {
    first <- which(rowSums(shaped(is_date_cell(cells))) > 0 & filled > 1)
    first <- first[first > 1 & (first + 1) %in% c(first, length(filled) + 1)][1]
    if (!is.na(first) && filled[first - 1] >= filled[first] - 1 && !any(has_value[first - 1, ])) {
      first - 1
    }
  }
  widest <- function(rows) if (length(rows) > 0) rows[which.max(filled[rows])]
  searches <- list(
    function() leading(2), function() leading(1), function() if (is.null(time)) above_dates(),
    function() widest(names_time(2))
  )
  for (k in seq_along(searches)) {
    row <- searches[[k]]()
    if (is.null(row)) next
    if (is_second_row(cells, rank, row, grid$merged[top$rows[row], ])) row <- row - 1
    return(list(row = top$rows[row], sure = c(3, 1, 1, 2)[k]))
  }
  NULL
}

# Whether a row names the time only by its unit, or as the lower half of a merged cell.
is_second_row <- function(cells, rank, row, merged) {
  if (row == 1 || is_comment(cells)[row - 1] || any(is_number_text(cells[row - 1, ]))) {
    return(FALSE)
  }
  is_unit <- !is.na(first_match(gsub("[][()]", "", cells[row, ]), unit_words)) &
    sum(!is.na(cells[row - 1, ])) >= sum(!is.na(cells[row, ]))
  any(rank[row, ] > 0 & rank[row - 1, ] > 0 & (is_unit | (merged %||% FALSE)))
}

# gnuplot and NumPy write the header as a comment, as in "# time N P", and MATLAB does so with %.
# The sign is then no cell, and the names may be separated by spaces where the numbers are not.
with_commented_header <- function(grid, time) {
  top <- grid_top(grid)
  comments <- is_comment(top$text) | grid$sep == " " & startsWith(top$text[, 1], "%") %in% TRUE
  best <- list(rank = 1)
  for (k in which(comments & !is.null(grid$widths))) {
    row <- top$rows[k]
    data <- top$rows[which(!comments & seq_along(comments) > k)[1]]
    if (is.na(data) || !any(is_number_text(grid$text[data, ]))) next
    names <- grid$text[row, seq_len(grid$widths[row])]
    names[1] <- sub("^[#%]+ *", "", names[1])
    if (length(names) == 1) names <- strsplit(names, " +")[[1]]
    if (identical(names[1], "")) names <- names[-1]
    if (length(names) > grid$widths[data]) names <- with_units_joined(names)
    rank <- if (length(names) == grid$widths[data]) min(2, max(time_ranks(names, time))) else 0
    if (rank >= best$rank) best <- list(rank = rank, row = row, names = names, data = data)
    if (!any(comments[seq_along(comments) > k & top$rows < data])) break
  }
  if (is.null(best$row)) {
    return(grid)
  }
  grid$text[best$row, ] <- best$names[seq_len(ncol(grid$text))]
  grid$widths[best$row] <- length(best$names)
  without_rows(grid, setdiff(top$rows[comments & top$rows < best$data], best$row))
}

# Words that were split at spaces, with what stands in brackets joined to the name before it.
with_units_joined <- function(words) {
  depth <- cumsum(grepl("^[([]", words) - grepl("^[^([]*[])]$|^[([].*[])]$", words))
  is_name <- !grepl("^[([]", words) & c(0, depth[-length(depth)]) <= 0
  unname(vapply(split(words, cumsum(is_name)), paste, "", collapse = " "))
}

# The grid with its header in the one row `at`. The rows below add to a name where it would
# otherwise be shared or missing, as "Algae" above "mean" and "SD"; the rest of them is left out.
with_joined_header <- function(grid, at, columns) {
  rows <- second_header_rows(grid, at, columns)
  if (length(rows) == 0) {
    return(grid)
  }
  header <- before <- drop(grid_strings(grid_part(grid, at)))
  body <- utils::head(which(seq_along(grid$rows) > max(rows)), 20)
  has_numbers <- apply(grid$text[body, , drop = FALSE], 2, function(x) any(is_number_text(x)))
  left_out <- character()
  for (row in rows) {
    lower <- drop(grid_strings(grid_part(grid, row)))
    lower[which(lower == before)] <- NA
    is_spanned <- is.na(header) & !is.na(lower) & has_numbers
    owner <- filled_down(replace(seq_along(header), is.na(header), NA))
    header[is_spanned] <- ifelse(owner %in% columns, NA, header[owner])[is_spanned]
    is_used <- is.na(header) & !is.na(lower) & has_numbers
    header[is_used] <- lower[is_used]
    for (same in split(seq_along(header), match(header, header, incomparables = NA))) {
      if (length(unique(lower[same])) == 1 || any(same %in% columns)) next
      is_used[same] <- TRUE
      if (!is_counting(lower[same])) header[same] <- trimws(paste(header, blank(lower))[same])
    }
    left_out <- c(left_out, lower[!is_used & !is.na(lower)])
  }
  note_joined_header(grid, c(at, rows), setdiff(header, c(before, NA)), left_out)
  grid <- without_rows(grid, rows)
  grid$text[at, ] <- header
  if (!is.null(grid$number)) {
    grid$number[at, ] <- NA
    grid$is_date[at, ] <- FALSE
  }
  grid
}

blank <- function(text) replace(text, is.na(text), "")

without_rows <- function(grid, rows) grid_part(grid, setdiff(seq_along(grid$rows), rows))

# As replicates are labelled: 1, 2, 3 or a, b, c or R1, R2, R3.
is_counting <- function(labels) {
  labels <- sub("^(r|#)(?=[0-9])", "", tolower(labels), perl = TRUE)
  counts <- seq_along(labels)
  identical(labels, as.character(counts)) || identical(labels, letters[counts])
}

# The rows between the header and the first time. One with numbers is a row of data that lacks its
# time, unless it numbers replicates or fills the gaps of the header.
second_header_rows <- function(grid, at, columns) {
  near <- grid_part(grid, utils::head(which(seq_along(grid$rows) >= at), 50))
  text <- grid_strings(near)
  is_gap <- is.na(text[1, ]) & seq_len(ncol(text)) > columns[1] | near$merged[1, ] %||% FALSE
  rows <- integer()
  for (k in setdiff(which(rowSums(!is.na(text)) > 0 & !is_comment(text)), 1)) {
    is_number <- is_number_text(sub("^[<>]=? *", "", text[k, ]))
    is_label_row <- is.na(text[k, columns[1]]) || isTRUE(near$merged[k, columns[1]])
    are_labels <- is_label_row && length(rows) == 0 && (
      any(is_gap & is_number) ||
        all(vapply(split(text[k, is_number], text[1, is_number]), is_counting, NA)) &&
          anyDuplicated(text[1, is_number]) > 0
    )
    is_data <- any(may_be_time(text[k, columns])) || any(is_number) && !are_labels
    if (is_data || length(rows) == 3) break
    rows <- c(rows, at + k - 1)
  }
  rows
}

note_joined_header <- function(grid, rows, names, left_out) {
  if (length(names) > 0) {
    note_reading(sprintf(
      "%s: rows %s were joined to the names %s.", grid$label, listed(grid$rows[rows]),
      listed(ticked(names))
    ))
  }
  if (length(left_out) > 0) {
    note_reading(sprintf(
      "%s: left out as units or notes below the header, in row %s: %s.", grid$label,
      listed(grid$rows[rows[-1]]), listed(quoted(shortened(unique(left_out), 30)))
    ))
  }
}

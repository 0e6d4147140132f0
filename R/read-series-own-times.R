# Series side by side, each with its own column of times.

# For each column, the column of its times (NA for one that all share), if the table has several
# series side by side; otherwise NULL. Their columns of times hold the same kind of time. They have
# the same name, or each has a word that marks its quantities, as in `prey_time` and `prey_count`.
own_time_columns <- function(table, roles, given) {
  first <- c(given, which(roles$rank == max(roles$rank)))[1]
  is_alike <- roles$role %in% roles$role[first] & !is.na(roles$role)
  if (length(given) > 1 && !all(is_alike[given])) {
    return(NULL)
  }
  is_alike <- is_alike & roles$word %in% roles$word[first] & roles$rank > 0
  columns <- if (length(given) > 1) sort(given) else which(is_alike)
  if (length(columns) < 2 || !first %in% columns) {
    return(NULL)
  }
  tokens <- lapply(strsplit(name_tokens(table$header), "_", fixed = TRUE), setdiff, "")
  marks <- lapply(tokens[columns], function(own) {
    own <- setdiff(own, Reduce(intersect, tokens[columns]))
    own[!grepl("^[0-9]+$|^(time|t|day|date)[0-9]+$", own)]
  })
  is_marked <- vapply(marks, function(mark) {
    vapply(tokens, function(own) any(outer(own, mark, is_same_word)), NA)
  }, logical(length(tokens)))
  is_marked[columns, ] <- FALSE
  owner <- c(NA, columns)[findInterval(seq_along(tokens), columns) + 1]
  is_clear <- rowSums(is_marked) == 1
  owner[is_clear] <- columns[max.col(is_marked, "first")[is_clear]]
  is_bare <- lengths(marks) == 0
  is_shown <- length(given) > 1 || all(is_bare) ||
    all(is_bare | colSums(is_marked) > 0) && (!any(is_bare) || all(rises(table, roles)[columns]))
  if (!is_shown || !all(columns %in% owner[-columns])) {
    return(NULL)
  }
  check_own_times(table, roles, columns)
  owner
}

is_same_word <- function(a, b) a == b | is_begun_by(a, b) | is_begun_by(b, a)

check_own_times <- function(table, roles, columns) {
  refuse <- function(fault, hint) {
    names <- listed(ticked(table$header[columns]))
    stop_trophos("layout", sprintf("%s has %s: %s.", table$label, fault, names), hint)
  }
  if (length(unique(stats::na.omit(roles$unit[columns]))) > 1) {
    refuse("times in different units", "Convert them to one unit.")
  }
  if (roles$role[columns[1]] == "clock" && any(roles$role %in% c("date", "day", "doy"))) {
    refuse("days with several times of day", "Give each series one column with its date and time.")
  }
}

# Where the names do not show that a second column of times has quantities of its own, it is said.
note_other_times <- function(table, roles, column) {
  position <- seq_along(table$header)
  is_other <- roles$role %in% roles$role[column] & roles$word %in% roles$word[column] &
    roles$rank > 0 & abs(position - column) > 1 & position < length(position)
  others <- if (any(is_other)) which(is_other & rises(table, roles))
  if (length(others) > 0) {
    note_reading(sprintf(
      "%s: all was read at the times of `%s`. For series with their own times, give `time = %s`.",
      table$label, table$header[column], time_argument(sort(c(column, others)), table)
    ))
  }
}

# The columns of times below each other, as a table of one column. `source` has the `row` and the
# `column` that each cell came from. A series may end before the others, or have gaps.
stacked_times <- function(table, owner) {
  columns <- unique(sort(owner))
  rows <- lapply(columns, function(column) {
    is_filled <- !is_missing_text(table$text[, owner %in% column, drop = FALSE])
    which(rowSums(matrix(is_filled, length(table$rows))) > 0)
  })
  cells <- cbind(unlist(rows), rep(columns, lengths(rows)))
  stacked <- grid_part(table, cells[, 1], columns[1])
  for (part in cell_parts) {
    if (!is.null(table[[part]])) stacked[[part]][] <- table[[part]][cells]
  }
  stacked$source <- list(row = cells[, 1], column = cells[, 2])
  stacked$header <- paste(unique(table$header[columns]), collapse = "` or `")
  stacked$zones <- stats::setNames(column_zone(table, columns[1]), stacked$header)
  stacked$units <- stats::setNames(column_unit(table, columns[1]), stacked$header)
  stacked
}

# A row for each time of any series, in the order of time. `owner` is that of each of the columns.
join_own_times <- function(series, owner, source, table) {
  is_shared <- is.na(owner)
  shared <- lapply(series$columns[is_shared], lapply, `[`, source$row)
  labels <- unlist(shared[lengths(shared) == 1], recursive = FALSE)
  group <- combination_ids(c(list(rep(1, length(source$row))), labels))
  row <- joined_rows(combination_ids(list(group, as.numeric(series$time))), source$column)
  first <- which(!duplicated(row))
  first <- first[order(group[first], series$time[first])]
  columns <- Map(function(column, owner) {
    # Observations that stand before all the times belong to the first, so that none counts twice.
    own <- if (!is.na(owner)) owner else if (length(column) > 1) source$column[1] else source$column
    at <- which(source$column == own)
    lapply(column, `[`, source$row[at][match(row[first], row[at])])
  }, series$columns, owner)
  note_reading(sprintf(
    "%s has several columns of times, which were joined: %s.", table$label,
    listed(vapply(unique(source$column), function(column) {
      sprintf(
        "`%s` for %s", table$header[column], toString(ticked(names(columns)[owner %in% column]))
      )
    }, ""))
  ))
  list(time = series$time[first], columns = columns)
}

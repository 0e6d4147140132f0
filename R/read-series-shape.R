# Long tables and replicates side by side. A series is here a list of `time` and `columns`.

# The positions of the `names` and `values` of a long table, or NULL for a wide one.
long_columns <- function(table, clock, names_from, values_from) {
  if (isFALSE(names_from)) {
    return(NULL)
  }
  keys <- replace(header_key(table$header), clock, NA)
  is_text <- function(column) !any(is_number_text(utils::head(table$text[, column], 100)))
  names <- c("variable", "variables", "species", "taxon", "quantity", "parameter", "name", "key")
  values <- c(
    "value", "values", "count", "abundance", "density", "concentration", "biomass", "measurement"
  )
  found <- list(
    names_from = Filter(is_text, which(keys %in% names)),
    values_from = which(sub("_?[([].*", "", keys) %in% values)
  )
  given <- Filter(length, list(names_from = names_from, values_from = values_from))
  found[names(given)] <- Map(find_columns, list(table), given, names(given))
  if (length(given) == 0 && any(lengths(found) == 0)) {
    return(NULL)
  }
  for (argument in names(found)[lengths(found) != 1]) {
    candidates <- if (length(found[[argument]]) > 0) found[[argument]] else -clock
    stop_ambiguous(
      argument,
      sprintf(
        "It is not clear which column of %s holds the %s.", table$label, sub("_.*", "", argument)
      ),
      sprintf(
        "Give `%s`: %s. For a wide table, give `names_from = FALSE`.", argument,
        listed(quoted(table$header[candidates]), last = "or")
      )
    )
  }
  if (anyDuplicated(c(clock, unlist(found)))) {
    stop_trophos("argument", "`time`, `names_from` and `values_from` must be different columns.")
  }
  list(names = found$names_from, values = found$values_from)
}

# Numbers the distinct combinations of some vectors, in the order in which they first occur.
combination_ids <- function(vectors) {
  Reduce(function(id, x) {
    pair <- (id - 1) * length(id) + match(x, x)
    match(pair, unique(pair))
  }, vectors[-1], match(vectors[[1]], unique(vectors[[1]])))
}

# The row of the wide table for each value: within a group, the first values of all quantities
# share a row, and so do the second.
joined_rows <- function(group, quantity) {
  cell <- combination_ids(list(group, quantity))
  occurrence <- integer(length(cell))
  occurrence[order(cell)] <- sequence(tabulate(cell))
  combination_ids(list(group, occurrence))
}

spread_long <- function(series, names_at, values_at, table) {
  quantity <- series$columns[[names_at]]$value
  if (anyNA(quantity)) {
    column <- match(names(series$columns)[names_at], table$header)
    stop_cell(table, which(is.na(quantity))[1], column, "the name of a quantity")
  }
  key <- each_distinct(quantity, name_key)
  quantity <- quantity[match(key, key)]
  values <- series$columns[[values_at]]
  others <- series$columns[-c(names_at, values_at)]
  # A unit for each quantity would keep apart the rows that belong together.
  is_unit <- header_key(names(others)) %in% c("unit", "units") & vapply(others, function(column) {
    identical(column$value, column$value[match(quantity, quantity)])
  }, NA)
  for (name in names(others)[is_unit]) {
    units <- paste(ticked(quantity), "in", others[[name]]$value)[!duplicated(quantity)]
    note_reading(sprintf("%s: left out the column `%s`: %s.", table$label, name, listed(units)))
  }
  others <- others[!is_unit]
  group <- combination_ids(c(list(as.numeric(series$time)), unlist(others, recursive = FALSE)))
  row <- joined_rows(group, quantity)
  first <- which(!duplicated(row))
  check_grid_size(table$label, length(first), length(unique(quantity)))
  spread <- lapply(split(seq_along(row), factor(quantity, unique(quantity))), function(at) {
    lapply(values, function(x) replace(rep(NA_real_, length(first)), row[at], x[at]))
  })
  list(time = series$time[first], columns = c(lapply(others, lapply, `[`, first), spread))
}

check_replicates <- function(replicates) {
  is_names <- function(x) is.character(x) && length(x) > 0
  if (!is.null(replicates) && !(is.list(replicates) && all(vapply(replicates, is_names, NA)))) {
    stop_argument("replicates", "a named list of names of columns", replicates)
  }
  check_unique_names(replicates, "replicates")
  columns <- unlist(replicates, use.names = FALSE)
  if (anyDuplicated(columns)) {
    twice <- columns[duplicated(columns)][1]
    stop_trophos("argument", sprintf("`replicates` names the column `%s` more than once.", twice))
  }
}

replicate_suffix <- "[ _.(-]*[Rr][Ee][Pp](?:licate|LICATE)?[ _.-]*([0-9]+|[A-Z])[)]?$"

# For each column, the `quantity` of which it is a replicate, and the `label` of that replicate.
replicate_layout <- function(columns, replicates, table) {
  names <- names(columns)
  parts <- captured(paste0("^(.+?)(?=[ _.(-]|R)", replicate_suffix), names)
  is_observed <- lengths(columns) > 1
  quantity <- ifelse(is_observed & !is.na(parts[, 1]), parts[, 1], names)
  label <- ifelse(is_observed, parts[, 2], NA)
  for (name in names(replicates)) {
    at <- match_names(replicates[[name]], names[is_observed], "a column of numbers", "replicates")
    quantity[is_observed][at] <- name
    label[is_observed][at] <- seq_along(at)
  }
  is_bare <- is_observed & is.na(label)
  repeated <- unique(quantity[is_bare][duplicated(quantity[is_bare])])
  for (name in repeated) {
    label[is_bare & quantity == name] <- seq_len(sum(is_bare & quantity == name))
  }
  if (length(repeated) > 0) {
    note_reading(sprintf(
      "%s: columns of the same name were read as replicates: %s.", table$label,
      listed(ticked(repeated))
    ))
  }
  is_stacked <- !is.na(label)
  if (anyDuplicated(paste(quantity, label)[is_stacked]) ||
        (any(is_stacked) && "replicate" %in% names)) {
    stop_trophos("layout", sprintf("%s numbers its replicates in two ways.", table$label))
  }
  list(quantity = quantity, label = label)
}

stack_replicates <- function(series, replicates, table) {
  layout <- replicate_layout(series$columns, replicates, table)
  labels <- unique(stats::na.omit(layout$label))
  if (length(labels) == 0) {
    return(series)
  }
  n <- length(series$time)
  check_grid_size(table$label, n * length(labels), length(unique(layout$quantity)))
  is_stacked <- !is.na(layout$label)
  leading <- which(!is_stacked | !duplicated(ifelse(is_stacked, layout$quantity, NA)))
  columns <- lapply(leading, function(k) {
    column <- series$columns[[k]]
    if (length(column) == 1) {
      return(list(value = rep(column$value, each = length(labels))))
    }
    members <- if (is_stacked[k]) which(is_stacked & layout$quantity == layout$quantity[k]) else k
    at <- if (is_stacked[k]) match(layout$label[members], labels) else 1
    sapply(names(column), simplify = FALSE, function(part) {
      cells <- matrix(NA_real_, length(labels), n)
      cells[at, ] <- do.call(rbind, lapply(series$columns[members], `[[`, part))
      as.vector(cells)
    })
  })
  names(columns) <- layout$quantity[leading]
  numbers <- plain_numbers(labels)
  replicate <- list(value = rep(if (anyNA(numbers)) as.character(labels) else numbers, n))
  list(
    time = rep(series$time, each = length(labels)),
    columns = c(list(replicate = replicate), columns)
  )
}

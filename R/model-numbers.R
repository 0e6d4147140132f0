# The second pass: turns the cells that must be numbers, such as "1/10", into numbers.

resolve_numbers <- function(tables, problems) {
  wanted <- list(
    parameters = c("default", "lower", "upper"), variables = "extinct_below",
    forcings = names(tables$forcings), forcing_options = "period"
  )
  for (table in names(wanted)) {
    for (column in intersect(wanted[[table]], names(tables[[table]]))) {
      tables[[table]][[column]] <- numbers_in(tables, table, column, problems)
    }
  }
  # Initial values stay text if any of them depends on a parameter.
  trial <- new_problems()
  initial <- numbers_in(tables, "variables", "default", trial)
  if (trial$count() == 0) tables$variables$default <- initial
  check_numbers(tables, problems)
  tables
}

numbers_in <- function(tables, table, column, problems) {
  cells <- tables[[table]][[column]]
  if (column == "time" && is_date(cells)) {
    return(cells)
  }
  if (is.numeric(cells) || is.logical(cells)) {
    return(as.numeric(cells))
  }
  text <- cell_text(cells)
  text[text %in% "NA"] <- NA
  numbers <- plain_numbers(text)
  rows <- which(is.na(numbers) & !is.na(text))
  if (length(rows) == 0) {
    return(numbers)
  }
  is_word <- grepl("^[[:alpha:]][[:alnum:] _]*$", text[rows]) &
    !text[rows] %in% c("pi", "Inf", "TRUE", "FALSE")
  if (table == "forcings" && all(is_word)) {
    problems$add(
      list(table = table, row = rows[1], column = column, text = text[rows[1]]),
      sprintf("The column `%s` of the forcings has text where numbers must be.", column),
      "Leave out a column of labels, and make a missing value NA."
    )
    return(replace(numbers, rows, rows))
  }
  state <- new_lowering(problems)
  declared <- name_key(declared_names(tables)$name)
  roots <- vapply(rows, function(row) {
    place <- cell_place(tables, table, row, column, text[row])
    parsed <- parse_cell(text[row])
    named <- if (is.language(parsed)) all.vars(parsed)
    if (!any(named %in% c(declared, "time", "box", "n_boxes"))) {
      return(lower_cell(state, place, parsed))
    }
    at_place(state, place, complain(
      state, "Only numbers can stand in %s.",
      "What depends on other names belongs in the table of definitions."
    ))
  }, 0L)
  inlined <- state$nodes$inlined()
  nodes <- nodes_for_engine(expand_nodes(inlined$table))
  numbers[rows] <- engine_constants(nodes, inlined$row[roots])
  for (row in rows[is.nan(numbers[rows])]) {
    place <- cell_place(tables, table, row, column, text[row])
    problems$add(place, sprintf("The result is not a number, in %s.", place$what))
    numbers[row] <- 1
  }
  numbers
}

check_numbers <- function(tables, problems) {
  fault <- function(table, column, is_bad, message) {
    for (row in which(is_bad)) {
      place <- cell_place(tables, table, row, column, number_text(tables[[table]][[column]][row]))
      problems$add(place, sprintf(message, place$what))
    }
  }
  parameters <- tables$parameters
  fault("parameters", "default", is.na(parameters$default), "There is nothing in %s.")
  fault(
    "parameters", "lower", parameters[["lower"]] > parameters[["upper"]],
    "The upper bound is less than %s."
  )
  initial <- tables$variables$default
  if (is.numeric(initial)) {
    fault("variables", "default", !is.finite(initial), "There is no finite number in %s.")
  }
  threshold <- tables$variables[["extinct_below"]]
  fault(
    "variables", "extinct_below", threshold < 0 | threshold == Inf,
    "There must be a finite number of at least 0 in %s."
  )
}

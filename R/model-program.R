# The third pass: lowers all expressions of the tables into one program for the engine.

# Where a cell is, and how a message speaks of it.
cell_place <- function(tables, table, row, column, text = tables[[table]][[column]][row]) {
  x <- tables[[table]]
  name <- x[["name"]][row]
  what <- switch(table,
    processes = {
      title <- stats::na.omit(c(name, x[["description"]][row]))
      process <- paste("process", if (length(title) > 0) quoted(shortened(title[1], 60)) else row)
      part <- if (column == "rate") "the rate of" else sprintf("the factor of `%s` in", column)
      paste(part, process)
    },
    definitions = sprintf("the definition of `%s`", name),
    functions = sprintf("the function `%s`", name),
    events = sprintf("`%s` of event %d", column, row),
    forcings = sprintf("the column `%s`", column),
    if (column %in% c("lower", "upper")) {
      sprintf("the %s bound of `%s`", column, name)
    } else {
      sprintf("the %s of `%s`", if (column == "default") column else ticked(column), name)
    }
  )
  list(table = table, row = row, column = column, text = text, what = what)
}

lower_tables <- function(tables, problems) {
  state <- new_lowering(problems)
  declare_leaves(tables, state)
  declare_functions(tables, state)
  definitions <- lower_definitions(tables, state)
  column <- function(table, column, rows = seq_len(NROW(tables[[table]]))) {
    lower_column(tables, table, column, rows, state)
  }
  initial <- rep(NA_integer_, nrow(tables$variables))
  if (is.character(tables$variables$default)) {
    rows <- which(is.na(plain_numbers(tables$variables$default)))
    initial[rows] <- column("variables", "default", rows)
    check_fixed(tables, "variables", "default", initial, state)
  }
  variables <- tables$variables$name
  cells <- lapply(variables, function(name) which(tables$processes[[name]] != "0"))
  program <- list(
    initial = initial, definitions = definitions, rates = column("processes", "rate"),
    stoichiometry = list(
      process = as.integer(unlist(cells)), variable = rep(seq_along(variables), lengths(cells)),
      factor = as.integer(unlist(Map(column, "processes", variables, cells)))
    ),
    events = lower_events(tables, state),
    extinct_below = tables$variables[["extinct_below"]] %||% rep(NA_real_, length(variables)),
    forcings = forcing_series(tables, problems)
  )
  c(program, list(nodes = state$nodes$table()))
}

# The rows of the parameters that no expression names.
unread_parameters <- function(program) {
  nodes <- program$nodes
  read <- unlist(use.names = FALSE, c(
    nodes[c("a", "b", "c")], program[c("initial", "definitions", "rates")],
    program$stoichiometry["factor"], program$events[c("value", "time", "every", "when")]
  ))
  nodes$value[setdiff(which(nodes$kind == "parameter"), read)]
}

# Plain numbers, most of a stoichiometry, need no parser.
lower_column <- function(tables, table, column, rows, state) {
  text <- as_text(tables[[table]][[column]][rows])
  numbers <- plain_numbers(text)
  vapply(seq_along(rows), function(k) {
    if (!is.na(numbers[k])) {
      return(constant_node(state, numbers[k]))
    }
    lower_cell(state, cell_place(tables, table, rows[k], column, text[k]))
  }, 0L)
}

# The keys of a table's names, with NA for those that are at fault and have been reported.
usable_keys <- function(names) {
  replace(name_key(as.character(names)), nchar(names) > model_limits$name, NA)
}

declare_leaves <- function(tables, state) {
  declared <- declared_names(tables)
  state$known <- as.character(stats::na.omit(declared$name))
  keys <- usable_keys(declared$name)
  kinds <- c(variables = "variable", parameters = "parameter", forcings = "forcing")
  uses <- c(variables = uses_state, parameters = uses_fixed, forcings = uses_stepped_time)
  for (k in which(declared$table != "definitions" & !is.na(keys))) {
    table <- declared$table[k]
    state$names[[keys[k]]] <-
      state$nodes$add(kinds[[table]], number = declared$row[k], use = uses[[table]])
  }
}

declare_functions <- function(tables, state) {
  keys <- usable_keys(tables$functions$name)
  for (row in which(!is.na(keys))) {
    place <- cell_place(tables, "functions", row, "code")
    state$functions[[keys[row]]] <- list(code = read_function(place, state), place = place)
  }
}

lower_definitions <- function(tables, state) {
  keys <- usable_keys(tables$definitions$name)
  rows <- which(!is.na(keys) & !duplicated(keys))
  state$definitions <- stats::setNames(lapply(rows, function(row) {
    place <- cell_place(tables, "definitions", row, "expression")
    list(place = place, parsed = if (!is.na(place$text)) parse_cell(place$text))
  }), keys[rows])
  for (key in in_order_of_need(state$definitions)) lower_name(key, state, NULL)
  # A function that nothing calls is checked all the same.
  for (key in sort(names(state$functions))) {
    fun <- state$functions[[key]]
    arguments <- vapply(names(fun$code[[2]]), function(name) constant_node(state, 1), 0L)
    at_place(state, fun$place, inline_function(key, fun, arguments, state))
    for (default in Filter(is.call, as.list(fun$code[[2]]))) {
      at_place(state, fun$place, lower(default, state, list(locals = as.list(arguments))))
    }
  }
  vapply(keys[rows], lower_name, 0L, state, NULL, USE.NAMES = FALSE)
}

# Each after those that it reads, so that a long chain of definitions is no deep nesting.
in_order_of_need <- function(definitions) {
  keys <- as.character(names(definitions))
  needs <- lapply(definitions, function(definition) {
    if (is.language(definition$parsed)) intersect(all.vars(definition$parsed), keys)
  })
  reader <- rep(seq_along(keys), lengths(needs))
  needed <- match(unlist(needs), keys)
  order <- integer()
  repeat {
    ready <- setdiff(seq_along(keys), c(order, reader[!needed %in% order]))
    if (length(ready) == 0) break
    order <- c(order, ready)
  }
  keys[union(order, seq_along(keys))]
}

check_fixed <- function(tables, table, column, nodes, state) {
  for (row in which(state$nodes$uses(nodes) > uses_fixed)) {
    place <- cell_place(tables, table, row, column)
    state$problems$add(place, sprintf(
      "Only parameters can stand in %s: no variable, forcing or `time`.", place$what
    ))
  }
}

lower_events <- function(tables, state) {
  events <- tables$events
  rows <- seq_len(NROW(events))
  has <- function(column) !is.na(events[[column]] %||% rep(NA, length(rows)))
  optional <- function(column) {
    given <- which(has(column))
    nodes <- lower_column(tables, "events", column, given, state)
    replace(rep(NA_integer_, length(rows)), given, nodes)
  }
  fault <- function(is_bad, column, message, candidates = NULL) {
    for (row in which(is_bad)) {
      text <- as_text(events[[column]][row])
      hint <- if (length(text) > 0) suggest_name(text, candidates)
      state$problems$add(list(table = "events", row = row, column = column), paste0(
        message, if (!is.null(candidates)) sprintf(" `%s`", text), "."
      ), hint)
    }
  }
  variables <- tables$variables$name
  lowered <- list(
    variable = match(name_key(as.character(events$variable)), name_key(variables)),
    action = match(tolower(events$action), event_actions),
    value = lower_column(tables, "events", "value", rows, state),
    time = optional("time"), every = optional("every"), when = optional("when")
  )
  fault(is.na(lowered$variable), "variable", "Unknown variable", variables)
  fault(is.na(lowered$action), "action", "Unknown action", event_actions)
  fault(has("time") == has("when"), "when", "An event needs either a `time` or a `when`")
  fault(has("every") & !has("time"), "every", "`every` needs the `time` of the first event")
  fault(plain_numbers(as_text(events[["every"]])) <= 0, "every", "`every` must be above 0")
  check_fixed(tables, "events", "time", lowered$time, state)
  check_fixed(tables, "events", "every", lowered$every, state)
  lowered
}

# Walks a parsed expression and writes its nodes. Nothing is ever evaluated by R.
#
# `state` is the environment of one pass: the `nodes`, the `problems`, the `place` being read, and
# the model's `names`, `definitions` and `functions` by key. `scope` holds the `locals` of a
# function's body, and says whether that function `is_ours`.

new_lowering <- function(problems) {
  state <- new.env(parent = emptyenv())
  state$nodes <- new_nodes()
  state$problems <- problems
  state$names <- new.env(parent = emptyenv())
  state$functions <- new.env(parent = emptyenv())
  state$inlined <- new.env(parent = emptyenv())
  state$definitions <- list()
  state$open <- character()
  state$depth <- 0L
  state
}

constant_node <- function(state, number) state$nodes$add("constant", number = number)

# Notes a mistake, and gives a node to go on with. `message` has a %s for the place.
complain <- function(state, message, hints = NULL, kind = "model") {
  # Not sprintf(): the message may quote a user's "%".
  regmatches(message, regexpr("%s(?!.*%s)", message, perl = TRUE)) <- state$place$what
  state$problems$add(state$place, message, hints, kind)
  constant_node(state, 1)
}

# Reads from another place for the length of `code`.
at_place <- function(state, place, code) {
  outer <- state$place
  state$place <- place
  on.exit(state$place <- outer)
  code
}

lower_cell <- function(state, place, parsed = parse_cell(place$text)) {
  at_place(state, place, {
    if (is.na(place$text)) {
      complain(state, "There is nothing in %s.")
    } else if (inherits(parsed, "parse_failure")) {
      complain(state, "Cannot read %s.", paste0("As R code, ", key_text(unclass(parsed)), "."))
    } else {
      lower(parsed, state, NULL)
    }
  })
}

lower <- function(expr, state, scope) {
  if (missing(expr) || identical(expr, quote(expr = ))) { # nolint: spaces_inside_linter.
    return(complain(state, "An argument is empty in %s."))
  }
  if (is.symbol(expr)) {
    return(lower_name(as.character(expr), state, scope))
  }
  if (!is.call(expr)) {
    is_valid <- (is.numeric(expr) || is.logical(expr)) && !is.na(expr)
    if (is_valid) {
      return(constant_node(state, as.numeric(expr)))
    }
    return(complain(state, paste(shortened(deparse(expr)[1], 40), "is not a number, in %s.")))
  }
  if (state$depth >= model_limits$nesting) {
    message <- paste("There are more than", model_limits$nesting, "levels of nesting in %s.")
    return(complain(state, message, kind = "limit"))
  }
  state$depth <- state$depth + 1L
  walk <- if (is_arithmetic(expr)) lower_chain else lower_call
  node <- walk(expr, state, scope)
  state$depth <- state$depth - 1L
  node
}

is_arithmetic <- function(expr) {
  is.call(expr) && length(expr) == 3 && is.symbol(expr[[1]]) &&
    as.character(expr[[1]]) %in% c("+", "-", "*", "/")
}

# A long sum leans to the left. A loop reads it, so that its length is no nesting.
lower_chain <- function(expr, state, scope) {
  ops <- character()
  terms <- list()
  repeat {
    ops[length(ops) + 1] <- as.character(expr[[1]])
    terms[length(ops)] <- list(expr[[3]])
    if (!is_arithmetic(expr[[2]])) break
    expr <- expr[[2]]
  }
  node <- lower(expr[[2]], state, scope)
  for (k in rev(seq_along(ops))) {
    node <- state$nodes$add(ops[k], node, lower(terms[[k]], state, scope))
  }
  node
}

lower_name <- function(key, state, scope) {
  node <- scope$locals[[key]]
  if (is.null(node) && !isTRUE(scope$is_ours)) {
    node <- state$names[[key]]
    if (is.null(node) && key %in% names(state$definitions)) node <- lower_definition(key, state)
  }
  node %||% switch(key,
    pi = constant_node(state, pi),
    time = state$nodes$add("time", use = uses_time),
    box = ,
    n_boxes = state$nodes$add(key, use = uses_fixed),
    {
      name <- key_text(key)
      known <- c(key_text(as.character(names(scope$locals))), state$known, "time")
      hints <- c(suggest_name(name, known), suggest_product(name, known))
      complain(state, paste0("Unknown name `", name, "` in %s."), hints)
    }
  )
}

# For a name that is two known ones run together, as `mG` is.
suggest_product <- function(name, known) {
  heads <- known[startsWith(name, known)]
  tails <- substring(rep(name, length(heads)), nchar(heads) + 1)
  at <- which(tails %in% known)[1]
  if (!is.na(at)) sprintf("For a product, write `%s * %s`.", heads[at], tails[at])
}

lower_definition <- function(key, state) {
  definition <- state$definitions[[key]]
  if (key %in% state$open) {
    cycle <- key_text(c(state$open[match(key, state$open):length(state$open)], key))
    path <- paste(ticked(sub("[(][)]$", "", cycle)), collapse = " -> ")
    return(complain(state, paste0("There is a cycle of definitions, ", path, ", in %s.")))
  }
  state$open <- c(state$open, key)
  node <- lower_cell(state, definition$place, definition$parsed)
  state$open <- state$open[-length(state$open)]
  state$names[[key]] <- node
  node
}

lower_call <- function(expr, state, scope) {
  if (!is.symbol(expr[[1]])) {
    return(refuse_call(deparse(expr[[1]])[1], state))
  }
  key <- as.character(expr[[1]])
  is_ours <- isTRUE(scope$is_ours)
  args <- as.list(expr)[-1]
  if (is_ours && key == ".op") {
    nodes <- lapply(args[-1], lower, state, scope)
    return(do.call(state$nodes$add, c(args[1], nodes)))
  }
  own <- if (!is_ours) state$functions[[key]]
  if (key == "{" || is_if(expr)) {
    return(lower_statements(list(expr), state, scope))
  }
  is_known <- !is.null(own) || key %in% c("(", "+", "-", "left", "right") ||
    key %in% c(names(primitives), names(folds), names(derived_functions))
  if (!is_known) {
    return(refuse_call(key_text(key), state))
  }
  nodes <- stats::setNames(integer(length(args)), names(args))
  for (k in seq_along(args)) nodes[k] <- lower(args[[k]], state, scope)
  if (!is.null(own)) {
    inline_function(key, own, nodes, state)
  } else if (key %in% names(derived_functions)) {
    inline_function(key, list(code = derived_functions[[key]], is_ours = TRUE), nodes, state)
  } else {
    lower_operation(key, nodes, state)
  }
}

refuse_call <- function(name, state) {
  known <- c(key_text(names(state$functions)), allowed_functions())
  complain(
    state, paste0("`", shortened(name, 40), "` is not a function that a model may use, in %s."),
    c(
      if (name %in% state$known) sprintf("For a product, write `%s * (...)`.", name),
      if (grepl("^[[:alpha:].]", name)) suggest_name(name, known),
      "?trophos_expressions lists the functions."
    )
  )
}

lower_operation <- function(key, nodes, state) {
  counts <- switch(key, left = , right = 1:2, "(" = , "+" = , "-" = 1, primitives[key])
  fits <- if (key %in% names(folds)) length(nodes) > 0 else length(nodes) %in% counts
  if (!fits || !all(names(nodes) %in% c("", "x"))) {
    wanted <- if (anyNA(counts)) "one or more" else listed(counts, last = "or")
    message <- paste0("`", key, "` takes ", wanted, " unnamed argument(s), in %s.")
    return(complain(state, message))
  }
  nodes <- unname(nodes)
  add <- state$nodes$add
  if (key == "==") check_equality(nodes, state)
  if (key %in% names(folds)) {
    return(Reduce(function(a, b) add(folds[[key]], a, b), nodes))
  }
  switch(key, "(" = , "+" = nodes, "-" = add("neg", nodes), add(key, nodes[1], nodes[2]))
}

# What changes smoothly equals a number for no length of time.
check_equality <- function(nodes, state) {
  uses <- bitwOr(state$nodes$uses(nodes[1]), state$nodes$uses(nodes[2]))
  if (identical(state$place$column, "when") && bitwAnd(uses, uses_time + uses_state) > 0) {
    complain(
      state, "An exact equality would be stepped over, in %s.",
      "Use `>=` or `<=`; for a time, use the columns `time` and `every`."
    )
  } else if (bitwAnd(uses, uses_time) > 0) {
    complain(
      state, "An equality on `time` holds for an instant only, so it has no effect in %s.",
      "For a sudden change use the table of `events`; for a pulse, `time >= a & time < b`.",
      kind = "warning"
    )
  }
}

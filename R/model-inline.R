# Lowers functions: binds their arguments, and turns their statements into one expression. Each is
# lowered once, and the engine copies it for each call.

# The `function(...)` in a cell, with or without `name <-` before it, or NULL after a complaint.
read_function <- function(place, state) {
  code <- if (!is.na(place$text)) parse_cell(place$text)
  if (is.null(code) || inherits(code, "parse_failure")) {
    lower_cell(state, place, code)
    return(NULL)
  }
  if (is_call_to(code, c("<-", "=")) && length(code) == 3 && is.symbol(code[[2]])) code <- code[[3]]
  if (is_call_to(code, "function") && length(code) >= 3 && is.pairlist(code[[2]]) &&
        !"..." %in% names(code[[2]])) {
    return(code)
  }
  at_place(state, place, complain(
    state, "Expected `function(x, ...) ...`, with a name for each argument, in %s."
  ))
  NULL
}

# `fun` has the parsed `code` and, if it is a user's, its `place`.
call_function <- function(key, fun, nodes, state) {
  if (is.null(fun$code)) {
    return(constant_node(state, 1))
  }
  if (!is.null(fun$place) && paste0(key, "()") %in% state$open) {
    return(complain(state, paste0("The function `", key_text(key), "` calls itself, in %s.")))
  }
  given <- bind_arguments(key, fun$code[[2]], nodes, state)
  if (is.null(given)) {
    return(constant_node(state, 1))
  }
  formals <- names(fun$code[[2]])
  at <- match(formals, given, 0L)
  body <- function_body(key, fun, formals[at > 0], state)
  state$nodes$add("call", nodes[at], body, state$place)
}

# The number of the function's body for calls that give the arguments `given`.
function_body <- function(key, fun, given, state) {
  is_ours <- is.null(fun$place)
  label <- paste(c(key, is_ours, match(given, names(fun$code[[2]]))), collapse = " ")
  if (is.null(state$bodies[[label]])) {
    outer <- state$open
    if (!is_ours) state$open <- c(outer, paste0(key, "()"))
    state$bodies[[label]] <- at_place(state, fun$place %||% state$place, {
      state$nodes$new_body(lower_body(fun$code, given, is_ours, state), is_ours)
    })
    state$open <- outer
  }
  state$bodies[[label]]
}

lower_body <- function(code, given, is_ours, state) {
  locals <- lapply(seq_along(given), function(k) state$nodes$add("argument", number = k))
  scope <- list(locals = stats::setNames(locals, given), is_ours = is_ours)
  for (name in setdiff(names(code[[2]]), given)) {
    scope$locals[[name]] <- lower(code[[2]][[name]], state, scope)
  }
  lower_statement(code[[3]], state, scope, may_return = TRUE)
}

# The name of each argument: by exact name, then by position. NULL after a complaint.
bind_arguments <- function(key, formals, nodes, state) {
  known <- as.character(names(formals))
  given <- names(nodes) %||% character(length(nodes))
  is_named <- nzchar(given)
  given[!is_named] <- known[!known %in% given][seq_len(sum(!is_named))]
  is_whole <- all(has_default(formals[!known %in% given]))
  if (is_whole && all(given %in% known) && !anyDuplicated(given)) {
    return(given)
  }
  unknown <- key_text(setdiff(given[is_named], known))
  call <- sprintf("%s(%s)", key_text(key), toString(key_text(known)))
  complain(state, paste0("The arguments do not fit `", call, "`, in %s."), c(
    if (length(unknown) > 0) suggest_likely_name(unknown[1], key_text(known)),
    if (any(unknown %in% state$known)) "To compare two values, write `==`."
  ))
  NULL
}

# The value of a statement: that of the first return() reached, or else of the last one within it.
lower_statement <- function(expr, state, scope, may_return = FALSE) {
  flow <- run_statement(expr, state, scope, may_return, is_last = TRUE)
  if (isTRUE(flow$ends)) {
    return(flow$value)
  }
  complain(state, "A branch gives no value, as where `if` has no `else`, in %s.")
}

is_if <- function(expr) is_call_to(expr, "if") && length(expr) %in% 3:4

# Only a function's body has locals.
is_assignment <- function(expr, scope) {
  !is.null(scope) && is_call_to(expr, c("<-", "=")) && length(expr) == 3 && is.symbol(expr[[2]])
}

# What a statement does: the `locals` after it, whether it `ends` the function (TRUE, FALSE, or the
# node of a condition), and with which `value` if it does.
run_statement <- function(expr, state, scope, may_return, is_last) {
  ending <- function(value) list(locals = scope$locals, ends = TRUE, value = value)
  if (is_call_to(expr, "{")) {
    return(run_block(as.list(expr)[-1], state, scope, may_return, is_last))
  }
  if (is_if(expr)) {
    test <- lower(expr[[2]], state, scope)
    yes <- run_statement(expr[[3]], state, scope, may_return, is_last)
    otherwise <- if (length(expr) == 4) expr[[4]] else call("{")
    no <- run_statement(otherwise, state, scope, may_return, is_last)
    return(merge_branches(test, yes, no, state))
  }
  if (may_return && is_call_to(expr, "return") && length(expr) == 2) {
    return(ending(lower(expr[[2]], state, scope)))
  }
  before <- state$problems$count()
  node <- lower(if (is_assignment(expr, scope)) expr[[3]] else expr, state, scope)
  if (is_last) {
    return(ending(node))
  }
  if (is_assignment(expr, scope)) {
    scope$locals[[as.character(expr[[2]])]] <- node
  } else if (state$problems$count() == before) {
    # As where the rest of a sum was put on a new line.
    complain(state, paste0("The value of `", key_text(deparse(expr)[1]), "` is not used, in %s."))
  }
  list(locals = scope$locals, ends = FALSE)
}

run_block <- function(statements, state, scope, may_return, is_last) {
  exits <- list()
  flow <- list(locals = scope$locals, ends = FALSE)
  for (k in seq_along(statements)) {
    if (!isFALSE(flow$ends)) exits[[length(exits) + 1]] <- flow
    if (k > 1 && !is.null(scope)) scope$locals <- flow$locals
    gives_value <- is_last && k == length(statements)
    flow <- run_statement(statements[[k]], state, scope, may_return, gives_value)
    if (isTRUE(flow$ends)) break
  }
  # An earlier return() comes before all that follows it.
  for (exit in rev(exits)) {
    flow <- merge_branches(exit$ends, list(ends = TRUE, value = exit$value), flow, state)
  }
  flow
}

merge_branches <- function(test, yes, no, state) {
  select <- function(a, b) {
    if (is.null(a) || is.null(b) || a == b) a %||% b else state$nodes$add("select", c(test, a, b))
  }
  as_node <- function(ends) if (is.logical(ends)) constant_node(state, ends) else ends
  ends <- if (identical(yes$ends, no$ends)) {
    yes$ends
  } else if (isTRUE(yes$ends) && isFALSE(no$ends)) {
    test
  } else {
    select(as_node(yes$ends), as_node(no$ends))
  }
  locals <- if (isTRUE(yes$ends)) {
    no$locals
  } else if (isTRUE(no$ends)) {
    yes$locals
  } else {
    merge_locals(yes$locals, no$locals, select, state)
  }
  list(locals = locals, ends = ends, value = select(yes$value, no$value))
}

# A local that only one branch sets is unknown afterwards, unless the model has that name.
merge_locals <- function(yes, no, select, state) {
  for (name in setdiff(union(names(yes), names(no)), intersect(names(yes), names(no)))) {
    outer <- model_node(name, state)
    yes[[name]] <- yes[[name]] %||% outer
    no[[name]] <- no[[name]] %||% outer
  }
  both <- intersect(names(yes), names(no))
  Map(select, yes[both], no[both])
}

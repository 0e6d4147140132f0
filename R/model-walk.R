# Walks over a parsed expression.

has_default <- function(formals) !vapply(formals, is_empty_argument, NA)

is_empty_argument <- function(x) is.symbol(x) && !nzchar(x)

is_call_to <- function(expr, names) {
  is.call(expr) && is.symbol(expr[[1]]) && as.character(expr[[1]]) %in% names
}

# The `parts` of an expression, each after the call that holds it, which is its `parent`. `counts`
# has the number of arguments of each call that the walk `enters()`, and NA for all else. A loop
# finds them, since R's stack would not hold a long sum or a deep nesting.
expression_parts <- function(expr, enters = function(call) TRUE) {
  pending <- list(expr)
  above <- 0L
  top <- 1L
  parts <- list()
  counts <- parent <- integer()
  n <- 0L
  while (top > 0L) {
    n <- n + 1L
    parts[n] <- pending[top]
    parent[n] <- above[top]
    top <- top - 1L
    counts[n] <- NA
    if (is.call(parts[[n]]) && enters(parts[[n]])) {
      counts[n] <- length(parts[[n]]) - 1L
      at <- top + seq_len(counts[n])
      pending[at] <- as.vector(parts[[n]], "list")[-1L]
      above[at] <- n
      top <- top + counts[n]
    }
  }
  list(parts = parts, counts = counts, parent = parent)
}

# Works from the leaves to the root, and from left to right. `join(call, values)` gives the value of
# a call that is entered, from the list of those of its arguments, and `leaf()` that of all else.
fold_expression <- function(expr, leaf, join, enters = function(call) TRUE) {
  walk <- expression_parts(expr, enters)
  parts <- walk$parts
  counts <- walk$counts
  values <- list()
  top <- 0L
  for (k in rev(seq_along(parts))) {
    if (is.na(counts[k])) {
      value <- leaf(parts[[k]])
    } else {
      top <- top - counts[k]
      value <- join(parts[[k]], values[top + seq_len(counts[k])])
    }
    top <- top + 1L
    values[[top]] <- value
  }
  values[[1]]
}

# A call, a pair of brackets and an `if` with its braces are each one level. An operator is none,
# but for a sign directly within a sign or a power, and a power directly within a power.
nesting_depth <- function(expr) {
  walk <- expression_parts(expr)
  is_call <- !is.na(walk$counts)
  head <- character(length(is_call))
  head[is_call] <- vapply(walk$parts[is_call], function(call) {
    if (is.symbol(call[[1]])) as.character(call[[1]]) else "("
  }, "")
  is_operator <- head %in% c(setdiff(names(binding), c("if", "atom")), "<-", "=")
  leans_right <- is_operator & (walk$counts == 1 | head %in% c("^", "<-", "="))
  in_parent <- function(x) c(FALSE, x)[walk$parent + 1]
  is_free <- head %in% c("function", "return") |
    head == "{" & in_parent(head %in% c("if", "function"))
  is_repeat <- leans_right & in_parent(leans_right) & !(head == "^" & in_parent(head != "^"))
  level <- as.integer(is_call & !is_free & (!is_operator | is_repeat))
  for (k in which(is_call)[-1]) level[k] <- level[k] + level[walk$parent[k]]
  max(level)
}

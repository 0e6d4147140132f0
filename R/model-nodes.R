# The table of operations that expressions are lowered to. A node is its row's number.

# What a node depends on, as bits. A comparison or a rounding makes the time or the state "stepped",
# which multiplies its bit by 4.
uses_fixed <- 1L
uses_time <- 2L
uses_state <- 4L
uses_stepped_time <- 8L

new_nodes <- function() {
  kind <- character()
  first <- second <- third <- uses <- integer()
  value <- numeric()
  n <- 0L
  add <- function(op, a = NA_integer_, b = NA_integer_, c = NA_integer_, number = NA_real_,
                  use = 0L) {
    # The arguments may add nodes of their own.
    force(a)
    force(b)
    force(c)
    if (n >= model_limits$operations) {
      stop_trophos("limit", sprintf(
        "With its functions inlined, the model has more than %s, which is the limit.",
        counted(model_limits$operations, "operation")
      ))
    }
    if (!is.na(a)) use <- bitwOr(use, uses[a])
    if (!is.na(b)) use <- bitwOr(use, uses[b])
    if (!is.na(c)) use <- bitwOr(use, uses[c])
    if (use > uses_fixed && op %in% c("<", "<=", "==", "floor", "rint")) {
      smooth <- bitwAnd(use, uses_time + uses_state)
      use <- bitwOr(use - smooth, smooth * 4L)
    }
    n <<- n + 1L
    kind[n] <<- op
    first[n] <<- a
    second[n] <<- b
    third[n] <<- c
    value[n] <<- number
    uses[n] <<- use
    n
  }
  list(
    add = add,
    uses = function(node) uses[node],
    table = function() list(kind = kind, a = first, b = second, c = third, value = value)
  )
}

# The engine takes the kinds as numbers.
nodes_for_engine <- function(table) {
  table$kinds <- unique(table$kind)
  table$kind <- match(table$kind, table$kinds)
  table
}

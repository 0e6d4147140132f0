#' Totals that a model conserves
#'
#' Finds the weighted sums of variables that no process changes, such as the nutrient in a closed
#' vessel. [equilibria()] and [bifurcations()] take them into account by themselves.
#'
#' The rates of change are multiplied out, and a total is conserved if the terms cancel. So factors
#' may be expressions of parameters and variables, and the answer holds for these `values`: with a
#' dilution rate of 0 a chemostat conserves its nutrient. A variable that an event changes is in no
#' total. A cancellation that needs more algebra, as between `x / (1 + x)` and `1 / (1 + x)`, is
#' not seen. Weights are non-negative wherever such a choice exists, and each total has as few
#' variables as it can.
#'
#' @inheritParams run_model
#' @return A data frame of class `trophos_totals` with a row for each total: `.total` (the sum, as
#'   text), `.value` (at the initial state) and the weight of each variable. It has no rows if
#'   nothing is conserved. Its `plot()` shows each variable's share of each total at the start.
#' @seealso [check_balance()]
#' @examples
#' chemostat <- example_model("chemostat")
#' conserved_totals(chemostat)
#' conserved_totals(chemostat, values = c(tau = Inf)) # no flow
#' @export
conserved_totals <- function(model, values = NULL) {
  compiled <- compiled(model)
  check_model_size(compiled, 2000, "Finding conserved totals")
  inputs <- model_inputs(model, values, compiled)
  weights <- with_engine(engine_totals(compiled$handle, inputs))
  if (!all(is.finite(weights))) {
    stop_trophos("argument", "A factor or a rate constant is not finite at these values.")
  }
  weights <- readable_weights(weights)
  initial <- initial_state(compiled, inputs)
  text <- vapply(seq_len(nrow(weights)), function(k) sum_text(weights[k, ], names(initial)), "")
  totals <- new_frame(
    c(list(.total = text, .value = drop(weights %*% initial)), columns_of(weights, names(initial))),
    "trophos_totals"
  )
  attr(totals, "initial") <- initial
  totals
}

# The same span, from non-negative rows as far as they go.
readable_weights <- function(basis) {
  if (nrow(basis) == 0) {
    return(basis)
  }
  candidates <- rbind(non_negative_sums(basis), basis)
  scaled <- t(candidates) / pmax(apply(abs(candidates), 2, max), .Machine$double.xmin)
  chosen <- candidates[qr(scaled, tol = 1e-10)$pivot[seq_len(nrow(basis))], , drop = FALSE]
  first <- apply(chosen != 0, 1, which.max)
  chosen <- chosen / chosen[cbind(seq_along(first), first)]
  for (k in seq_along(first)) {
    # Small whole numbers read best, as in a chemical formula.
    is_whole <- function(times) all(abs(chosen[k, ] * times - round(chosen[k, ] * times)) < 1e-12)
    times <- Find(is_whole, 1:4)
    if (!is.null(times) && all(abs(chosen[k, chosen[k, ] != 0]) > 0.1)) {
      chosen[k, ] <- round(chosen[k, ] * times)
    }
  }
  chosen[order(first), , drop = FALSE]
}

# The non-negative combinations with the fewest variables, by Farkas's elimination (Martinez and
# Silva 1982). Each row of `rays` starts with a 1 where the others have 0.
non_negative_sums <- function(rays, most = 500) {
  done <- colSums(rays < 0) == 0
  for (j in which(!done)) {
    pairs <- expand.grid(up = which(rays[, j] > 0), down = which(rays[, j] < 0))
    pairs <- utils::head(pairs, most)
    up <- rays[pairs$up, , drop = FALSE] / rays[pairs$up, j]
    sums <- up - rays[pairs$down, , drop = FALSE] / rays[pairs$down, j]
    sums[abs(sums) <= 1e-12 * abs(up)] <- 0
    rays <- rbind(rays[rays[, j] >= 0, , drop = FALSE], sums)
    done[j] <- TRUE
    used <- rays[, done, drop = FALSE] != 0
    holds <- used %*% t(used) == rep(rowSums(used), each = nrow(used))
    is_minimal <- rowSums(holds & (!t(holds) | lower.tri(holds))) == 0
    rays <- utils::head(rays[is_minimal, , drop = FALSE], most)
  }
  rays[order(rowSums(rays != 0)), , drop = FALSE]
}

sum_text <- function(weights, names) {
  used <- weights != 0
  size <- sprintf("%.7g", abs(weights[used]))
  terms <- paste0(ifelse(size == "1", "", paste(size, "* ")), names[used])
  sub("^[+] ", "", paste(ifelse(weights[used] > 0, "+", "-"), terms, collapse = " "))
}

#' @export
print.trophos_totals <- function(x, ..., digits = 7) {
  if (!all(c(".total", ".value") %in% names(x))) {
    return(NextMethod())
  }
  warn_of_dots(...)
  check_number(digits, min = 1, max = 22, whole = TRUE)
  writeLines(if (nrow(x) == 0) {
    "No total is conserved."
  } else {
    c(counted(nrow(x), "conserved total"), sprintf("  %s = %.*g", x$.total, digits, x$.value))
  })
  invisible(x)
}

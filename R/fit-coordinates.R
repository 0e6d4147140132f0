# The table of what is searched. A row has a `name`, its `kind`, the engine's `input` that it sets,
# and the `series` that it is for (NA for all); its bounds and their sources; the `knee` of its
# axis; the `guess` that the user gave; and the range `from` and `to` of random starts.

with_coordinates <- function(problem, asked, compiled) {
  estimate <- asked$estimate
  if (is.numeric(estimate)) {
    for (s in seq_along(problem$start)) {
      given <- model_inputs(problem$model, estimate, compiled)
      at <- inputs_named(names(estimate), compiled, "estimate")
      problem$inputs[at, s] <- given[at]
    }
    estimate <- names(estimate)
  }
  varied <- inputs_named(asked$vary %||% character(), compiled, "vary")
  if (length(varied) > 0 && is.null(problem$by)) stop_trophos("argument", "`vary` needs `by`.")
  inputs <- if (is.null(estimate)) {
    union(estimated_by_default(problem, asked$values, compiled), varied)
  } else {
    union(inputs_named(estimate, compiled, "estimate"), varied)
  }
  n_parameters <- length(compiled$parameters)
  if (problem$error == "process") {
    named <- if (is.null(estimate)) varied else inputs
    if (any(named > n_parameters)) {
      inform_trophos("unused", sprintf(
        "Under process error predictions start from the data, so the initial %s is not estimated.",
        listed(ticked(compiled$inputs[named[named > n_parameters]]), last = "or")
      ))
    }
    inputs <- inputs[inputs <= n_parameters]
  }
  fixed <- inputs_named(names_set_by(asked$values, problem$by, compiled), compiled, "values")
  if (any(fixed %in% inputs)) {
    inform_trophos("unused", sprintf(
      "`values` gives only a first guess of %s, which `estimate` or `vary` also names.",
      listed(ticked(compiled$inputs[intersect(fixed, inputs)]))
    ))
  }
  is_own <- !is.null(problem$by) & (inputs > n_parameters | inputs %in% varied)
  n_series <- length(problem$start)
  input <- c(sort(inputs[!is_own]), rep(sort(inputs[is_own]), n_series))
  series <- c(rep(NA, sum(!is_own)), rep(seq_len(n_series), each = sum(is_own)))
  name <- compiled$inputs[input]
  rows <- list(
    name = ifelse(is.na(series), name, sprintf("%s[%s]", name, problem$labels[series] %||% "")),
    kind = ifelse(input <= n_parameters, "parameter", "initial"), input = input, series = series,
    guess = input_values(problem, compiled)[cbind(input, pmax(series, 1, na.rm = TRUE))]
  )
  rows$guess[!is.finite(rows$guess)] <- 1
  rows <- with_bounds(rows, problem, asked, compiled)
  problem$coordinates <- if (problem$error == "both") with_filter_rows(rows, problem) else rows
  problem
}

inputs_named <- function(names, compiled, argument) {
  if (!is.character(names)) stop_argument(argument, "a character vector of names", names)
  unique(as.integer(unlist(compiled$targets[match_values(names, compiled, argument)])))
}

# The inputs of each series, with the values of those initial values that are expressions.
input_values <- function(problem, compiled) {
  inputs <- problem$inputs[seq_along(compiled$inputs), , drop = FALSE]
  initial <- length(compiled$parameters) + seq_len(problem$n_variables)
  for (s in which(is.na(colSums(inputs[initial, , drop = FALSE])))) {
    inputs[initial, s] <- initial_state(compiled, inputs[, s])
  }
  inputs
}

# All but what `values` fixes, infinite or unused parameters, initial values that are expressions,
# and those that are 0 and not observed to be otherwise.
estimated_by_default <- function(problem, values, compiled) {
  cells <- problem$cells
  n_parameters <- length(compiled$parameters)
  initial <- problem$inputs[n_parameters + seq_len(problem$n_variables), 1]
  is_first <- cells$time == problem$start[cells$series]
  seen <- cells$channel[is_first & cells$value != 0 & cells$side == 0]
  is_free <- !is.na(initial) & (initial != 0 | seq_along(initial) %in% seen)
  fixed <- inputs_named(names_set_by(values, problem$by, compiled), compiled, "values")
  is_finite <- is.finite(problem$inputs[seq_len(n_parameters), 1])
  setdiff(which(c(is_finite, is_free)), c(fixed, compiled$unread))
}

# The user's bound for each row, or NA. A name with its series comes before the plain name.
given_bounds <- function(bounds, rows, compiled, argument) {
  bounds <- check_values(bounds, argument)
  result <- rep(NA_real_, length(rows$name))
  is_exact <- names(bounds) %in% rows$name[!is.na(rows$series)]
  plain <- bounds[!is_exact]
  at <- match_values(names(plain), compiled, argument)
  is_idle <- !vapply(compiled$targets[at], function(inputs) any(inputs %in% rows$input), NA)
  if (any(is_idle)) {
    inform_trophos("unused", sprintf(
      "The bounds of %s are not used, as only what is estimated has bounds.",
      listed(ticked(names(plain)[is_idle]))
    ))
  }
  for (k in order(at)) result[rows$input %in% compiled$targets[[at[k]]]] <- plain[[k]]
  replace(result, match(names(bounds)[is_exact], rows$name), as.numeric(bounds[is_exact]))
}

with_bounds <- function(rows, problem, asked, compiled) {
  for (side in c("lower", "upper")) {
    given <- given_bounds(asked[[side]], rows, compiled, side)
    tabled <- as.numeric(problem$model$parameters[[side]])[compiled$source[rows$input]]
    rows[[side]] <- ifelse(is.na(given), tabled, given)
    rows[[paste0(side, "_from")]] <-
      ifelse(!is.finite(rows[[side]]), "data", ifelse(is.na(given), "model", "user"))
  }
  is_empty <- which(rows$lower > rows$upper | rows$lower == Inf | rows$upper == -Inf)
  for (k in utils::head(is_empty, 1)) {
    stop_trophos("argument", sprintf(
      "The lower bound of `%s`, %s, is above its upper bound, %s.", rows$name[k], rows$lower[k],
      rows$upper[k]
    ))
  }
  ranges <- starting_ranges(rows, problem, compiled)
  complete_bounds(rows, ranges)
}

# Fills in the missing bounds around `ranges`, and chooses the axes.
complete_bounds <- function(rows, ranges) {
  margin <- 100
  from <- ranges$from
  to <- ranges$to
  guess <- abs(rows$guess)
  is_signed <- ifelse(is.na(rows$lower), ranges$is_signed | rows$upper %in% 0 |
                        (rows$upper < 0 & !is.na(rows$upper)), rows$lower < 0)
  reach <- margin * pmax(to, guess, ifelse(is.finite(rows$lower), abs(rows$lower), 0),
                         ifelse(is.finite(rows$upper), abs(rows$upper), 0))
  upper <- ifelse(is.finite(rows$upper), rows$upper, reach)
  least <- pmin(from, ifelse(guess > 0, guess, Inf), abs(upper) / margin) / margin
  lower <- ifelse(is.finite(rows$lower), rows$lower, ifelse(is_signed, -reach, least))
  lower[is.na(rows$lower) & !is_signed & (guess == 0 | ranges$may_vanish)] <- 0
  is_boxed <- is.finite(rows$lower) & is.finite(rows$upper)
  extent <- pmax(abs(lower), abs(upper), 1e-300)
  rows$knee <- ifelse(lower > 0, 0, ifelse(
    lower == 0, pmin(from, extent / margin), ifelse(is_boxed, extent / 10, sqrt(from * to) / 10)
  ))
  from <- ifelse(lower < 0, -to, ifelse(lower == 0, 0, from))
  is_whole <- (is_boxed & !ranges$is_observed) | from >= upper | to <= lower
  rows$from <- ifelse(is_whole, lower, pmax(from, lower))
  rows$to <- ifelse(is_whole, upper, pmin(to, upper))
  rows$lower <- lower
  rows$upper <- upper
  rows$guess <- pmin(pmax(rows$guess, lower), upper)
  rows$is_free <- lower < upper
  new_frame(rows)
}

# Adds the filter's unknown standard deviations, and fixes the initial values that it takes from
# the data.
with_filter_rows <- function(rows, problem) {
  n <- problem$n_variables
  first <- nrow(problem$inputs) - length(problem$groups$sd) - length(problem$process_sets$sd)
  key <- (pmax(rows$series, 1, na.rm = TRUE) - 1) * n + rows$input - (first - n)
  is_initial <- rows$kind == "initial"
  is_spent <- is_initial
  is_spent[is_initial] <- !is.na(filter_origins(problem)[key[is_initial]])
  rows$kind[is_spent] <- "spent"
  rows$is_free[is_spent] <- FALSE
  rows$lower[is_spent] <- rows$upper[is_spent] <- rows$guess[is_spent] <-
    problem$cells$value[filter_origins(problem)[key[is_spent]]]
  rows$knee[is_spent] <- 1
  rows <- rows[rows$input %in% rows$input[!is_spent], ]

  sets <- problem$process_sets
  sizes <- rep(1, n)
  if (problem$noise == "normal") sizes <- variable_sizes(problem, compiled(problem$model))
  size <- c(problem$groups$size, tapply(sizes, sets$of, mean) / sqrt(problem$interval))
  unknown <- which(is.na(c(problem$groups$sd, sets$sd)))
  size <- unname(size[unknown])
  noise <- lapply(list(
    name = c(problem$groups$name, sets$name)[unknown], kind = "noise", input = first + unknown,
    series = NA, guess = 0.1 * size, lower = 1e-5 * size, lower_from = "data", upper = 10 * size,
    upper_from = "data", knee = 0, from = 0.03 * size, to = 0.5 * size, is_free = TRUE
  ), rep_len, length(unknown))
  rows <- Map(c, as.list(rows), noise[names(rows)])
  new_frame(lapply(rows, `[`, order(!is.na(rows$series))))
}

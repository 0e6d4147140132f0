# What sizes the estimates might have, from the sizes of the data and the model's dimensions.

# A magnitude `from` and `to` for each of the coordinates `rows`; whether it `is_signed`; whether it
# `may_vanish`; and whether it is an initial value that `is_observed`.
starting_ranges <- function(rows, problem, compiled) {
  breadth <- 30
  n_parameters <- length(compiled$parameters)
  is_initial <- rows$kind == "initial"
  typical <- rep(NA_real_, length(rows$name))
  if (any(!is_initial & !(is.finite(rows$lower) & is.finite(rows$upper) & rows$lower > 0))) {
    typical[!is_initial] <- typical_parameters(problem, compiled)[rows$input[!is_initial]]
  }
  variable <- rows$input[is_initial] - n_parameters
  typical[is_initial] <- variable_sizes(problem, compiled)[variable]
  guess <- abs(rows$guess)
  typical <- ifelse(is.na(typical), ifelse(guess > 0, guess, 1), typical)
  ranges <- list(
    from = typical / breadth, to = typical * breadth,
    is_signed = rows$guess < 0 | (rows$guess == 0 & !is_initial),
    may_vanish = is_initial & !problem$noise %in% log_noises, is_observed = logical(length(guess))
  )

  cells <- problem$cells
  key <- (cells$series - 1) * length(problem$channels) + cells$channel
  series <- pmax(rows$series[is_initial], 1, na.rm = TRUE)
  first <- match((series - 1) * length(problem$channels) + variable, key)
  is_seen <- !is.na(first) & cells$value[first] != 0
  at <- which(is_initial)[is_seen]
  first <- first[is_seen]
  # A value that is seen late, or only as a limit, says less about the start.
  is_sharp <- cells$time[first] == problem$start[cells$series[first]] & cells$side[first] == 0
  ranges$from[at] <- abs(cells$value[first]) / ifelse(is_sharp, 3, breadth)
  ranges$to[at] <- abs(cells$value[first]) * ifelse(is_sharp, 3, breadth)
  ranges$is_observed[at] <- TRUE
  negative <- cells$channel[cells$value < 0]
  ranges$is_signed[is_initial] <- ranges$is_signed[is_initial] | variable %in% negative
  ranges
}

# The geometric mean of what is observed of each variable; else its initial value, or that of all.
variable_sizes <- function(problem, compiled) {
  if (!is.null(problem$sizes)) {
    return(problem$sizes)
  }
  cells <- problem$cells[problem$cells$value != 0, c("channel", "value")]
  logs <- log(abs(cells$value))
  sizes <- exp(tapply(logs, factor(cells$channel, seq_len(problem$n_variables)), mean))
  initial <- abs(problem$inputs[length(compiled$parameters) + seq_along(sizes), 1])
  overall <- if (length(logs) > 0) exp(mean(logs)) else 1
  as.numeric(ifelse(is.na(sizes), ifelse(is.na(initial) | initial == 0, overall, initial), sizes))
}

# A fast relative rate of change in the data, and at least one e-fold over their span.
typical_rate <- function(problem) {
  cells <- problem$cells
  at <- order(cells$series, cells$channel, cells$time)
  size <- abs(cells$value[at])
  step <- diff(cells$time[at])
  is_pair <- diff(cells$series[at]) == 0 & diff(cells$channel[at]) == 0 & step > 0
  rates <- (abs(diff(log(size))) / step)[is_pair]
  rates <- rates[is.finite(rates)]
  max(1 / problem$span, if (length(rates) > 0) stats::quantile(rates, 0.75, names = FALSE))
}

# Dimensional analysis without units. A change of the units of variables and time that a change of
# the parameters can undo is a null vector of the rates' elasticities. The result has a row for each
# parameter: its powers of the size of each variable, and then of a rate. NA for a parameter that
# the rates do not read, and in large models.
parameter_dimensions <- function(problem, compiled) {
  n <- problem$n_variables
  p <- length(compiled$parameters)
  powers <- matrix(NA_real_, p, n + 1)
  slopes <- if (n + p <= 100) rate_elasticities(problem, compiled)
  if (is.null(slopes) || nrow(slopes) < ncol(slopes)) {
    return(powers)
  }
  parts <- svd(slopes, nu = 0)
  null <- parts$v[, parts$d <= 1e-7 * max(parts$d), drop = FALSE]
  is_read <- colSums(abs(slopes[, seq_len(p), drop = FALSE])) > 0
  powers[is_read, ] <- 0
  if (ncol(null) > 0) {
    units <- null[p + seq_len(n + 1), , drop = FALSE]
    ridge <- 1e-8 * diag(ncol(null))
    powers[is_read, ] <- (null %*% solve(crossprod(units) + ridge, t(units)))[which(is_read), ]
  }
  powers
}

# The value of each parameter that would be 1 in the units that bring the data to 1.
typical_parameters <- function(problem, compiled) {
  sizes <- c(variable_sizes(problem, compiled), problem$rate %||% typical_rate(problem))
  c(exp(parameter_dimensions(problem, compiled) %*% log(sizes)))
}

# The power of a factor by which each coordinate changes if all happens that much faster.
tempo_powers <- function(problem) {
  axes <- problem$coordinates
  powers <- parameter_dimensions(problem, compiled(problem$model))[, problem$n_variables + 1]
  powers <- powers[axes$input]
  ifelse(axes$kind == "parameter" & !is.na(powers), powers, 0)
}

# A row for each rate at each of some states: its changes by the logarithm of each parameter and of
# each variable, less what the units of that rate itself take up. All is evaluated near 1, where
# every term matters.
rate_elasticities <- function(problem, compiled) {
  step <- 1e-5
  n <- problem$n_variables
  p <- length(compiled$parameters)
  points <- 2 * (n + p) + 8
  near_one <- function(k, part) exp(random_numbers(k, 1, "design", 0, part) - 0.5)
  states <- matrix(near_one(n * points, 1), n)
  given <- problem$inputs[seq_len(p), 1]
  # An exponent keeps its value, on which the dimensions of others depend.
  parameters <- ifelse(abs(log(abs(given))) <= log(4), given, near_one(p, 2))
  times <- rep_len(problem$cells$time, points)
  rates <- function(factors) {
    inputs <- c(parameters * factors[seq_len(p)], numeric(n))
    at <- states * factors[p + seq_len(n)]
    c(evaluate_model(compiled, "derivatives", inputs, times, at))
  }
  own <- rates(rep(1, p + n))
  slopes <- vapply(seq_len(p + n), function(k) {
    change <- step * (seq_len(p + n) == k)
    (rates(exp(change)) - rates(exp(-change))) / (2 * step) - own * (seq_len(n) == k - p)
  }, own)
  slopes <- cbind(slopes, -own)
  slopes <- slopes / apply(abs(slopes), 1, max)
  slopes[is.finite(rowSums(slopes)), , drop = FALSE]
}

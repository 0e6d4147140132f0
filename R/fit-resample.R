# New data from a fit, for the bootstrap. Replicate k reads only stream k of the seed.

# The `values` and `sides` of all cells, a column for each replicate, and as `truth` the values
# before any limit. A replicate that could not be simulated has values that are not finite.
resampled_data <- function(fit, problem, plan, index, seed, type) {
  draw <- noise_sampler(fit, problem, index, seed, type)
  values <- matrix(problem$cells$value, nrow(problem$cells), length(index))
  at <- fit$fitted$cell
  truth <- switch(problem$error,
    observation = replace(values, cell_rows(at, values), draw(seq_along(at), fit$fitted$link)),
    process = resample_ahead(fit, problem, plan, values, draw),
    both = resample_filter(fit, problem, plan, values, draw)
  )
  with_limits(problem, truth, at)
}

cell_rows <- function(rows, x) as.vector(outer(rows, (seq_len(ncol(x)) - 1) * nrow(x), `+`))

# A function of some rows of fit$fitted and their `link` in each replicate, which gives new values.
# Without a link it gives the errors themselves, in units of their scale.
noise_sampler <- function(fit, problem, index, seed, type) {
  cells <- fit$fitted
  n <- nrow(cells)
  stream <- function(...) {
    numbers <- lapply(index, function(k) random_numbers(n, seed, "bootstrap", k, 0, ...))
    matrix(unlist(numbers), n)
  }
  shares <- if (type == "residual") stream("index", n) else stream()
  errors <- if (type == "residual") {
    matrix((cell_residuals(cells, fit$noise) / cells$scale)[shares], n)
  } else if (fit$noise == "laplace") {
    -sign(shares - 0.5) * log1p(-2 * abs(shares - 0.5))
  } else {
    stats::qnorm(shares)
  }
  function(rows, link = NULL) {
    if (is.null(link)) {
      return(errors[rows, , drop = FALSE])
    }
    scale <- cells$scale[rows]
    trials <- cells$known[rows]
    link <- replace(link, is.nan(link) | link == Inf, NA)
    switch(fit$noise,
      normal = link + scale * errors[rows, ],
      poisson = stats::qpois(shares[rows, ], exp(link)),
      negative_binomial = stats::qnbinom(shares[rows, ], scale^-2, mu = exp(link)),
      binomial = stats::qbinom(shares[rows, ], trials, pmax(0, 1 - exp(link) / trials)),
      exp(link + scale * errors[rows, ])
    )
  }
}

# Each prediction starts from values that were themselves simulated (Jost 1998, section 8.A).
resample_ahead <- function(fit, problem, plan, values, draw) {
  rank <- sequence(rle(plan$series)$lengths)
  sets <- seq_len(ncol(values))
  points <- matrix(fit$point, length(fit$point), ncol(values))
  effort <- prediction_effort()
  for (rows in split(seq_along(plan$cells), rank[plan$segment])) {
    segments <- unique(plan$segment[rows])
    segment <- match(plan$segment[rows], segments)
    part <- new_plan(problem, plan$cells[rows], segment, plan$origin[segments])
    part <- with_values(part, problem, values, 0 * values)
    link <- descend_from(problem, part, points, effort, sets, scales = fit$scales)$predicted
    values[plan$cells[rows], ] <- draw(rows, c(link))
  }
  values
}

# The filter is run on new innovations (Stoffer & Wall 1991).
resample_filter <- function(fit, problem, plan, values, draw) {
  at <- fit$fitted$cell
  errors <- draw(seq_along(at))
  plan <- with_values(plan, problem, values, 0 * values)
  plan$values[at, ] <- errors
  points <- matrix(fit$point, length(fit$point), ncol(values))
  effort <- value_effort()
  sets <- seq_len(ncol(values))
  details <- descend_from(problem, plan, points, effort, sets, generates = TRUE)$details
  part <- function(name) vapply(details, function(x) x[[name]][at], numeric(length(at)))
  made <- part("predicted") + sqrt(part("variances")) * errors
  values[at, ] <- if (fit$noise == "normal") made else exp(made)
  values
}

# A cell that was beyond a limit keeps it. The others have their column's, if they were within it.
with_limits <- function(problem, truth, simulated) {
  cells <- problem$cells
  values <- truth
  sides <- matrix(replace(cells$side, simulated, 0), nrow(truth), ncol(truth))
  for (side in c(-1, 1)) {
    is_beyond <- cells$side == side
    limits <- ifelse(is_beyond, side * cells$value, -Inf)
    outermost <- side * stats::ave(limits, cells$channel, FUN = max)
    given <- if (side < 0) unname(c(problem$limit, NA)[problem$channels[cells$channel]]) else NA
    limit <- ifelse(is_beyond, cells$value, ifelse(is.finite(outermost), outermost, given))
    applies <- seq_along(limit) %in% simulated & side * cells$value <= side * limit
    passed <- which(applies & side * truth > side * limit)
    values[passed] <- rep(limit, ncol(truth))[passed]
    sides[passed] <- side
  }
  list(values = values, sides = sides, truth = truth)
}

# New data from a fit, for the bootstrap. Replicate k reads only stream k of the seed.

# The `values` and `sides` of all cells, a column for each replicate, and as `truth` the values
# before any limit. A replicate that could not be simulated has values that are not finite.
resampled_data <- function(fit, likelihood, index, seed, type) {
  observed <- likelihood$observed
  values <- matrix(observed$cells$value, nrow(observed$cells), length(index))
  draw <- noise_sampler(likelihood$family, fit$fitted, index, seed, type)
  with_limits(observed, likelihood$type$resample(likelihood, fit, values, draw), fit$fitted$cell)
}

# A function of some rows of the fitted `cells` and their `link` in each replicate, which gives new
# values. Without a link it gives the errors themselves, in units of their scale.
noise_sampler <- function(family, cells, index, seed, type) {
  n <- nrow(cells)
  stream <- function(...) {
    numbers <- lapply(index, function(k) random_numbers(n, seed, "bootstrap", k, 0, ...))
    matrix(unlist(numbers), n)
  }
  if (type == "residual") {
    # The residuals stand in for the family's own errors.
    shares <- stream("index", n)
    pool <- family_residuals(family, cells) / cells$scale
    family <- location_scale_family(family$label, family$link, list(quantile = function(k) pool[k]))
  } else {
    shares <- stream()
  }
  function(rows, link = NULL) {
    if (is.null(link)) {
      return(matrix(family$error$quantile(c(shares[rows, ])), length(rows)))
    }
    link <- replace(link, is.nan(link) | link == Inf, NA)
    own <- list(link = link, scale = cells$scale[rows], known = cells$known[rows])
    family$quantile(c(shares[rows, ]), own)
  }
}

# A cell that was beyond a limit keeps it. The others have their column's, if they were within it.
with_limits <- function(observed, truth, simulated) {
  cells <- observed$cells
  values <- truth
  sides <- matrix(replace(cells$side, simulated, 0), nrow(truth), ncol(truth))
  for (side in c(-1, 1)) {
    is_beyond <- cells$side == side
    limits <- ifelse(is_beyond, side * cells$value, -Inf)
    outermost <- side * stats::ave(limits, cells$channel, FUN = max)
    given <- if (side < 0) unname(c(observed$limit, NA)[observed$channels[cells$channel]]) else NA
    limit <- ifelse(is_beyond, cells$value, ifelse(is.finite(outermost), outermost, given))
    applies <- seq_along(limit) %in% simulated & side * cells$value <= side * limit
    passed <- which(applies & side * truth > side * limit)
    values[passed] <- rep(limit, ncol(truth))[passed]
    sides[passed] <- side
  }
  list(values = values, sides = sides, truth = truth)
}

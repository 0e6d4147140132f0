# Under the filter, maximum likelihood often gives all process noise to the estimates, and so makes
# them look too sure. The restricted likelihood (Patterson & Thompson 1971) has no such bias.

# On the plateau near 0, from which no slope leads back. `points` has a row for each parameter.
is_vanished_noise <- function(points, parameters) {
  parameters$kind == "noise" & points < 30 * parameters$lower
}

# For each parameter, the factor by which its variance is greater at the noise that is best by the
# restricted likelihood. That is without `nobs / df`, by which all fits allow for their estimates.
restricted_inflation <- function(likelihood, optimum) {
  parameters <- likelihood$parameters
  inflation <- rep(1, nrow(parameters))
  noise <- which(parameters$kind == "noise" & parameters$is_free)
  others <- which(parameters$kind != "noise" & parameters$is_free)
  df <- residual_df(parameters, optimum$fitted)
  if (length(noise) == 0 || length(others) == 0 || df <= 0) {
    return(inflation)
  }
  restricted <- restricted_likelihood(likelihood, optimum$point, noise, others)
  start <- log(pmax(optimum$point, parameters$from)[noise])
  best <- stats::optim(
    start, function(x) min(restricted(x)$cost - optimum$cost, 1e10), method = "L-BFGS-B",
    lower = log(parameters$lower[noise]), upper = log(parameters$upper[noise]),
    control = list(ndeps = rep(0.01, length(noise)), factr = 1e10, maxit = 30)
  )
  ratio <- restricted(best$par)$variances / restricted(log(optimum$point[noise]))$variances
  replace(inflation, others, pmax(ratio * df / nrow(optimum$fitted), 1, na.rm = TRUE))
}

# A function of the logarithms of the `noise` parameters. It gives the `cost` with the `others`
# integrated out by Laplace's method, and their `variances` on the axes of the search.
restricted_likelihood <- function(likelihood, point, noise, others) {
  stretch <- axis_stretch(point, likelihood$parameters)[others]
  # A wide prior, for the directions that the data leave open.
  prior <- diag(0.01, length(others))
  function(logs) {
    at <- assess_points(likelihood, replace(point, noise, exp(logs)), c("gradient", "information"))
    if (!is.finite(at$cost)) {
      return(list(cost = Inf, variances = NA * stretch))
    }
    information <- dense_information(likelihood, at$blocks)[others, others, drop = FALSE]
    parts <- eigen(information * outer(stretch, stretch) + prior, symmetric = TRUE)
    sizes <- pmax(parts$values, prior[1])
    slopes <- crossprod(parts$vectors, at$gradient[others] * stretch)
    list(
      cost = at$cost + sum(log(sizes) - slopes^2 / sizes) / 2,
      variances = drop(parts$vectors^2 %*% (1 / sizes))
    )
  }
}

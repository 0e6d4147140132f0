# Under the filter, maximum likelihood often gives all process noise to the estimates, and so makes
# them look too sure. The restricted likelihood (Patterson & Thompson 1971) has no such bias.

# On the plateau near 0, from which no slope leads back. `points` has a row for each of `axes`.
is_vanished_noise <- function(points, axes) axes$kind == "noise" & points < 30 * axes$lower

# For each coordinate, the factor by which its variance is greater at the noise that is best by the
# restricted likelihood. That is without `nobs / df`, by which all fits allow for their estimates.
restricted_inflation <- function(fit) {
  axes <- fit$problem$coordinates
  inflation <- rep(1, nrow(axes))
  noise <- which(axes$kind == "noise" & axes$is_free)
  others <- which(axes$kind != "noise" & axes$is_free)
  if (length(noise) == 0 || length(others) == 0 || df.residual(fit) <= 0) {
    return(inflation)
  }
  restricted <- restricted_likelihood(fit, noise, others)
  start <- log(pmax(fit$point, axes$from)[noise])
  best <- stats::optim(
    start, function(x) min(restricted(x)$cost - fit$cost, 1e10), method = "L-BFGS-B",
    lower = log(axes$lower[noise]), upper = log(axes$upper[noise]),
    control = list(ndeps = rep(0.01, length(noise)), factr = 1e10, maxit = 30)
  )
  ratio <- restricted(best$par)$variances / restricted(log(fit$point[noise]))$variances
  replace(inflation, others, pmax(ratio * df.residual(fit) / nobs(fit), 1, na.rm = TRUE))
}

# A function of the logarithms of the `noise` coordinates. It gives the `cost` with the `others`
# integrated out by Laplace's method, and their `variances` on the axes of the search.
restricted_likelihood <- function(fit, noise, others) {
  problem <- fit_problem_of(fit)
  plan <- main_plan(problem)
  stretch <- axis_stretch(fit$point, problem$coordinates)[others]
  # A wide prior, for the directions that the data leave open.
  prior <- diag(0.01, length(others))
  function(logs) {
    at <- assess_point(problem, plan, replace(fit$point, noise, exp(logs)))
    if (!is.finite(at$cost)) {
      return(list(cost = Inf, variances = NA * stretch))
    }
    information <- dense_information(at$information, problem)[others, others, drop = FALSE]
    parts <- eigen(information * outer(stretch, stretch) + prior, symmetric = TRUE)
    sizes <- pmax(parts$values, prior[1])
    slopes <- crossprod(parts$vectors, coordinate_slopes(at, problem)[others] * stretch)
    list(
      cost = at$cost + sum(log(sizes) - slopes^2 / sizes) / 2,
      variances = drop(parts$vectors^2 %*% (1 / sizes))
    )
  }
}

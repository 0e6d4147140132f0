skip_if_not_installed("withr")

# The exact likelihood of dz = (b + A z) dt + q dW, observed as H z + error, given the first row.
# It is the density of all later cells at once, and so shares nothing with a filter.
linear_likelihood <- function(a, b, q, r, h, times, y) {
  parts <- eigen(a)
  inverse <- solve(parts$vectors)
  flow <- function(t) Re(parts$vectors %*% (exp(parts$values * t) * inverse))
  sums <- outer(parts$values, parts$values, `+`)
  variance <- function(t) {
    added <- inverse %*% diag(q^2) %*% t(inverse) * (exp(sums * t) - 1) / sums
    r^2 * tcrossprod(flow(t)) + Re(parts$vectors %*% added %*% t(parts$vectors))
  }
  rest <- -solve(a, b)
  later <- times[-1]
  mean <- unlist(lapply(later, function(t) h %*% (rest + flow(t) %*% (y[1, 1:2] - rest))))
  joint <- do.call(rbind, lapply(later, function(t) {
    do.call(cbind, lapply(later, function(u) {
      h %*% (if (t > u) flow(t - u) %*% variance(u) else variance(t) %*% t(flow(u - t))) %*% t(h)
    }))
  }))
  seen <- !is.na(t(y[-1, ]))
  root <- chol((joint + r^2 * diag(nrow(joint)))[seen, seen])
  z <- backsolve(root, (as.vector(t(y[-1, ])) - mean)[seen], transpose = TRUE)
  sum(stats::dnorm(z, log = TRUE)) - sum(log(diag(root)))
}

times <- c(0, 0.5, 1.7, 2, 2, 3.5, 5, 5.2, 7, 9)
cells <- withr::with_seed(1, matrix(stats::rnorm(30, 1, 0.3), 10))
cells[c(3, 6, 15, 21, 24, 28)] <- NA
at <- c(a = 0.6, c = 0.8, .sd = 0.2, .process_sd_X = 0.3, .process_sd_Y = 0.15)
exact <- function(p, ito) {
  a <- matrix(c(-p[1], p[2], -1, -0.2), 2)
  b <- c(1.5, -0.5) - ito * p[4:5]^2 / 2
  linear_likelihood(a, b, p[4:5], p[3], rbind(diag(2), 1:2), times, cells)
}

test_that("the filter is exact for a model that is linear in the logarithms", {
  model <- equations(
    c(X = "X * (1.5 - a * log(X) - log(Y))", Y = "Y * (c * log(X) - 0.2 * log(Y) - 0.5)"),
    c(X = 1, Y = 1), at[1:2], definitions = c(Z = "X * Y^2")
  )
  data <- stats::setNames(data.frame(times, exp(cells)), c("time", "X", "Y", "Z"))
  fit <- quick_fit(model, data, error = "both", process_sd = "each")
  expected <- function(p) exact(p, TRUE) - sum(cells[-1, ], na.rm = TRUE)
  found <- likelihood_function(fit)(at)
  expect_close(found, expected(at), 1e-7)
  expect_close(attr(found, "gradient"), numeric_gradient(expected, at), 1e-5)
  expect_close(logLik(fit), expected(c(coef(fit), sigma(fit))), 1e-6)
  expect_equal(attr(logLik(fit), "df"), 5)
})

test_that("under normal noise it is exact for a linear model", {
  model <- equations(
    c(X = "1.5 - a * X - Y", Y = "c * X - 0.2 * Y - 0.5"), c(X = 1, Y = 1), at[1:2],
    definitions = c(Z = "X + 2 * Y")
  )
  data <- stats::setNames(data.frame(times, cells), c("time", "X", "Y", "Z"))
  fit <- quick_fit(model, data, error = "both", noise = "normal", sd = "common")
  found <- likelihood_function(fit)(at)
  expect_close(found, exact(at, FALSE), 1e-7)
  expect_close(attr(found, "gradient"), numeric_gradient(function(p) exact(p, FALSE), at), 1e-5)
})

test_that("a random walk with error has the variances and states of StructTS()", {
  data <- data.frame(time = seq_along(Nile), y = as.numeric(Nile))
  fit <- quick_fit(equations(c(y = "0"), c(y = 1)), data, error = "both", noise = "normal")
  peer <- stats::StructTS(Nile, "level")
  expect_close(sigma(fit)^2, rev(peer$coef), 1e-3)
  expect_close(fit$states$y, fitted(peer), 1e-3)
  expect_true(all(fit$states$.lower_y < fit$states$y))
})

test_that("the gradient is exact with events, limits, series and an unobserved variable", {
  model <- equations(
    c(N = "r * N * (1 - N / 300) - 0.01 * N * P", P = "0.004 * N * P - m * P"), c(N = 80, P = 30),
    c(r = 1, m = 0.35, dose = 10),
    events = data.frame(variable = "P", action = "add", value = "dose", time = 2.5, every = 4)
  )
  data <- rbind(
    cbind(noisy_run(model, 0:10)[1:2], jar = 1),
    cbind(noisy_run(model, 0:8, seed = 2)[1:2], jar = 2)
  )
  fit <- fit_model(
    model, data, error = "both", by = "jar", limit = 70, control = fit_control(starts = 1)
  )
  expect_named(coef(fit), c("r", "m", "dose", "P[1]", "P[2]"))
  expect_gt(sum(fit$fitted$side != 0), 0)
  likelihood <- likelihood_function(fit)
  point <- c(1.1, 0.3, 8, 25, 35, 0.15, 0.1)
  expect_close(attr(likelihood(point), "gradient"), numeric_gradient(likelihood, point, 1e-4), 1e-4)
})

test_that("an event scales the uncertainty of what it changes", {
  model <- equations(
    c(y = "0"), c(y = 1),
    events = data.frame(variable = "y", action = "multiply", value = 3, time = 0.5)
  )
  fit <- quick_fit(
    model, data.frame(time = 0:1, y = c(2, 7)), error = "both", noise = "normal", sd = 0.5,
    process_sd = 0.2
  )
  variance <- 9 * (0.25 + 0.02) + 0.02 + 0.25
  expect_close(logLik(fit), stats::dnorm(7, 6, sqrt(variance), log = TRUE))
})

test_that("standard errors are those at the noise of the restricted likelihood", {
  y <- withr::with_seed(3, cumsum(stats::rnorm(25, 0.5, 0.2)) + stats::rnorm(25, 0, 0.4))
  steps <- diff(y)
  weights <- function(logs) {
    variances <- exp(2 * logs)
    solve(stats::toeplitz(c(variances[1] + 2 * variances[2], -variances[2], rep(0, 22))))
  }
  restricted <- function(logs) {
    w <- weights(logs)
    rest <- steps - sum(w %*% steps) / sum(w)
    sum(rest * (w %*% rest)) - determinant(w)$modulus + log(sum(w))
  }
  best <- stats::optim(c(-1, -1), restricted, control = list(reltol = 1e-12))$par
  fit <- quick_fit(
    equations(c(y = "r"), c(y = 0), c(r = 1)), data.frame(time = 0:24, y), error = "both",
    noise = "normal"
  )
  expect_close(vcov(fit), 1 / sum(weights(best)), 0.02)
  expect_gt(vcov(fit)[1] * sum(weights(log(rev(sigma(fit))))), 1.3)
})

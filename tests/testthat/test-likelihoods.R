# Each test in the loop runs over all types of likelihood.

fits <- fit_of_each_type()

for (name in names(fits)) {
  fit <- fits[[name]]
  likelihood <- fit_likelihood(fit)
  cost <- function(points, ...) assess_points(likelihood, points, ...)$cost
  free <- which(likelihood$parameters$is_free)
  away <- replace(fit$point, free, fit$point[free] * (1 + 0.1 * sin(free)))

  test_that(paste("the record has every field, and names its own type:", name), {
    expect_identical(fit$inputs$type, name)
    expect_named(likelihood$type, names(trajectory_type()))
    expect_close(cost(fit$point), fit$cost)
  })

  test_that(paste("the gradient matches differences, and the optimum is one:", name), {
    gradient <- assess_points(likelihood, away, "gradient")$gradient[free]
    differences <- numeric_gradient(function(x) cost(replace(away, free, x)), away[free], 1e-4)
    expect_close(gradient, differences, 1e-4)
    for (k in free) {
      for (factor in c(0.99, 1.01)) {
        expect_gt(cost(replace(fit$point, k, fit$point[k] * factor)), fit$cost - 1e-6)
      }
    }
  })

  test_that(paste("a point gives the same among others as alone:", name), {
    points <- random_starts(likelihood$parameters, 20, 1, 3)
    keep <- c("predicted", "gradient", "information")
    together <- assess_points(likelihood, points, keep)
    for (k in which(is.finite(together$cost))[1:3]) {
      alone <- assess_points(likelihood, points[, k], keep)
      expect_identical(alone$cost, together$cost[k])
      for (part in c("predicted", "gradient", "blocks")) {
        expect_identical(alone[[part]][, 1], together[[part]][, k])
      }
    }
  })

  test_that(paste("a descent returns to the optimum, unless a parameter is held:", name), {
    rules <- descent_rules(200, 1e-10)
    found <- descend_from(likelihood, cbind(away, away), rules, held = c(NA, 1))
    expect_close(found$points[, 1], fit$point, 1e-3)
    expect_identical(found$points[1, 2], away[1])
    expect_gt(found$cost[2], found$cost[1])
    expect_true(all(found$converged))
  })

  test_that(paste("the information is positive definite, and gives the covariance:", name), {
    blocks <- assess_points(likelihood, fit$point, "information")$blocks
    information <- dense_information(likelihood, blocks)[free, free]
    expect_true(isSymmetric(information))
    expect_gt(min(eigen(stats::cov2cor(information))$values), 0)
    # Corrections for overlap and for the degrees of freedom change it by a small factor.
    ratio <- diag(fit_uncertainty(fit)$covariance)[free] / diag(solve(information)) /
      likelihood$type$dispersion(fit)
    expect_true(all(ratio > 0.5 & ratio < 4))
  })

  test_that(paste("predictions at the data are the fitted values:", name), {
    cells <- fit$fitted
    queries <- cells[c("series", "time", "channel")]
    queries <- c(queries, lapply(likelihood$observed$trials, `[`, cells$series))
    # The filter's fitted value is its prediction just before the observation.
    if (name == "filter") queries$time <- queries$time - 1e-9
    expect_close(predict_queries(likelihood, fit, queries)$value, exp(cells$link), 1e-5)
  })

  test_that(paste("new data are fitted back to the values that made them:", name), {
    data <- resampled_data(fit, likelihood, 1:200, 1, "parametric")
    kept <- -fit$fitted$cell
    expect_equal(data$values[kept, 7], likelihood$observed$cells$value[kept])
    sets <- with_data_sets(likelihood, data$values, data$sides, data$truth)
    points <- matrix(fit$point, length(fit$point), 200)
    refitted <- descend_from(sets, points, descent_rules(50, 1e-6), set = 1:200)$points
    expect_close(apply(refitted, 1, stats::median), fit$point, 0.1)
  })

  test_that(paste("the fit holds plain data, from which all is rebuilt:", name), {
    copy <- unserialize(serialize(fit, NULL))
    expect_identical(copy, fit)
    expect_true(all(rapply(unclass(fit), is.atomic, how = "unlist")))
    expect_identical(vcov(copy), vcov(fit))
  })

  if (fit$criterion != "likelihood") next

  test_that(paste("likelihood_function() takes a matrix of points:", name), {
    f <- likelihood_function(fit)
    all <- c(coef(fit), sigma(fit)[fit$sigma$is_estimated])
    points <- rbind(all, all * 1.1, replace(all, 1, NA), all * 0.8, deparse.level = 0)
    rows <- lapply(1:4, function(k) f(points[k, ]))
    for (given in list(points, unname(points), as.data.frame(points))) {
      many <- f(given)
      expect_identical(c(many), unlist(lapply(rows, c)))
      expect_identical(attr(many, "gradient"), do.call(rbind, lapply(rows, attr, "gradient")))
    }
    expect_close(rows[[1]], logLik(fit))
    expect_identical(c(rows[[3]]), -Inf)
    expect_close(f(points[1:2, 2:1], FALSE)[2], f(points[2, 1:2], FALSE))
    expect_length(f(points[0, ], FALSE), 0)
    expect_error(f(cbind(unknown = 1:2)), class = "trophos_error_name")
  })
}

test_that("each visit is predicted from the last complete one at the horizon", {
  data <- data.frame(time = c(0, 1, 3, 4, 6, 9), N = c(1, 2, NA, 4, 5, 6), P = 11:16)
  segments <- likelihood_of(jost_model(), data, error = "process", horizon = 2)$segments
  expect_identical(segments$start, c(0, 1, 4))
  expect_identical(segments$time[segments$channel == 2], c(3, 4, 6, 9))
  expect_identical(segments$segment[segments$channel == 2], c(1L, 2L, 2L, 3L))
  expect_identical(c(segments$origins), c(1, 11, 2, 12, 4, 14))
})

test_that("pieces restart on complete data, and are otherwise cut off", {
  data <- data.frame(time = 0:6, N = 1:7, P = 11:17)
  pieces <- trajectory_pieces(likelihood_of(jost_model(), data))(3)$segments
  expect_identical(pieces$start, c(0, 3))
  expect_identical(c(pieces$origins), c(NA, NA, 4, 14))
  expect_identical(
    trajectory_pieces(likelihood_of(jost_model(), data[1:2]))(3)$segments$time, c(0, 1, 2)
  )
})

test_that("replicates start a prediction from their mean on the family's scale", {
  data <- data.frame(time = c(0, 0, 1), N = c(1, 9, 5))
  origin <- function(noise) {
    c(likelihood_of(growth_model(), data, error = "process", noise = noise)$segments$origins)
  }
  expect_equal(c(origin("lognormal"), origin("normal"), origin("poisson")), c(3, 5, 5))
})

test_that("a solution needs no data, and has the model's own slopes", {
  likelihood <- likelihood_of(growth_model(), growth_counts)
  traced <- tracing_segments(likelihood$segments, 1, 4)
  solved <- solve_segments(likelihood, traced, c(0.5, -2), with_slopes = TRUE)
  time <- c(0, 3, 6, 9)
  expect_close(solved$predicted, -2 * exp(0.5 * time))
  expect_close(solved$slopes, rbind(-2 * time * exp(0.5 * time), exp(0.5 * time)))
})

test_that("a point that takes too many steps says so", {
  likelihood <- likelihood_of(logistic_model(), growth_counts)
  cut <- assess_points(likelihood, c(1, 300, 4), accuracy = new_accuracy(steps = 2))
  expect_identical(cut$cost, Inf)
  expect_identical(cut$status, engine_status[["too_many_steps"]])
})

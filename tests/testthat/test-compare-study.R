study_quickly <- function(models = growth_rivals(), design = 0:7, ..., replicates = 3) {
  identification_study(models, design, ..., replicates = replicates, seed = 1, control = brief)
}

test_that("each selection is the one that linear regression makes", {
  models <- polynomial_models()[1:2]
  x <- study_quickly(
    models, list(short = 0:3, long = 0:9), observation = 0.5, replicates = 8, lower = c(r = -9)
  )
  gaps <- sapply(x$data, function(d) (AIC(lm(log(N) ~ time, d)) - AIC(lm(log(N) ~ 1, d))) / nrow(d))
  is_line <- x$series$truth == "line"
  expect_equal(x$selections$ratio, exp(ifelse(is_line, gaps, -gaps)), tolerance = 1e-5)
  expect_identical(x$selections$chosen, ifelse(gaps < 0, "line", "constant"))
  expect_identical(x$rates$points, c(4L, 10L))
  wrong <- tapply(is_line != (gaps < 0), x$series$points, sum)
  expect_equal(x$rates$wrong, unname(c(wrong)))
  expect_equal(c(x$rates$lower[1], x$rates$upper[1]), c(binom.test(wrong[[1]], 16)$conf.int))
  expect_false(anyDuplicated(x$data) > 0)
  long <- x$data[is_line & x$series$points == 10]
  slopes <- sapply(long, function(d) coef(lm(log(N) ~ time, d))[2])
  cv <- with(x$precision, cv[parameter == "r" & design == "long"])
  expect_equal(cv, sd(slopes) / mean(slopes), tolerance = 1e-4)
})

test_that("the true model's estimates and close selections are those of complete fits", {
  models <- list(prey = example_model("jost_prey"), ratio = example_model("jost_ratio"))
  x <- identification_study(
    models, seq(0, 210, 14), observation = 0.3, replicates = 1, upper = c(e = 1), seed = 1
  )
  for (k in 1:2) {
    fits <- lapply(models, fit_model, x$data[[k]], upper = c(e = 1), seed = 2)
    own <- x$estimates[x$estimates$series == k, ]
    expect_equal(own$estimate, unname(coef(fits[[k]])[own$parameter]), tolerance = 1e-4)
    gap <- (AIC(fits[[k]]) - AIC(fits[[3 - k]])) / nobs(fits[[k]])
    expect_equal(x$selections$ratio[k], exp(gap), tolerance = 1e-4)
  }
})

test_that("intervals widen where the replicates of a set are alike", {
  wrong <- rep(c(TRUE, FALSE), c(10, 40))
  alike <- rate_interval(wrong, rep("a", 50), rep(1:10, each = 5))
  mixed <- rate_interval(wrong, rep("a", 50), rep(1:10, 5))
  expect_equal(c(mixed$lower, mixed$upper), c(binom.test(10, 50)$conf.int))
  expect_equal(alike$upper, qbeta(0.975, 9 * 0.2 + 1, 9 * 0.8))
})

test_that("all five criteria run, and stability is measured against the true eigenvalue", {
  x <- study_quickly(observation = 0.01, environmental = 0.01, criteria = study_criteria,
                     replicates = 2, horizon = 1)
  expect_identical(x$rates$criterion, c(study_criteria, "observation and process"))
  expect_identical(sum(x$rates$wrong), 0L)
  r <- x$estimates$estimate[x$estimates$parameter == "r"]
  expect_equal(x$selections$eigenvalue, -r, tolerance = 1e-6)
  expect_equal(x$selections$stability, r / rep(c(1, 0.5), each = 5), tolerance = 1e-6)
  expect_output(print(x), "CB2 +0/4.*eigenvalue")
  steps <- drawn(plot(x, "stability"))[[1]]$lines
  expect_close(lapply(steps, function(line) line$x[2:3]), sapply(1:5, function(k) {
    sort(r[c(k, 10 + k)])
  }))
})

test_that("the recipe's sets meet the conditions of section 7.3.1", {
  for (name in c("jost_prey", "jost_ratio")) {
    model <- example_model(name)
    sets <- recipe_sets(model, name, with_recipe_bounds(list(), model), 3, 1, 2)
    for (k in 1:3) {
      v <- as.list(sets$values[k, ])
      x <- v$mu / (v$a * (v$e - v$mu * v$h))
      prey <- if (name == "jost_prey") x else v$K * (1 - v$mu / (v$e * x * v$r))
      level <- c(prey, v$r * prey * (1 - prey / v$K) * v$e / v$mu)
      expect_true(all(level / c(v$N, v$P) >= 2, level / c(v$N, v$P) <= 10, v$e < 1))
      expect_lte(max(level) / min(level), 100)
      run <- run_model(model, seq(0, 1.02 * sets$span[k], length.out = 1000), unlist(v))
      turns <- sapply(run[c("N", "P")], function(y) sum(diff(sign(diff(y))) != 0))
      expect_gte(min(turns), 4)
    }
  }
  expect_error(study_quickly(design = "jost", sets = 1), class = "trophos_error_recipe")
})

test_that("the recipe makes its series by model, set, level, length and replicate", {
  models <- list(prey = example_model("jost_prey"), ratio = example_model("jost_ratio"))
  x <- study_quickly(
    models, "jost", sets = 1, points = c(12, 20), replicates = 1, criteria = "process"
  )
  expect_identical(sapply(x$data, nrow), rep(c(12L, 20L), 4))
  expect_identical(unique(x$series$noise), c("0.05 / 0.05", "0.1 / 0.1"))
  expect_lte(max(x$estimates$estimate[x$estimates$parameter == "e"]), 1)
})

test_that("fits bring their design, their noise and their estimates", {
  data <- rbind(logistic_series(0.1), logistic_series(-0.1)[1:3, ])
  data$N[5] <- NA
  fits <- lapply(growth_rivals(), fit_model, data, upper = c(K = 500), seed = 1, control = brief)
  x <- identification_study(fits, replicates = 2, seed = 1)
  expect_equal(x$data[[1]]$time, sort(data$time[-5]))
  expect_identical(x$rates$noise, "fitted")
  expect_equal(level_of_fit(fits[[1]])$observation, c(N = sqrt(expm1(sigma(fits[[1]])[[1]]^2))))
  expect_identical(refit_arguments(fits[[1]])$upper, c(K = 500))
  for (error in c("process", "both")) {
    fits <- lapply(growth_rivals(), fit_model, data, error = error, seed = 1, control = brief)
    y <- identification_study(fits, replicates = 1, seed = 1)
    expect_identical(y$rates[c("criterion", "series")], data.frame(criterion = error, series = 2L))
  }
})

test_that("a design leaves cells out, and scenarios set the truth", {
  design <- data.frame(time = 0:8, N = c(NA, 1:8))
  x <- study_quickly(design = design, scenarios = list(logistic = data.frame(K = c(10, 1000))),
                     observation = 0.01, replicates = 1)
  expect_identical(is.na(x$data[[1]]$N), is.na(design$N))
  expect_equal(x$estimates$estimate[x$estimates$parameter == "K"], c(10, 1000, 50), tolerance = 0.1)
})

test_that("series that fail are counted apart, and bad input is refused", {
  burst <- equations(c(N = "r * N^2"), c(N = 1), c(r = 1))
  models <- list(line = polynomial_models()$line, burst = burst)
  expect_warning(x <- study_quickly(models, replicates = 2), class = "trophos_warning_fit")
  expect_identical(c(x$rates$series, x$rates$failed), c(2L, 2L))
  expect_output(print(x), "failed")
  refused <- function(...) expect_error(study_quickly(...), class = "trophos_error_argument")
  refused(design = NULL)
  refused(design = "yost")
  refused(design = data.frame(time = 0:5, M = 1))
  refused(sets = 3)
  refused(observation = c(0.1, 0.2), environmental = c(0.1, 0.2, 0.3))
  refused(criteria = "CB3")
  refused(error = "process")
})

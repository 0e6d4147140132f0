exact_growth <- data.frame(time = 0:5, N = 10 * exp(0.4 * 0:5 + 0.05 * (-1)^(0:5)))

test_that("a fit is drawn as its data, its curve and its band", {
  fit <- quick_fit(growth_model(), exact_growth)
  panel <- drawn(plot(fit, interval = "prediction"))[[1]]
  expect_equal(panel$points[[1]][c("x", "y")], list(x = 0:5, y = exact_growth$N))
  curve <- panel$lines[[1]]
  expect_identical(range(curve$x), c(0, 5))
  expect_close(curve$y, coef(fit)[["N"]] * exp(coef(fit)[["r"]] * curve$x))
  band <- predict(fit, times = curve$x, interval = "prediction")
  expect_close(panel$polygons[[1]]$y, c(band$.lower_N, rev(band$.upper_N)))
})

test_that("under process error a line leads from each observation to the next prediction", {
  fit <- quick_fit(growth_model(), exact_growth, error = "process", horizon = 1)
  lines <- drawn(plot(fit))[[1]]$lines
  ends <- vapply(lines, function(line) c(range(line$x), range(line$y)), numeric(4))
  expect_close(ends, rbind(0:4, 1:5, exact_growth$N[1:5], fitted(fit)))
})

test_that("values beyond a limit are triangles, and each series has its colour", {
  data <- transform(two_flasks, N = replace(N, 1, "<5"))
  panel <- drawn(plot(quick_fit(logistic_model(), data, by = "flask")))[[1]]
  expect_equal(panel$points[[1]]$pch, c(6, rep(16, 19)))
  colours <- vapply(panel$lines, `[[`, "", "col")
  expect_identical(panel$points[[1]]$col, rep(colours, each = 10))
  expect_length(unique(colours), 2)
})

test_that("fits and rankings of dated data are drawn over dates", {
  for (first in list(as.Date("2021-03-01"), as.POSIXct("2021-03-01", "Europe/Berlin"))) {
    data <- transform(exact_growth, time = first + as.difftime(20 * time, units = "days"))
    rivals <- list(a = growth_model(), b = logistic_model())
    ranking <- rank_models(rivals, data, criteria = "AIC", control = quick, seed = 1)
    fits <- lapply(ranking$fits[[1]], `[[`, "a")
    for (x in c(fits, list(ranking))) {
      expect_true("Date" %in% plotted_text(plot(x)))
      panel <- drawn(plot(x))[[1]]
      expect_equal(rev(panel$points)[[1]]$x, as.numeric(data$time))
      expect_equal(range(unlist(lapply(panel$lines, `[[`, "x"))), as.numeric(range(data$time)))
    }
    expect_equal(drawn(plot(fits[[1]], "residuals"))[[1]]$points[[1]]$x, as.numeric(data$time))
  }
})

test_that("residuals are drawn against time, prediction and normal quantiles", {
  fit <- quick_fit(growth_model(), exact_growth)
  points <- lapply(drawn(plot(fit, "residuals")), function(panel) panel$points[[1]])
  for (each in points) expect_equal(each$y, residuals(fit, "pearson"))
  expect_equal(points[[2]]$x, fitted(fit))
  expect_equal(points[[3]]$x[order(points[[3]]$y)], stats::qnorm((1:6 - 0.5) / 6))
})

test_that("a profile crosses its limit at the ends of the interval", {
  fit <- quick_fit(growth_model(), exact_growth)
  panel <- drawn(plot(profile(fit, "r")))[[1]]
  line <- panel$lines[[1]]
  at_ends <- stats::approx(line$x, sqrt(line$y), confint(fit, "r"))$y^2
  expect_close(at_ends, rep(panel$rules[[1]]$h, 2), 0.03)
})

test_that("a bootstrap is drawn as all its replicates, with the estimate and the interval", {
  boot <- bootstrap_fit(quick_fit(growth_model(), exact_growth), 30, 1, starts = 1)
  panel <- drawn(plot(boot))[[1]]
  expect_identical(sum(panel$rectangles[[1]]$y1), 30)
  expect_close(panel$rules[[1]]$v, c(coef(boot$fit)[1], confint(boot)[1, ]))
})

test_that("feeding trials are drawn per predator", {
  trials <- transform(feeding_trials, predators = 2, eaten = sort(eaten))
  fit <- fit_response(trials, "holling2", replaced = TRUE, seed = 1, control = quick)
  panel <- drawn(plot(fit))[[1]]
  expect_equal(panel$points[[1]][c("x", "y")], list(x = trials$prey, y = trials$eaten / 2))
  curve <- panel$lines[[1]]
  expect_close(curve$y, with(as.list(coef(fit)), 24 * a * curve$x / (1 + a * h * curve$x)))
})

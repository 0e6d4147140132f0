parameters_of <- function(...) likelihood_of(...)$parameters

test_that("shared parameters come first, and then each series' own", {
  likelihood <- likelihood_of(logistic_model(), two_flasks, by = "flask", vary = "K")
  parameters <- likelihood$parameters
  expect_identical(parameters$name, c("r", "K[a]", "N[a]", "K[b]", "N[b]"))
  expect_identical(parameter_map(parameters, 2), cbind(1:3, c(1L, 4L, 5L)))
  values <- values_at(11:15, parameters, likelihood$inputs$values)
  expect_equal(values, cbind(11:13, c(11, 14, 15)))
})

test_that("by default all is estimated that can be", {
  model <- process_model(
    c(A = "1", B = "0", C = "2 * k", D = "0"), c(k = 1, idle = 1, cap = Inf, given = 1),
    data.frame(rate = "min(k * given, cap)", A = 1, B = 1, C = 1, D = 1)
  )
  data <- data.frame(time = 0:1, A = 1:2, D = 3:4)
  expect_identical(parameters_of(model, data, values = c(given = 2))$name, c("k", "A", "D"))
})

test_that("a bound comes from the user, else from the model, else from the data", {
  model <- equations(
    c(N = "r * N * (1 - N / K)"), c(N = 1),
    data.frame(name = c("r", "K"), default = 1, lower = c(0.1, NA), upper = c(5, NA))
  )
  parameters <- parameters_of(model, growth_counts, upper = c(r = 2))
  expect_identical(parameters$lower_from, c("model", "data", "data"))
  expect_identical(parameters$upper_from, c("user", "data", "data"))
  expect_identical(c(parameters$lower[1], parameters$upper[1]), c(0.1, 2))
  size <- exp(mean(log(growth_counts$N)))
  expect_close(
    c(parameters$from[2], parameters$to[2], parameters$upper[2]), size * c(1 / 30, 30, 3000)
  )
  expect_close(c(parameters$from[3], parameters$to[3]), 4 * c(1 / 3, 3))
})

test_that("dimensions follow from the rates", {
  model <- jost_model()
  powers <- parameter_dimensions(compiled(model), model_inputs(model), 0)
  # By prey, predators and rate.
  expected <- rbind(
    r = c(0, 0, 1), K = c(1, 0, 0), a = c(0, -1, 1), h = c(-1, 1, -1), e = c(-1, 1, 0),
    mu = c(0, 0, 1)
  )
  expect_equal(powers, unname(expected), tolerance = 1e-5)
})

test_that("ranges of starts change with the units of the data as the parameters do", {
  data <- noisy_run(jost_model(), 0:20, cycling_values)
  other <- transform(data, time = time * 24, N = N * 1e3)
  ratio <- parameters_of(jost_model(), other)$to / parameters_of(jost_model(), data)$to
  expect_close(ratio, c(1 / 24, 1e3, 1 / 24, 24 / 1e3, 1e-3, 1 / 24, 1e3, 1), 1e-4)
})

test_that("positions and values are inverses, within the bounds", {
  parameters <- list(lower = c(0.1, 0, -5), upper = c(10, 10, 5), linear_width = c(0, 0.1, 1))
  x <- cbind(c(0.5, 0, -3), c(7, 2, 4))
  expect_equal(from_position(to_position(x, parameters), parameters), x)
  expect_identical(from_position(rep(99, 3), parameters), parameters$upper)
  position <- to_position(x[, 2], parameters)
  slope <- (from_position(position + 1e-6, parameters) - x[, 2]) / 1e-6
  expect_close(axis_stretch(x[, 2], parameters), slope, 1e-5)
  parameters$is_free <- TRUE
  expect_identical(bound_reached(c(0.1, 3, 5), parameters), c("lower", "", "upper"))
})

test_that("the filter searches its scales, and not what it takes from the data", {
  data <- two_flasks
  data$N[11] <- NA
  parameters <- parameters_of(logistic_model(), data, by = "flask", error = "both")
  expect_identical(parameters$name, c("r", "K", ".sd", ".process_sd", "N[a]", "N[b]"))
  expect_identical(parameters$kind[3:6], c("noise", "noise", "conditioned", "initial"))
  expect_identical(parameters$is_free[5:6], c(FALSE, TRUE))
})

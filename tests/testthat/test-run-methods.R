# The error at `times` with equal steps, which a huge tolerance lets pass.
error_with_steps <- function(method, step, times) {
  control <- run_control(method = method, first_step = step, max_step = step)
  control$rtol <- 1e6
  local_replaced("check_control", identity)
  model <- equations(c(y = "(1 + cos(clock) * y^2) - 1", clock = "1"), c(y = 0.5, clock = 0))
  run <- run_model(model, c(0, times), control = control)
  max(abs(run$y - 1 / (2 - sin(run$time))))
}

observed_order <- function(errors) -diff(log2(errors))

test_that("each method converges at its order", {
  explicit <- vapply(c(0.4, 0.2), error_with_steps, 0, method = "dop853", times = c(2, 4, 6))
  expect_equal(observed_order(explicit), 8, tolerance = 0.1)
  stiff <- vapply(c(0.05, 0.025), error_with_steps, 0, method = "rodas", times = c(2, 4, 6))
  expect_equal(observed_order(stiff), 5, tolerance = 0.1)
})

test_that("dense output has an error of the order after its own within one step", {
  within <- function(step, method) error_with_steps(method, step, step * c(0.2, 0.5, 0.7, 1))
  expect_gt(observed_order(vapply(c(0.4, 0.2), within, 0, "dop853")), 7.5)
  expect_gt(observed_order(vapply(c(0.1, 0.05), within, 0, "rodas")), 4.5)
})

test_that("the stiff method keeps its order where rates depend on time", {
  model <- equations(c(y = "y^2 / (1 + time)"), c(y = 0.3))
  errors <- vapply(c(0.2, 0.1), function(step) {
    control <- run_control(method = "rodas", first_step = step, max_step = step)
    control$rtol <- 1e6
    local_replaced("check_control", identity)
    abs(state_at(model, 2, control = control) - 1 / (1 / 0.3 - log(3)))
  }, 0)
  expect_equal(observed_order(errors), 5, tolerance = 0.15)
})

test_that("the stiff scenarios of an ensemble change method by themselves", {
  k <- 10^(0:8)
  model <- equations(c(y = "-k * (y - cos(time))"), parameters = c(k = 1))
  run <- run_model(model, seq(0, 10, 0.25), scenarios = data.frame(k))
  rate <- rep(k, each = 41)
  exact <- with(
    run, (rate^2 * cos(time) + rate * sin(time) - rate^2 * exp(-rate * time)) / (rate^2 + 1)
  )
  expect_close(run$y, exact)
  effort <- summary(run)
  expect_identical(effort$stiff_steps[1], 0)
  expect_true(all(effort$stiff_steps[k >= 1e4] > 0))
  expect_lt(max(effort$steps), 10000)
})

test_that("a scenario returns to the explicit method when its stiffness ends", {
  model <- equations(
    c(x = "y", y = "-x", z = "-ifelse(time < 1, 1e7, 1) * (z - x)"), c(x = 1, z = 1)
  )
  effort <- summary(run_model(model, c(0, 1000)))
  expect_gt(effort$stiff_steps, 0)
  expect_lt(effort$stiff_steps, effort$steps / 10)
})

test_that("Robertson's reactions reach their reference values", {
  model <- process_model(
    c(y1 = 1, y2 = 0, y3 = 0), NULL,
    data.frame(
      rate = c("0.04 * y1", "3e7 * y2^2", "1e4 * y2 * y3"),
      y1 = c(-1, 0, 1), y2 = c(1, -1, -1), y3 = c(0, 1, 0)
    )
  )
  each_method(methods = c("auto", "rodas", "lsoda"), function(control) {
    reached <- state_at(model, 1e11, control = control)
    expect_close(reached, c(2.08334015e-8, 8.33336077e-14, 0.9999999792), 1e-5)
  })
})

test_that("van der Pol's relaxation oscillation agrees with deSolve", {
  model <- equations(c(x = "y", y = "mu * (1 - x^2) * y - x"), c(x = 2), c(mu = 1000))
  times <- seq(0, 3000, 250)
  reference <- deSolve::radau(
    c(2, 0), times, function(t, y, p) list(c(y[2], 1000 * (1 - y[1]^2) * y[2] - y[1])), NULL,
    rtol = 1e-11, atol = 1e-13
  )
  expect_close(run_model(model, times)$x, reference[, 2])
})

test_that("deSolve's methods run the compiled model", {
  chemostat <- example_model("chemostat")
  supply <- data.frame(Rin = c(0.2, 1))
  ours <- run_model(chemostat, c(0, 50, 20), scenarios = supply, rates = TRUE)
  for (method in setdiff(desolve_methods, c("euler", "rk4"))) {
    control <- run_control(method = method)
    theirs <- run_model(
      chemostat, c(0, 50, 20), scenarios = supply, rates = TRUE, control = control
    )
    expect_close(theirs[-1], ours[-1], 1e-4)
  }
  decay <- equations(c(y = "-y"), c(y = 1))
  expect_close(run_model(decay, c(0, 0.5, 1), control = run_control(method = "euler"))$y, 2^-(0:2))
})

curves_of <- function(model, first, first_range, ...) {
  bifurcation_curves(bifurcations(model, first, first_range, cycles = FALSE), ...)
}

test_that("the Hopf curve approaches tau = 0.3125 in both of Bontje's models", {
  for (model in list(threshold_model(), closed_threshold_model())) {
    found <- expect_silent(curves_of(model, "N_T", c(0.1, 1e6), "tau", c(0, 0.5)))
    hopf <- found$curves[found$curves$type == "hopf", ]
    expect_lt(max(hopf$tau), 0.3125 + 1e-9)
    expect_close(hopf$tau[hopf$N_T == 1e6], 0.3125, 1e-5)
    invasion <- found$curves[found$curves$curve == 2, ]
    expect_lt(diff(range(invasion$N_T - invasion$tau)), 1e-8)
  }
  expect_output(print(found), "3 bifurcation curves in N_T and tau")
  lines <- drawn(plot(found, log = "x"))[[1]]$lines
  expect_close(c(joined(lines, "x"), joined(lines, "y")), found$curves[found$parameters])
})

test_that("the type III Hopf curve follows its closed form", {
  curves <- curves_of(sigmoid_model(1.3), "K", c(0.1, 100), "b", c(1, 2))$curves
  hopf <- curves[curves$type == "hopf", ]
  b <- hopf$b
  prey <- (1 / 3)^(1 / b)
  expect_close(hopf$K, prey * (0.2 * b - 0.5 * (b - 2)) / (0.2 * b - 0.5 * (b - 1)), 1e-8)
  expect_close(range(hopf$K), c(7 / 6, 100))
})

test_that("two folds meet in a cusp", {
  model <- equations(c(x = "a + b * (x - 3) - (x - 3)^3"), parameters = c(a = 0, b = 1))
  found <- curves_of(model, "a", c(-2, 2), "b", c(-1, 2))
  expect_identical(unique(found$curves$curve), 1L)
  expect_lt(max(abs(27 * found$curves$a^2 - 4 * found$curves$b^3)), 1e-8)
  expect_identical(found$points$type, "cusp")
  expect_lt(max(abs(unlist(found$points[c("a", "b")]))), 1e-7)
})

test_that("a Hopf curve changes its sort, or ends in a Bogdanov-Takens point", {
  model <- polar_model("a + b * r2 - r2^2", c(a = 0, b = -0.7))
  bautin <- curves_of(model, "a", c(-1, 1), "b", c(-1, 1))
  expect_identical(bautin$points$type, "generalised hopf")
  expect_lt(abs(bautin$points$b), 1e-7)
  takens <- equations(
    c(x = "y", y = "a + b * (x - 3) + (x - 3)^2 - (x - 3) * y"), parameters = c(a = 0, b = -1)
  )
  found <- curves_of(takens, "a", c(-1, 1), "b", c(-1.5, 1))
  expect_identical(found$points$type, "bogdanov-takens")
  expect_lt(max(abs(unlist(found$points[c("a", "b")]))), 1e-7)
  fold <- found$curves[found$curves$type == "fold", ]
  expect_lt(max(abs(fold$a - fold$b^2 / 4)), 1e-8)
  expect_identical(range(fold$b), c(-1.5, 1))
})

test_that("bad arguments are refused", {
  diagram <- bifurcations(sigmoid_model(), "K", c(0.1, 5), cycles = FALSE)
  expect_error(bifurcation_curves(diagram, "K", 1:2), "already varies")
  expect_error(bifurcation_curves(diagram, "b", 2:3), "must hold 1")
  expect_error(bifurcation_curves(1, "b", 1:2), class = "trophos_error_argument")
  expect_error(curves_of(sigmoid_model(), "K", c(0.5, 1), "b", 1:2), "no Hopf")
})

# x = exp(-k t) and y = 3 exp(-2 t)
two_decays <- function() equations(c(x = "-k * x", y = "-2 * y"), c(x = 1, y = 3), c(k = 1))

test_that("a run has a panel for each variable and a line for each scenario, in order of time", {
  run <- run_model(two_decays(), 0:3, scenarios = data.frame(k = c(0.5, 1)))
  panels <- drawn(plot(run[c(3, 1, 4, 2, 8:5), ], col = c("red", "blue")))
  expect_length(panels, 2)
  for (s in 1:2) {
    expect_xy(panels[[1]]$lines[[s]], 0:3, exp(-s / 2 * 0:3))
    expect_xy(panels[[2]]$lines[[s]], 0:3, 3 * exp(-2 * 0:3))
  }
  expect_identical(joined(panels[[1]]$lines, "col"), c("red", "blue"))
  chosen <- drawn(plot(run, "y", log = TRUE))
  expect_length(chosen, 1)
  expect_xy(chosen[[1]]$lines[[1]], 0:3, 3 * exp(-2 * 0:3))
})

test_that("the state space joins the states in turn, and marks the start", {
  panel <- drawn(plot(run_model(two_decays(), 0:3), c("y", "x"), type = "state"))[[1]]
  path <- panel$segments[[1]]
  expect_close(path, list(3 * exp(-2 * 0:2), exp(-(0:2)), 3 * exp(-2 * 1:3), exp(-(1:3))))
  expect_xy(panel$points[[1]], 3, 1)
})

test_that("boxes are lines over time, or shades over space and time", {
  times <- c(0, 0.3, 1)
  run <- run_model(compartments(equations(c(x = "-box * x"), c(x = 1)), 3), times)
  exact <- exp(-outer(times, 1:3))
  lines <- drawn(plot(run))[[1]]$lines
  expect_close(joined(lines, "y"), exact)
  expect_length(unique(joined(lines, "col")), 3)
  for (log in c(FALSE, TRUE)) {
    image <- drawn(plot(run, type = "space", log = log))[[1]]$images[[1]]
    expect_xy(image, c(-0.15, 0.15, 0.65, 1.35), 0.5 + 0:3)
    shades <- if (log) log(exact) else exact
    share <- (shades - min(shades)) / diff(range(shades))
    expect_lte(max(abs(image$colour + 0.5 - 64 * share)), 0.51)
  }
})

test_that("a simulation is drawn as its median and its bands", {
  # The logarithm of each observation is normal around that of the decay.
  runs <- simulate(two_decays(), 4000, seed = 1, times = 0:2, observation = c(x = 0.3))
  panel <- drawn(plot(runs, "x", levels = c(0.5, 0.9), paths = 1))[[1]]
  median <- panel$lines[[2]]
  expect_xy(median, 0:2, tapply(runs$x, runs$time, stats::median))
  expect_close(median$y, exp(-(0:2)), 0.06)
  for (k in 1:2) {
    width <- 0.3 * qnorm(c(0.95, 0.75)[k])
    ends <- c(median$y * exp(-width), rev(median$y) * exp(width))
    expect_xy(panel$polygons[[k]], c(0:2, 2:0), ends, 0.05)
  }
  expect_xy(panel$lines[[1]], 0:2, runs$x[runs$replicate == 1])
})

test_that("a few replicates are drawn one by one, in the colour of their scenario", {
  runs <- simulate(
    two_decays(), 3, seed = 1, times = 0:2, environmental = 0.1, scenarios = data.frame(k = 1:2)
  )
  panel <- drawn(plot(runs))[[1]]
  expect_length(panel$polygons, 0)
  expect_close(joined(panel$lines, "y"), runs$x[order(runs$scenario, runs$replicate, runs$time)])
  expect_identical(rle(joined(panel$lines, "col"))$lengths, c(3L, 3L))
})

test_that("local sensitivities are lines over time, and bars by size at one time", {
  model <- equations(c(x = "(a - b) * x"), c(x = 2), c(a = 0.5, b = 0.2))
  found <- sensitivities(model, 0:4)
  lines <- drawn(plot(found))[[1]]$lines
  expect_xy(lines[[1]], 0:4, 0.5 * 0:4)
  expect_xy(lines[[2]], 0:4, -0.2 * 0:4)
  line <- drawn(plot(found, parameters = "b", measure = "sensitivity"))[[1]]$lines[[1]]
  expect_xy(line, 0:4, -(0:4) * 2 * exp(0.3 * 0:4))
  bars <- drawn(plot(found, time = 3))[[1]]$rectangles[[1]]
  expect_close(bars, list(0, 1:2 - 0.35, c(-0.6, 1.5), 1:2 + 0.35))
  expect_identical(intersect(plotted_text(plot(found, time = 3)), c("a", "b")), c("b", "a"))
})

test_that("global sensitivities of a sum are drawn at its known indices and effects", {
  model <- equations(c(x = "2 * a + b"), NULL, c(a = 0.5, b = 0.5))
  global <- function(method, n) {
    sensitivities(
      model, 0:1, method, lower = c(a = 0, b = 0), upper = c(a = 1, b = 1), n = n, seed = 1
    )
  }
  sobol <- global("sobol", 512)
  panel <- drawn(plot(sobol))[[1]]
  for (k in 1:2) expect_xy(panel$points[[k]], c(0.2, 0.8), 1:2 + c(0.13, -0.13)[k], 0.05)
  at_end <- sobol[sobol$time == 1, ][2:1, ]
  expect_close(panel$segments[[1]][c("x0", "x1")], at_end[c("total_lower", "total_upper")])
  expect_close(panel$segments[[2]][c("x0", "x1")], at_end[c("first_lower", "first_upper")])
  expect_xy(drawn(plot(global("morris", 8)))[[1]]$points[[1]], 2:1, c(0, 0))
})

test_that("a series has a line for each group, without its gaps", {
  series <- read_series(data.frame(
    time = c(0:2, 0:2), jar = rep(c("a", "b"), each = 3), N = c("<1", 2:6), P = c(7, NA, 9:12)
  ))
  by_quantity <- drawn(plot(series))
  expect_close(joined(by_quantity[[1]]$lines, "y"), 1:6)
  expect_equal(by_quantity[[1]]$lines[[1]]$pch, c(6, 16, 16))
  expect_xy(by_quantity[[2]]$lines[[1]], c(0, 2), c(7, 9))
  by_jar <- drawn(plot(series, by = "jar"))
  expect_close(joined(by_jar[[2]]$lines, "y"), c(4:6, 10:12))
  expect_identical(joined(by_jar[[1]]$lines, "col"), joined(by_jar[[2]]$lines, "col"))
})

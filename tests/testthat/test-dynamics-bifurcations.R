points_of <- function(diagram, type) diagram$points$value[diagram$points$type == type]

last_cycle <- function(diagram) diagram$cycles[which.max(diagram$cycles$value), ]

test_that("the chemostat's diagram has the reference points and periods", {
  chemostat <- example_model("chemostat")
  diagram <- expect_silent(bifurcations(chemostat, "Rin", c(0.001, 2)))
  expect_identical(diagram$points$type, c("transcritical", "transcritical", "hopf"))
  expect_close(diagram$points$value, c(0.0106382979, 0.0379540873, 0.4112643516), 1e-8)
  expect_close(2 * pi / diagram$points$.period[3], 0.0926477831, 1e-8)
  expect_lt(diagram$points$.lyapunov[3], 0)
  expect_identical(unique(diagram$branches$branch), 1:3)
  expect_true(all(diagram$cycles$stable))
  expect_close(last_cycle(diagram)[c("period", "B_min", "B_max")], c(80.778713, 1268.397, 886158))
  expect_output(print(diagram), "hopf +0.4112644")
  panels <- drawn(plot(diagram, log = "xy", period = TRUE))
  expect_setequal(joined(panels[[1]]$points, "x"), diagram$points$value)
  expect_setequal(joined(panels[[4]]$lines, "y"), diagram$cycles$period)

  small <- bifurcations(chemostat, "Rin", c(0, 1e-6), c(hR = 5e-7, R_per_B = 1e-12))
  expect_close(small$points$value * 1e6, diagram$points$value, 1e-8)
  expect_close(last_cycle(small)[c("period", "B_min", "B_max")], c(66.363895, 1791.503, 243638.49))
})

test_that("the feeding threshold moves the Hopf point in both of Bontje's models", {
  thresholds <- c(0, 0.1, 0.2, 0.3, 0.32)
  open <- list(7.7, 11.476470588, 21.788888889, 195.5, numeric())
  closed <- list(10.5, 12.890014812, 16.718170876, 33.974543007, numeric())
  for (k in seq_along(thresholds)) {
    diagram <- bifurcations(threshold_model(thresholds[k]), "N_T", c(0.1, 1000), cycles = FALSE)
    expect_close(diagram$points$value, c(0.2, 1.45 + thresholds[k], open[[k]]), 1e-8)
    model <- closed_threshold_model(thresholds[k])
    diagram <- bifurcations(model, "N_T", c(0.1, 1000), cycles = FALSE)
    expect_close(diagram$points$value, c(2 / 9, 2 / 9 + 1.25 + thresholds[k], closed[[k]]), 1e-8)
  }
})

test_that("cycles keep a conserved total, however rare the prey gets", {
  diagram <- expect_silent(bifurcations(closed_threshold_model(), "N_T", c(1, 60)))
  run <- long_run(closed_threshold_model(), c(N_T = 60))
  cycle <- last_cycle(diagram)
  expect_close(cycle[c("period", "P_min", "Z_max")], c(run$period[1], run$min[2], run$max[3]), 1e-5)
  expect_length(cycle$multipliers[[1]], 1)
})

test_that("the type III response has its Hopf points", {
  hopf <- function(b) {
    points_of(bifurcations(sigmoid_model(b), "K", c(0.1, 100), cycles = FALSE), "hopf")
  }
  expect_close(lapply(c(1, 1.3, 1.6), hopf), c(1.166666667, 2.381885058, 13.08496495), 1e-8)
  expect_length(hopf(1.7), 0)
})

test_that("the ratio-dependent cycle is born, and lost in the origin", {
  diagram <- bifurcations(scaled_ratio_model(), "S", c(0.5, 3))
  expect_identical(diagram$points$type, c("hopf", "infinite period", "transcritical"))
  expect_close(diagram$points$value[-2], c(1.771481777, 2.380952381), 1e-8)
  expect_close(diagram$points$value[2], 1.78416, 3e-6)
  origin <- diagram$branches[diagram$branches$N == 0, ]
  expect_true(all(is.na(origin$.stable[origin$value < 2.3])))
  expect_identical(max(diagram$branches$branch), 3L)
  cycle <- last_cycle(bifurcations(scaled_ratio_model(), "S", c(1, 1.78)))
  expect_close(cycle[c("period", "N_min", "N_max")], c(56.54167, 0.0527240, 1.223661), 2e-6)
})

test_that("an initial value can be the parameter if it sets a total", {
  branch <- bifurcations(exchange_model(), "A", c(1, 100))$branches
  expect_close(branch$A + branch$B + branch$C, branch$value + 2, 1e-10)
  expect_close(branch[branch$value == 100, c("A", "B")], c(83.70222, 9.148892))
  closed <- bifurcations(closed_threshold_model(), "N", c(0, 20), c(P = 1, Z = 1))
  expect_close(points_of(closed, "hopf"), 8.5, 1e-8)
  expect_error(bifurcations(example_model("chemostat"), "B", c(1, 2)), "no conserved total")
})

test_that("the weights of a total may change with the parameter", {
  model <- process_model(c(S = 4, X = 1), c(y = 0.5), data.frame(
    rate = c("S * X", "X"), S = c("-1 / y", "1 / y"), X = c(1, -1)
  ))
  branch <- bifurcations(model, "y", c(0.1, 2))$branches
  alive <- branch[branch$X > 0, ]
  expect_close(alive$X, 1 + 3 * alive$value, 1e-9)
})

test_that("Lorenz's unstable cycles end in the homoclinic explosion", {
  diagram <- bifurcations(lorenz_model(), "rho", c(0.5, 30), negative = TRUE)
  expect_close(points_of(diagram, "pitchfork"), 1)
  expect_close(points_of(diagram, "hopf"), rep(470 / 19, 2), 1e-8)
  # Sparrow (1982) gives 13.926.
  expect_close(points_of(diagram, "infinite period"), rep(13.9265, 2), 1e-5)
  expect_false(any(diagram$cycles$stable))
})

test_that("a branch that cannot be followed ends with its reason, and the rest is kept", {
  model <- equations(c(x = "ifelse(p < 1, 1, 2) - x"), parameters = c(p = 0))
  expect_warning(
    diagram <- bifurcations(model, "p", c(0, 2)), "p = 1", class = "trophos_warning_branch"
  )
  expect_setequal(diagram$branches$x, 1:2)
  expect_close(diagram$ends$value[!diagram$ends$complete], c(1, 1))
})

test_that("bad arguments are refused", {
  chemostat <- example_model("chemostat")
  expect_error(bifurcations(chemostat, "rin", 1:2), "`Rin`", class = "trophos_error_name")
  expect_error(bifurcations(chemostat, "Rin", c(1, 1)), class = "trophos_error_argument")
  expect_error(bifurcations(chemostat, "Rin"), class = "trophos_error_argument")
  seasonal <- equations(c(x = "p * sin(time) - x"), parameters = c(p = 1))
  expect_error(bifurcations(seasonal, "p", 1:2), class = "trophos_error_time")
})

test_that("coexistence ends in the origin with no made-up point on the way", {
  ratio <- bifurcations(example_model("jost_ratio"), "r", c(0.04, 0.8))
  expect_identical(ratio$points$type, "transcritical")
  donor <- bifurcations(example_model("hassell_rogers"), "r", c(0.2, 4))
  expect_identical(donor$points$type, c("fold", "transcritical"))
  expect_close(donor$points$value[2], 2)
  vessels <- bifurcations(example_model("vessels_prey"), "h", c(0.2, 4))
  expect_identical(vessels$points$type, rep("transcritical", 3))
})

test_that("isoclines are where a rate is 0", {
  plane <- phase_plane(sigmoid_model(), values = c(K = 2))
  prey <- plane$isoclines[plane$isoclines$.variable == "R" & plane$isoclines$R > 0, ]
  expect_lt(max(abs(prey$C - (1 - prey$R / 2) * (1 + 2 * prey$R) / 2)), 5e-3)
  predator <- plane$isoclines[plane$isoclines$.variable == "C", ]
  expect_true(all(abs(predator$R - 1 / 3) < 1e-3 | predator$C == 0))
  expect_true(any(predator$C == 0) && any(predator$C > 0))
  expect_identical(plane$equilibria$.type, c("saddle", "saddle", "unstable focus"))
  expect_close(plane$flow$.dy, with(plane$flow, (R / (1 + 2 * R) - 0.2) * C))
  expect_output(print(plane), "Phase plane of R and C")
})

test_that("a pole is no isocline", {
  model <- equations(c(x = "1 / (x - 1.003)", y = "1 - y"))
  plane <- phase_plane(model, xlim = c(0, 2), ylim = c(0, 2), starts = FALSE)
  expect_identical(unique(plane$isoclines$.variable), "y")
})

test_that("a conserved total gives the third variable, and any other is held", {
  starts <- data.frame(P = c(1, 3), Z = 1)
  plane <- phase_plane(closed_threshold_model(), "P", "Z", starts = starts)
  expect_length(plane$held, 0)
  runs <- plane$trajectories
  expect_close(runs$N + runs$P + runs$Z, rep(5, nrow(runs)))
  expect_identical(is.na(plane$flow$.dx), plane$flow$P + plane$flow$Z > 5)
  expect_error(phase_plane(closed_threshold_model(), "P", "Z", starts = list(c(P = 9))), "total")
  expect_identical(phase_plane(example_model("chemostat"), "B", "F")$held, c(R = 1))
  expect_error(phase_plane(sigmoid_model(), "r"), "`R`", class = "trophos_error_name")
})

test_that("the ratio-dependent model has two basins at S = 1.66", {
  regimes <- function(s) basins(scaled_ratio_model(s), n = 12, xlim = c(0, 2), ylim = c(0, 2))
  expect_identical(regimes(1)$attractors$regime, "steady")
  map <- regimes(1.66)
  expect_setequal(map$attractors$regime, c("steady", "extinct"))
  expect_false(anyNA(map$starts$.attractor))
  expect_close(map$attractors$N_max[map$attractors$regime == "steady"], 0.502648)
  expect_setequal(regimes(1.78)$attractors$regime, c("cycle", "extinct"))
  expect_identical(regimes(1.85)$attractors$regime, "extinct")
  expect_output(print(map), "2 attractors from 144 starts")
})

test_that("basins end at the separatrix", {
  rivals <- equations(c(a = "a * (1 - a - 2 * b)", b = "b * (1 - b - 2 * a)"), c(a = 0.5, b = 0.4))
  map <- basins(rivals, xlim = c(0, 1), ylim = c(0, 1.03), n = 10)
  loser <- map$attractors$extinct[map$starts$.attractor]
  expect_identical(loser == "b", map$starts$a > map$starts$b)
})

test_that("a regime keeps its colour from map to map, and no two labels share one", {
  first <- label_colours(c("1: steady", "2: extinct"))
  second <- label_colours(c("1: extinct", "2: cycle", "3: steady", "4: steady", "steady, no P"))
  expect_equal(first, second[c(3, 1)])
  expect_equal(anyDuplicated(second), 0)
  expect_equal(label_colours(c("extinct", "undecided")), c(first[2], "grey80"))
  expect_equal(anyDuplicated(label_colours(c(regime_names, "cycle, no P", "others"))), 0)
})

# The fits of these two models are linear regressions of the logarithm.
wobble <- 0.05 * c(1, -1, -1, 1, 1, -1, -1, 1)
two_series <- list(
  rising = data.frame(time = 0:7, N = 10 * exp(0.4 * 0:7 + wobble)),
  level = data.frame(time = 0:7, N = 10 * exp(0.005 * 0:7 + wobble))
)

test_that("a ranking shows each model's fit, and the winner of each series and criterion", {
  x <- rank_models(
    polynomial_models()[1:2], two_series, error = "observation", criteria = c("AIC", "BIC"),
    lower = c(r = -9), seed = 1, control = brief
  )
  data <- two_series$rising
  panels <- drawn(plot(x, series = "rising"))
  for (k in 1:2) {
    line <- panels[[k]]$lines[[1]]
    regression <- lm(list(log(N) ~ 1, log(N) ~ time)[[k]], data)
    expect_close(line$y, exp(predict(regression, data.frame(time = line$x))), 1e-4)
    expect_xy(panels[[k]]$points[[1]], data$time, data$N)
  }
  expect_xy(drawn(plot(x, series = 2))[[1]]$points[[1]], 0:7, two_series$level$N)
  winners <- drawn(plot(x, "criteria"))[[1]]$points[[1]]
  expect_xy(winners, c(1, 2, 1, 2), c(2, 2, 1, 1))
  expect_identical(winners$col, group_colours(2)[c(2, 2, 1, 1)])
  # Where the slope is slight, the constant wins by less than the line's penalty.
  expect_equal(winners$pch, c(15, 15, 0, 0))
})

test_that("a study shows the distribution of its ratios, and its rates with their intervals", {
  x <- identification_study(
    polynomial_models()[1:2], 0:3, observation = 0.5, replicates = 6, lower = c(r = -9), seed = 1,
    control = brief
  )
  gaps <- sapply(x$data, function(d) (AIC(lm(log(N) ~ time, d)) - AIC(lm(log(N) ~ 1, d))) / 4)
  is_line <- x$series$truth == "line"
  ratios <- exp(ifelse(is_line, gaps, -gaps))
  panels <- drawn(plot(x))
  for (k in 1:2) {
    steps <- panels[[k]]$lines[[1]]
    expect_identical(steps$type, "s")
    expect_xy(steps, c(1e-30, sort(ratios[is_line == (k == 2)]), 1e30), c(0:6, 6) / 6, 1e-4)
  }
  wrong <- sum(ratios > 1)
  expect_gt(wrong, 0)
  panel <- drawn(plot(x, "rates"))[[1]]
  expect_xy(panel$points[[1]], 1, 100 * wrong / 12)
  expect_close(panel$segments[[1]][c("y0", "y1")], 100 * binom.test(wrong, 12)$conf.int)
})

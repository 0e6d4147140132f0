noises <- list(
  list(environmental = 0.4), list(environmental = 0.4, scheme = "jost"),
  list(demographic = TRUE, volume = 20),
  list(demographic = TRUE, volume = 1e4, environmental = 0.3),
  list(observation = 0.2), list(environmental = c(P = 0.4), observation = c(N = 0.1))
)

replicates_of <- function(noise, nsim, ..., seed = 5, model = breakpoint_models()[[4]]) {
  do.call(simulate, c(list(model, nsim, seed, times = c(0, 4, 1, 9)), noise, list(...)))
}

test_that("a replicate depends only on the seed and its number", {
  for (noise in noises) {
    whole <- replicates_of(noise, 70, control = run_control(threads = 1))
    expect_identical(replicates_of(noise, 70, control = run_control(threads = 2)), whole)
    parts <- rbind(replicates_of(noise, 1), replicates_of(noise, 69, first_replicate = 2))
    expect_identical(as.data.frame(parts), as.data.frame(whole))
    expect_identical(summary(parts), summary(whole))
    among <- replicates_of(noise, 70, scenarios = list(other = c(N = 3), same = c(N = 1)))
    expect_identical(among$P[among$scenario == "same"], whole$P)
    expect_false(identical(replicates_of(noise, 70, seed = 6)$P, whole$P))
  }
})

test_that("each instruction set gives the same paths but for rounding", {
  paths <- function(set) {
    control <- run_control(instructions = set)
    replicates_of(noises[[1]], 40, control = control, model = breakpoint_models()[[1]])$P
  }
  for (set in engine_instruction_sets()) expect_close(paths(set), paths("auto"), 1e-6)
})

test_that("set.seed() works, and the attribute repeats a simulation", {
  set.seed(2)
  first <- replicates_of(noises[[1]], 3, seed = NULL)
  expect_false(identical(replicates_of(noises[[1]], 3, seed = NULL)$P, first$P))
  set.seed(2)
  expect_identical(replicates_of(noises[[1]], 3, seed = NULL), first)
  expect_identical(replicates_of(noises[[1]], 3, seed = attr(first, "seed")), first)
})

test_that("without noise each replicate is the run", {
  model <- breakpoint_models()[[4]]
  runs <- simulate(model, 2, times = c(9, 0, 20))
  run <- run_model(model, c(9, 0, 20))
  expect_named(runs, c("scenario", "replicate", "time", "N", "P"))
  expect_identical(runs$replicate, rep(1:2, each = 3))
  expect_identical(runs$P, rep(run$P, 2))
  expect_identical(summary(runs)$mean_time, c(attr(run, "extinctions")$time, NA))
  for (noise in noises[1:4]) {
    expect_identical(do.call(simulate, c(list(model, times = 3, start = 3), noise))$N, 1)
  }
})

test_that("observations have their distributions", {
  model <- equations(c(A = "0", B = "0"), c(A = 12, B = 3), definitions = c(total = "A + B"))
  seen <- function(...) final_values(model, 1, ...)
  both <- seen(observation = 0.5)
  expect_distribution(both$A, qlnorm, plnorm, log(12), sqrt(log(1.25)))
  expect_moments(both$B / 3 / sqrt(1.25), 1, 0.25)
  expect_lt(abs(cor(both$A, both$B)), 0.03)
  mixed <- seen(observation = c(total = 2, B = 0.5), noise = c(B = "normal", total = "poisson"))
  expect_identical(unique(mixed$A), 12)
  expect_distribution(mixed$B, qnorm, pnorm, 3, 0.5)
  expect_distribution(mixed$total, qpois, ppois, 30)
  counts <- seen(observation = c(A = 1.5), noise = "negative_binomial")$A
  expect_distribution(counts, qnbinom, pnbinom, size = 1.5, mu = 12)
  errors <- log(seen(observation = c(A = 0.2), noise = "laplace")$A / 12)
  expect_distribution(abs(errors), qexp, pexp, 5)
  expect_mean(errors, 0)
  expect_warning(seen(observation = 1, noise = "poisson", values = c(A = -1)), "`A` is negative")
})

test_that("observing one variable leaves the paths alone", {
  true <- replicates_of(noises[[1]], 5)
  seen <- replicates_of(noises[[1]], 5, observation = c(N = 0.3))
  expect_identical(seen$P, true$P)
  expect_identical(summary(seen), summary(true))
})

test_that("a summary of some rows counts only those", {
  runs <- replicates_of(noises[[3]], 50)
  gone <- function(rows) sum(rows$N == 0 & rows$time == max(rows$time))
  for (rows in list(runs, runs[runs$replicate <= 20, ], runs[runs$time <= 4, ])) {
    expect_equal(summary(rows)$extinct[1], gone(rows))
  }
})

test_that("bad input is refused, with its cause", {
  refused <- function(pattern, ..., nsim = 1) {
    expect_error(replicates_of(list(...), nsim), pattern, class = "trophos_error")
  }
  refused("`N`", environmental = c(n = 0.1))
  refused("`P`", observation = c(p = 0.1))
  refused("needs a name", environmental = c(0.1, 0.2))
  refused("at least 0", environmental = -1)
  refused("at least 0", observation = NA_real_)
  refused("`environmental`", enviromental = 0.1)
  refused("`poisson`", observation = 1, noise = "poison")
  refused("needs `observation`", noise = "poisson")
  refused("no distribution for `P`", observation = 1, noise = c(N = "normal"))
  refused("above 0", observation = 0, noise = "poisson")
  refused("demographic = TRUE", volume = 10)
  refused("above 0", volume = 0, demographic = TRUE)
  refused("combined", scheme = "jost", demographic = TRUE)
  refused("`step`", step = 0)
  refused("`nsim`", nsim = 0)
  refused("would have", nsim = 2e9)
  refused("deSolve", environmental = 1, control = run_control(method = "lsoda"))
  expect_error(simulate(may_leonard(), 0:10), "`times` is needed")
})

test_that("simulations print and plot", {
  runs <- replicates_of(noises[[3]], 30, scenarios = list(a = c(N = 3), b = c(N = 1)))
  expect_output(print(runs), "30 replicates with demographic noise.*extinctions")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  # Extinct populations must not leave holes in the bands of a log axis.
  bands <- drawn(plot(runs, log = TRUE, paths = 2, lwd = 1))[[1]]$polygons
  expect_identical(lengths(lapply(bands, `[[`, "y")), rep(2L * length(unique(runs$time)), 4))
  expect_gt(min(joined(bands, "y")), 0)
  first <- runs[runs$replicate == 1, ]
  lines <- drawn(plot(first, "P"))[[1]]$lines
  expect_equal(joined(lines, "y"), first$P[order(first$scenario, first$time)])
  expect_error(plot(runs, levels = 95), "`levels`")
  curves <- simulation_curves(rep(2:1, each = 101), c(0:100, 100:200), rep(1:101, 2), 0.9, 3)
  expect_equal(curves$quantiles, cbind(c(150, 105, 195), c(50, 5, 95)))
  expect_equal(curves$paths[[1]], list(x = 1:2, y = c(102, 2)))
})

test_that("a summary says so if nothing can count as extinct", {
  model <- equations(c(N = "-N"), c(N = 1))
  runs <- function() simulate(model, 3, 1, times = c(0, 50), environmental = 0.1)
  expect_message(summary(runs()), "extinct_below")
  model$variables$extinct_below <- 1e-6
  expect_equal(expect_silent(summary(runs()))$extinct, 3)
})

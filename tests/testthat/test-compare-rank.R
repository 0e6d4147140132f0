rank_quickly <- function(models, data, ..., error = "observation", bootstrap = 0) {
  rank_models(models, data, ..., error = error, bootstrap = bootstrap, seed = 1, control = brief)
}

test_that("criteria, weights, tests and forecasts are those of linear regression", {
  data <- line_series()
  nested <- c(constant = "line", line = "parabola")
  x <- rank_quickly(polynomial_models(), data, holdout = 0.25, nested = nested)
  formulas <- list(log(N) ~ 1, log(N) ~ time, log(N) ~ time + I(time^2))
  linear <- lapply(formulas, lm, data)
  squares <- sapply(linear, deviance)
  aic <- sapply(linear, AIC) + 2 * sum(log(data$N))
  expect_equal(values_of(x, "squared"), squares, tolerance = 1e-6)
  expect_equal(values_of(x, "AIC"), aic, tolerance = 1e-6)
  expect_equal(values_of(x, "AICc"), aic + 2 * 2:4 * 3:5 / (11 - 2:4), tolerance = 1e-6)
  expect_equal(values_of(x, "BIC"), aic + (log(12) - 2) * 2:4, tolerance = 1e-6)
  expect_equal(values_of(x, "AIC", column = "weight"), prop.table(exp(-aic / 2)), tolerance = 1e-5)
  expect_equal(values_of(x, "AIC", column = "rank"), c(3, 1, 2))
  logs <- log(data$N)
  expect_equal(values_of(x, "absolute")[1], sum(abs(logs - median(logs))), tolerance = 1e-4)
  expect_equal(
    values_of(x, "squared", column = "likelihood"),
    pchisq(squares / log(1.25), 11:9, lower.tail = FALSE), tolerance = 1e-6
  )
  statistic <- -12 * diff(log(squares))
  expect_equal(x$tests$statistic, statistic, tolerance = 1e-5)
  expect_equal(x$tests$p_value, pchisq(statistic, 1, lower.tail = FALSE), tolerance = 1e-5)
  errors <- lapply(formulas, function(formula) {
    (logs[10:12] - predict(lm(formula, data[1:9, ]), data[10:12, ]))^2
  })
  expect_equal(values_of(x, "forecast"), sapply(errors, mean), tolerance = 1e-4)
  best <- which.min(sapply(errors, mean))
  p_values <- sapply(errors[-best], function(e) t.test(e, errors[[best]], paired = TRUE)$p.value)
  expect_equal(x$selection$p_value[x$selection$criterion == "forecast"], max(p_values),
               tolerance = 1e-3)
  expect_identical(x$verdict$verdict, "line")
  expect_false(any(x$selection$counts[x$selection$criterion == "squared"]))
  expect_output(print(x), "Likelihood-ratio tests.*line is significantly the best")
})

test_that("the defaults give the thesis's eight criteria, with its t-tests", {
  x <- rank_models(growth_rivals(), logistic_series(), bootstrap = 12, seed = 1, control = brief)
  expect_identical(unique(x$ranking$error), c("observation", "process"))
  expect_identical(unique(x$ranking$criterion), setdiff(rank_criteria, "forecast"))
  boots <- lapply(x$fits$data$observation, bootstrap_fit, 12, 1)
  deviances <- lapply(boots, function(boot) boot$replicates$.deviance)
  expect_equal(values_of(x, "expected"), unname(sapply(deviances, mean)))
  expect_equal(values_of(x, "iepe"), unname(sapply(boots, function(boot) boot$iepe[["mean"]])))
  expect_equal(x$selection$p_value[3], t.test(deviances[[1]], deviances[[2]])$p.value)
  expect_identical(x$verdict$verdict, "logistic")
  expect_identical(x$selection$status[1], "strong")
  expect_identical(values_of(x, "squared", column = "dynamics"), c("ss", "ss"))
  expect_output(print(x), "logistic\\*\\* ss")
  expect_error(plot(x, series = "date"), "data", class = "trophos_error_name")
})

test_that("the verdict is inconclusive if no model fits, they tie, or criteria disagree", {
  models <- growth_rivals()
  wild <- rank_quickly(models, logistic_series(3))
  expect_match(wild$verdict$reason, "No model fits")
  twins <- rank_quickly(list(a = models[[1]], b = models[[1]]), logistic_series())
  expect_match(twins$verdict$reason, "equally well")
  split <- twins$selection
  split[1:2, c("model", "status")] <- list(c("a", "b"), "significant")
  expect_match(verdict(split, twins$ranking)$reason, "disagree.*1 for a and 1 for b")
  verdicts <- c(wild$verdict$verdict, twins$verdict$verdict, verdict(split, twins$ranking)$verdict)
  expect_identical(verdicts, rep("inconclusive", 3))
})

test_that("the 5% rule and the floor act at their thresholds", {
  status <- function(values, cv = 0.5) {
    scores <- lapply(values, function(x) list(value = x, sum = x, df = 20, noise = "lognormal"))
    rules <- list(floor = 0.001, cv = cv)
    select_best(scores, ranked_scores(scores, "squared", rules), "squared", rules)$status
  }
  expect_identical(status(c(a = 5, b = 4.76)), "close")
  expect_identical(status(c(a = 5, b = 4.74)), "significant")
  edge <- qchisq(0.999, 20) * log(1.25)
  expect_identical(status(c(a = 50, b = edge * 0.999)), "significant")
  expect_identical(status(c(a = 50, b = edge * 1.001)), "poor")
})

test_that("a fit that fails is shown as failed, and the rest stand", {
  models <- c(growth_rivals(), list(broken = equations(c(N = "log(-r) * N"), c(N = 1), c(r = 1))))
  expect_warning(x <- rank_quickly(models, logistic_series()), class = "trophos_warning_fit")
  whole <- rank_quickly(models[1:2], logistic_series())
  expect_identical(values_of(x, "AIC"), c(values_of(whole, "AIC"), NA))
  expect_identical(values_of(x, "AIC", column = "rank"), c(1L, 2L, NA))
  expect_null(x$fits$data$observation$broken)
  expect_match(x$verdict$reason, "logistic is.*Fits of broken failed")
  expect_output(print(x), "broken +failed")
  expect_identical(vapply(drawn(plot(x)), function(panel) length(panel$lines), 0L), c(1L, 1L, 0L))
  expect_match(plotted_text(plot(x)), "broken, observation: failed", all = FALSE)
})

test_that("series are ranked alike alone, in a list or by a column, and a bad one stands apart", {
  data <- list(a = logistic_series(), b = line_series(), c = transform(line_series(), N = 0))
  rank <- function(...) suppressWarnings(rank_quickly(growth_rivals(), ..., criteria = "squared"))
  x <- rank(data)
  long <- cbind(site = rep(names(data), each = 12), do.call(rbind, data))
  expect_identical(rank(long, series = "site")$ranking, x$ranking)
  expect_identical(rank(data$b)$ranking$value, x$ranking$value[3:4])
  expect_identical(x$selection$status[3], "failed")
  expect_output(print(x), "c: inconclusive. Fewer than two")
  x$ranking$note[1] <- lone_optimum_note
  expect_output(print(x), "single start")
  expect_error(rank(data$c), class = "trophos_error_data")
})

test_that("fits already made are ranked only against those of the same data and error", {
  fit <- function(k, data = logistic_series(), ...) {
    fit_model(growth_rivals()[[k]], data, ..., seed = 1, control = brief)
  }
  made <- list(a = fit(1), b = fit(2, logistic_series()[12:1, ]))
  expect_equal(values_of(rank_models(made), "AIC"), unname(sapply(made, AIC)))
  refused <- function(other) {
    expect_error(rank_models(list(a = made$a, b = other)), class = "trophos_error_compare")
  }
  refused(fit(2, logistic_series(0.04)))
  refused(fit(2, logistic_series()[-1, ]))
  refused(fit(2, error = "process", horizon = 1))
  counts <- round(logistic_series())
  mixed <- list(a = fit(1, counts), b = fit(1, counts, noise = "poisson"))
  expect_error(rank_models(mixed), class = "trophos_error_compare")
  steps <- Map(function(k, s) fit(k, error = "process", horizon = s), c(1, 2, 1, 2), c(1, 1, 2, 2))
  apart <- rank_models(setNames(steps, letters[1:4]), criteria = "AIC")
  expect_identical(apart$ranking$rank, c(1L, 2L, 1L, 2L))
  expect_output(print(apart), "Process error.*Process error")
  noises <- rank_models(list(a = made$a, b = fit(1, noise = "normal")))
  expect_identical(unique(noises$ranking$criterion), c("AIC", "AICc", "BIC"))
  expect_error(rank_models(made, logistic_series()), class = "trophos_error_argument")
})

test_that("models that observe different columns are not compared", {
  both <- equations(c(N = "r * N", P = "r * P"), c(N = 1, P = 1), c(r = 0.1))
  models <- list(one = polynomial_models()$line, both = both)
  data <- transform(line_series(), P = 2 * N)
  expect_error(rank_quickly(models, data), class = "trophos_error_compare")
  expect_false(anyNA(values_of(rank_quickly(models, data, observe = c(P = NA_character_)), "AIC")))
})

test_that("feeding trials are ranked", {
  prey <- rep(c(5, 10, 20, 40, 80, 160), 2)
  trials <- data.frame(prey, predators = 1, time = 1, eaten = round(prey / (1 + prey / 30)) + 0:1)
  fits <- sapply(c("linear", "holling2"), simplify = FALSE, function(response) {
    fit_response(trials, response, replaced = TRUE, seed = 1, control = brief)
  })
  x <- rank_models(fits, nested = c(linear = "holling2"))
  poisson <- glm(eaten ~ offset(log(prey)), "poisson", trials)
  expect_equal(values_of(x, "AIC")[1], AIC(poisson), tolerance = 1e-6)
  expect_identical(x$verdict$verdict, "holling2")
  expect_lt(x$tests$p_value, 1e-6)
  expect_output(print(x), "holling2\\*")
  rows <- order(prey)
  expect_xy(drawn(plot(x))[[1]]$points[[1]], fitted(poisson)[rows], trials$eaten[rows], 1e-4)
})

test_that("each model takes the names that it has, and unknown ones are refused", {
  models <- polynomial_models()[2:3]
  x <- rank_quickly(models, line_series(), upper = c(r = 0.25, q = 0), criteria = "AIC")
  expect_equal(coef(x$fits$data$observation$line)[["r"]], 0.25)
  y <- rank_quickly(models, line_series(), values = list(line = c(r = 0.1)), criteria = "AIC")
  expect_identical(lengths(lapply(y$fits$data$observation, coef)), c(line = 1L, parabola = 3L))
  bad <- function(class, pattern, ...) {
    expect_error(rank_quickly(models, line_series(), ...), pattern, class = class)
  }
  bad("trophos_error_name", "`q`", upper = c(Q = 1))
  bad("trophos_error_name", "`line`", nested = c(lin = "parabola"))
  bad("trophos_error_argument", "`holdout`", holdot = 0.2)
  bad("trophos_error_argument", "`AICc`", criteria = "aicc")
  bad("trophos_error_argument", "horizon", horizon = 2)
  bad("trophos_error_argument", "noise", noise = "gauss")
  expect_error(rank_models(unname(models), line_series()), class = "trophos_error_argument")
  expect_error(rank_models(models[[1]], line_series()), class = "trophos_error_argument")
})

test_that("a general model that fits worse than its special case is searched again", {
  wave <- function(rate, ...) equations(c(N = rate), c(N = 1), c(...))
  models <- list(
    simple = wave("cos(w * time) * N", w = 2),
    general = wave("a * cos(w * time) * N", w = 0.2, a = 1)
  )
  data <- data.frame(time = 0:11 / 2, N = exp(sin(0:11) / 2 + 0.02 * wobble))
  rank <- function(...) {
    rank_models(
      models, data, ..., error = "observation", criteria = "AIC", seed = 1,
      control = fit_control(starts = 1, rounds = 0)
    )
  }
  expect_gt(diff(values_of(rank(), "AIC")), 10)
  expect_gte(rank(nested = c(simple = "general"))$tests$statistic, 0)
})

test_that("stored rankings and studies still open", {
  stored <- readRDS(test_path("fixtures", "compare-1.rds"))
  expect_output(print(stored$ranking), "logistic is significantly")
  expect_output(print(stored$study), "Identification study")
  expect_identical(sum(summary(stored$study)$series), 4L)
})

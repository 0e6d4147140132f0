# Both models of Jost (1998, equation 2.1), with values that say nothing.
jost_model <- function(response = "prey") {
  eaten <- c(prey = "a * N / (1 + a * h * N) * P", ratio = "a * N / (P + a * h * N) * P")
  process_model(
    c(N = 1, P = 1), c(r = 1, K = 1, a = 1, h = 1, e = 1, mu = 1),
    data.frame(
      rate = c("r * (1 - N / K) * N", eaten[[response]], "mu * P"),
      N = c("1", "-1", "0"), P = c("0", "e", "-1")
    )
  )
}

cycling_values <- c(r = 1, K = 300, a = 0.02, h = 0.5, e = 0.4, mu = 0.35, N = 80, P = 30)

# A solution with lognormal noise on each variable.
noisy_run <- function(model, times, values = NULL, sd = 0.1, seed = 1) {
  data <- as.data.frame(run_model(model, times, values))[-1]
  withr::local_seed(seed)
  data[-1] <- lapply(data[-1], function(x) x * exp(stats::rnorm(length(x), 0, sd)))
  data
}

growth_model <- function() equations(c(N = "r * N"), c(N = 1), c(r = 1))

logistic_model <- function() equations(c(N = "r * N * (1 - N / K)"), c(N = 1), c(r = 1, K = 10))

quick <- fit_control(starts = 16, rounds = 1, threads = 1)

quick_fit <- function(...) fit_model(..., seed = 1, control = quick)

numeric_gradient <- function(f, x, step = 1e-5) {
  vapply(seq_along(x), function(k) {
    change <- step * abs(x[k]) * (seq_along(x) == k)
    as.numeric(f(x + change) - f(x - change)) / (2 * change[k])
  }, 0)
}

# The likelihood that fit_model() would search, without the search.
likelihood_of <- function(model, data, ..., error = "observation", noise = "lognormal",
                          criterion = "likelihood") {
  asked <- utils::modifyList(
    lapply(formals(fit_model)[-(1:2)], function(default) NULL),
    list(..., error = error, noise = noise, criterion = criterion)
  )
  likelihood_under(series_inputs(model, data, asked), quick)
}

growth_counts <- data.frame(time = 0:9, N = c(4, 9, 24, 51, 118, 190, 262, 281, 310, 296))

two_flasks <- rbind(
  cbind(flask = "a", growth_counts), cbind(flask = "b", transform(growth_counts, N = round(N^0.9)))
)

feeding_trials <- data.frame(
  prey = rep(c(5, 10, 20, 40, 80), each = 2), predators = 1, time = 24,
  eaten = c(3, 4, 6, 8, 11, 9, 14, 17, 19, 16)
)

# One fit for each type of likelihood, named by it.
fit_of_each_type <- function() {
  model <- logistic_model()
  weighted <- function(criterion) {
    quick_fit(model, growth_counts, error = "process", horizon = 2, criterion = criterion, cv = 0.1)
  }
  list(
    trajectory = quick_fit(model, two_flasks, by = "flask", vary = "K"),
    steps_ahead = quick_fit(model, growth_counts, error = "process", horizon = 2),
    CB1 = weighted("CB1"), CB2 = weighted("CB2"),
    filter = quick_fit(model, two_flasks, by = "flask", error = "both", process_sd = 0.05),
    trials = fit_response(feeding_trials, "holling2", seed = 1, control = quick)
  )
}

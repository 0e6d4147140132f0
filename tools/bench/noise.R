# The speed of simulate() and sensitivities(), on one thread and on two.
#   Rscript tools/bench/noise.R
source(file.path("tools", "bench", "timing.R"))

model <- process_model(
  variables = c(N = 1, P = 0.5),
  parameters = c(r = 1, K = 2.5, a = 1.2, h = 1, e = 0.5, m = 0.3),
  processes = data.frame(
    rate = c("r * N", "r * N^2 / K", "a * N * P / (1 + a * h * N)", "m * P"),
    N = c(1, -1, -1, 0), P = c("0", "0", "e", "-1")
  )
)

noisy <- function(nsim, samples, ...) {
  times <- seq(0, 50, length.out = samples + 1)
  function(control) simulate(model, nsim, 1, times = times, ..., control = control)
}

global <- function(method) {
  defaults <- stats::setNames(model$parameters$default, model$parameters$name)
  function(control) {
    sensitivities(
      model, 0:50, method, lower = 0.8 * defaults, upper = 1.2 * defaults, seed = 1,
      control = control
    )
  }
}

tasks <- list(
  "10,000 x 500 Ito steps, 20 samples (target: 1 s)" =
    noisy(1e4, 20, environmental = 0.1, step = 0.1),
  "the same, with every step reported" = noisy(1e4, 500, environmental = 0.1, step = 0.1),
  "the same, by the thesis's scheme" = noisy(1e4, 20, environmental = 0.1, scheme = "jost"),
  "10,000 with the default step" = noisy(1e4, 20, environmental = 0.1),
  "1,000 demographic, volume 50" = noisy(1e3, 20, demographic = TRUE, volume = 50),
  "1,000 demographic, volume 1e6" = noisy(1e3, 20, demographic = TRUE, volume = 1e6),
  "Sobol indices of 6 parameters" = global("sobol"),
  "Morris indices of 6 parameters" = global("morris")
)
for (threads in 1:2) {
  control <- run_control(threads = threads)
  cat("Threads:", threads, "\n")
  for (task in names(tasks)) report(task, function() tasks[[task]](control))
}

# How the solver scales with threads, scenarios and boxes, and how soon a first result comes.
# With trophos installed, from the package's root: Rscript tools/bench/scaling.R
source(file.path("tools", "bench", "timing.R"))
source(file.path("tools", "bench", "peers.R"))
source(file.path("tests", "testthat", "helper-models.R"))

first <- min(replicate(3, in_new_r(
  "cat(system.time(run_model(example_model('chemostat'), 0:1000), gcFirst = FALSE)[[3]])"
)))
cat(sprintf("Declaring the chemostat and its first run, in a new R: %.0f ms\n", 1000 * first))

# Seconds, and megabytes of the result and of the growth in the process's peak memory (Linux).
ensemble <- function(n, threads) {
  runs <- replicate(3, in_new_r(
    "peak <- function() if (!file.exists('/proc/self/status')) NA else {",
    "as.numeric(gsub('[^0-9]', '', grep('VmHWM', readLines('/proc/self/status'), value = TRUE))) }",
    "model <- example_model('chemostat')",
    sprintf("supply <- data.frame(Rin = seq(0.2, 2, length.out = %d))", n),
    sprintf("control <- run_control(threads = %d)", threads), "before <- peak()",
    "time <- system.time(run <- run_model(model, 0:100 * 10, NULL, supply, control = control))",
    "cat(time[[3]], 8 * prod(dim(run)) / 1e6, (peak() - before) * 1024 / 1e6)"
  ))
  stats::setNames(apply(runs, 1, min), c("seconds", "result_mb", "peak_mb"))
}
sizes <- data.frame(scenarios = c(1e4, 1e5, 1e5), threads = c(1, 1, 2))
print(
  cbind(sizes, round(t(mapply(ensemble, sizes$scenarios, sizes$threads)), 3)), row.names = FALSE
)

brusselator <- brusselator_model()
# ode.1D() takes one variable after the other, and ode.band() those of a box side by side.
c_rates <- function(name, u, v) {
  at <- function(place, box) sub("BOX", box, place)
  spread <- function(place, edge) {
    sprintf(
      "D * ((i == 0 ? %d : y[%s]) - 2 * y[%s] + (i == n - 1 ? %d : y[%s]))", edge,
      at(place, "(i - 1)"), at(place, "i"), edge, at(place, "(i + 1)")
    )
  }
  c(
    sprintf("void %s(int *size, double *t, double *y, double *dy, double *out, int *ip) {", name),
    "int n = *size / 2; double D = 0.02 * (n + 1.0) * (n + 1.0);", "for (int i = 0; i < n; i++) {",
    sprintf("double u = y[%s], swap = u * u * y[%s] - 3 * u;", at(u, "i"), at(v, "i")),
    sprintf("dy[%s] = 1 - u + swap + %s;", at(u, "i"), spread(u, 1)),
    sprintf("dy[%s] = %s - swap;", at(v, "i"), spread(v, 3)), "}}"
  )
}
dll <- load_c(c(c_rates("in_turn", "BOX", "n + BOX"), c_rates("pairs", "2*BOX", "2*BOX + 1")))
times <- 0:10

cat("\nBrusselator, ms a solve with every output within a relative 1e-4:\n")
print(do.call(rbind, lapply(c(250, 500, 1000, 2000, 4000), function(n) {
  start <- c(1 + sin(2 * pi * seq_len(n) / (n + 1)), rep(3, n))
  side_by_side <- as.vector(rbind(seq_len(n), n + seq_len(n)))
  theirs <- function(solve, order, func, method) {
    function(rtol) {
      run <- function() {
        solve(
          start[order], times, func, NULL, nspec = 2, method = method, dllname = dll,
          initfunc = NULL, rtol = rtol, atol = peer_atol(rtol)
        )
      }
      list(run = run, states = function(result) result[, 1 + order(order)])
    }
  }
  one_d <- theirs(deSolve::ode.1D, seq_len(2 * n), "in_turn", "lsodes")
  banded <- theirs(deSolve::ode.band, side_by_side, "pairs", "lsode")
  declaring <- system.time(run_model(model <- compartments(brusselator, n), times))[["elapsed"]]
  ours <- function(rtol) {
    list(
      run = function() run_model(model, times, control = run_control(rtol, threads = 1)),
      states = function(result) as.matrix(as.data.frame(result)[-(1:2)])
    )
  }
  reference <- banded(1e-11)$states(banded(1e-11)$run())
  best <- function(solver) {
    utils::tail(work_and_precision(solver, reference, enough = 1e-4)$microseconds, 1) / 1000
  }
  round(data.frame(
    boxes = n, trophos = best(ours), ode_1d = best(one_d), ode_band = best(banded),
    declaring_and_first_run = 1000 * declaring
  ), 1)
})), row.names = FALSE)

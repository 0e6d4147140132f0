unused <- function(call, about) expect_warning(call, about, class = "trophos_warning_unused")
refused <- function(call, about) expect_error(call, about, class = "trophos_error_argument")
printed <- function(x, ...) paste(utils::capture.output(print(x, ...)), collapse = "\n")

logistic_with <- function(rate = "r * N * (1 - N / 10)", ...) {
  process_model(c(N = 1), c(r = 1), data.frame(rate = rate, N = 1), ...)
}
halving <- function(...) data.frame(variable = "N", action = "multiply", value = 0.5, ...)
cycles <- example_model("rosenzweig_macarthur")

test_that("a result without equilibria says why", {
  sinking <- equations(c(v = "-a - v"), c(v = 1), c(a = 1))
  expect_match(printed(equilibria(sinking)), "`negative = TRUE` gives them")
  expect_identical(equilibria(sinking, negative = TRUE)$v, -1)
  expect_match(printed(equilibria(equations(c(y = "1")))), "rise or fall without end")
  some <- equilibria(sinking, scenarios = list(up = c(a = -1), down = c(a = 1)))
  expect_match(printed(some), "in scenario \"down\"")
  expect_match(printed(equilibria(equations(c(v = "v - v^3"), c(v = -2)))), "`v` starts below 0")
  expect_match(printed(bifurcations(sinking, "a", 1:2)), "`negative = TRUE`")
  refused(plot(equilibria(sinking)), "negative")
  expect_no_match(printed(equilibria(cycles)[0, ]), "negative|found")
})

test_that("tables with eigenvalues or other vectors can be written as CSV, and stay lists", {
  found <- equilibria(cycles)
  diagram <- bifurcations(cycles, "K", c(0.5, 2))
  through_csv <- function(table) utils::read.csv(text = utils::capture.output(write.csv(table)))[-1]
  tables <- list(
    found, found[2:3, ], as.data.frame(found), rbind(found, found), diagram$branches,
    diagram$cycles, model_terms(), model_terms()[1:3, ], long_run(cycles), conserved_totals(cycles)
  )
  for (table in tables) expect_identical(dim(through_csv(table)), dim(table))
  read <- lapply(strsplit(through_csv(found)$.eigenvalues, "|", fixed = TRUE), as.complex)
  expect_identical(read, lapply(found$.eigenvalues, identity))
  expect_identical(through_csv(model_terms("growth", "logistic"))$defaults, "r=1|K=2")
  expect_type(found$.eigenvalues, "list")
  expect_no_match(printed(found$.eigenvalues[1]), "class")
  expect_match(printed(diagram$branches[1, ]), "eigenvalues")
})

test_that("long_run() tells of what does not repeat with its period", {
  unused(long_run(logistic_with(events = halving(time = 5000)), period = 10), "after the run")
  late <- logistic_with(events = halving(time = 500, every = 10))
  unused(long_run(late, period = 10), "after the run")
  unused(long_run(logistic_with(events = halving(time = -5)), period = 10), "before time 0")
  unused(long_run(logistic_with(events = halving(time = 1, every = 7)), period = 10), "not repeat")
  unused(long_run(logistic_with("N * (ifelse(time > 5000, 5, 9) - N)"), period = 10), "not repeat")
  unused(long_run(logistic_with(), period = 10), "does not depend on time")
  expect_no_warning(long_run(logistic_with("N * (9 + sin(time) - N)"), period = 2 * pi))
  expect_no_warning(long_run(logistic_with("N * (9 + (time %% 0.3 < 0.1) - N)"), period = 0.3))
})

test_that("a model with dates keeps its clock in boxes, analyses and the page", {
  day <- as.Date("2021-03-01")
  with_times <- function(first, step, ...) {
    logistic_with(
      "r * N * (1 - N / u)", forcings = data.frame(time = first + c(0, 5) * step, u = c(5, 10)),
      events = halving(time = first + 2 * step, every = 240), period = 240, ...
    )
  }
  dated <- with_times(day, 1, origin = day, time_unit = "hours")
  plain <- with_times(0, 24)
  ten_days <- as.difftime(10, units = "days")
  expect_identical(long_run(dated, period = ten_days)$max, long_run(plain, period = 240)$max)
  expect_close(run_model(compartments(dated, 2), day + 0:3)$N.2, run_model(plain, 24 * 0:3)$N)
  expect_close(rate_curves(dated, "N", 0:1, time = day + 5, n = 2)$rate, c(0, 0.9))
  expect_message(suppressWarnings(as_desolve(dated)), "hours since 2021-03-01")
  expect_message(model_equations(dated), "between the events")
  expect_error(equilibria(dated), "forcing", class = "trophos_error_time")
  subject <- explored_subject(dated, "dated", day + c(1, 3))
  expect_identical(unlist(subject$series[[1]]), c(start = 24, end = 72))
  text <- plotted_text(draw_explored_series(subject, explored_view(subject, list())))
  expect_true("hours since 2021-03-01" %in% text)
})

test_that("an argument that another overrides, or that has no effect, is named", {
  unused(bifurcations(cycles, "K", 1:2, c(K = 5), cycles = FALSE), "`K` in `values`")
  unused(bifurcations(logistic_with("N * (1 - N)"), "r", 1:2), "No expression reads `r`")
  unused(basins(cycles, values = c(N = 1), xlim = 0:1, ylim = 0:1, n = 2), "`N` in `values`")
  unused(rate_curves(cycles, "N", 0:1, c(N = 1)), "`N` in `values`")
  unused(rate_curves(cycles, "N", 0:1, time = 3), "`time`")
  unused(phase_plane(cycles, starts = FALSE, times = 0:9, n = 10), "`times`")
  unused(phase_plane(cycles, starts = data.frame(K = 1:2), times = 0:9, n = 10), "isoclines")
  unused(check_balance(logistic_with(events = halving(time = 1)), c(N = 1)), "events")
  unused(predator_prey(threshold = 0.2, values = c(tau = 0.3)), "`threshold`")
  unused(food_chain(3, values = c(a = 1, a1 = 2, a2 = 3)), "`a` in `values`")
  expect_no_warning(food_chain(3, threshold = c(0.1, 0.2), values = c(a = 1, a1 = 2)))
  forced <- logistic_with("u", forcings = data.frame(time = 1:2, u = 3:4))
  expect_warning(rate_curves(forced, "N", 0:1), "nearest", class = "trophos_warning_forcing")
})

test_that("a misspelt or ill-typed argument is named", {
  refused(basins(cycles, stesp = 1000), "Did you mean `steps`")
  refused(phase_plane(cycles, xlim = c(NA, 1)), "`xlim`")
  refused(phase_plane(cycles, starts = c(N = 1, P = 1)), "`starts`")
  refused(rate_curves(cycles, "N"), "`range`")
  refused(compartments(cycles), "`n`")
  refused(check_balance(cycles, data.frame(variable = "N", C = Sys.Date())), "`composition`")
  refused(printed(equilibria(cycles), digits = NA), "`digits`")
  run <- run_model(cycles, 0:1)
  results <- list(
    run, equilibria(cycles), long_run(cycles), conserved_totals(cycles), model_equations(cycles),
    check_balance(cycles, c(N = 1)), model_terms("growth"), basins(cycles, n = 2)
  )
  for (result in results) unused(printed(result, digts = 3), "`digts`")
  expect_no_warning(printed(run, digits = 3, row.names = FALSE))
  unused(summary(run, by = "N"), "`by`")
  expect_match(printed(check_balance(cycles, c(N = 1 / 3)), digits = 2), "0.33 for")
})

options(trophos.progress = FALSE)

# A model with one process for each equation: equations(c(y = "-k * y"), c(y = 1), c(k = 2)).
# Variables start at 0 unless `start` names them. `...` goes to process_model().
equations <- function(rates, start = NULL, parameters = NULL, ..., extinct_below = NULL) {
  variables <- data.frame(name = names(rates), default = 0)
  variables$default[match(names(start), names(rates))] <- start
  if (!is.null(extinct_below)) variables$extinct_below <- unname(extinct_below[names(rates)])
  factors <- diag(length(rates))
  colnames(factors) <- names(rates)
  processes <- data.frame(rate = unname(rates), factors, check.names = FALSE)
  process_model(variables, parameters, processes, ...)
}

# The variables at `time`, from a start at 0.
state_at <- function(model, time, ...) {
  run <- run_model(model, c(0, time), ...)
  unlist(as.data.frame(run)[2, compiled(model)$variables, drop = FALSE])
}

# Each element within a relative tolerance; expect_equal() would let large ones hide small ones.
expect_close <- function(actual, expected, tolerance = 1e-6) {
  actual <- as.numeric(unlist(actual))
  expected <- as.numeric(unlist(expected))
  testthat::expect_length(actual, length(expected))
  error <- ifelse(
    actual == expected, 0, abs(actual - expected) / ifelse(expected == 0, 1, abs(expected))
  )
  testthat::expect_lt(max(error), tolerance)
}

may_leonard <- function() {
  equations(
    c(
      N1 = "N1 * (1 - N1 - 0.8 * N2 - 1.3 * N3)", N2 = "N2 * (1 - 1.3 * N1 - N2 - 0.8 * N3)",
      N3 = "N3 * (1 - 0.8 * N1 - 1.3 * N2 - N3)"
    ),
    c(N1 = 0.6, N2 = 0.6, N3 = 0.1)
  )
}

# The engine's own methods, and one of deSolve's.
each_method <- function(test, methods = c("auto", "dop853", "rodas", "lsoda")) {
  for (method in methods) test(run_control(method = method))
}

# The Brusselator with diffusion (Hairer & Wanner 1996, section IV.1).
brusselator_model <- function() {
  process_model(
    c(u = "1 + sin(2 * pi * box / (n_boxes + 1))", v = "3"), c(alpha = 0.02),
    data.frame(
      rate = c(
        "1 - u", "u^2 * v - 3 * u", "D * (left(u, 1) - 2 * u + right(u, 1))",
        "D * (left(v, 3) - 2 * v + right(v, 3))"
      ),
      u = c(1, 1, 1, 0), v = c(0, -1, 0, 1)
    ),
    definitions = c(D = "alpha * (n_boxes + 1)^2")
  )
}

# Without the messages and warnings that name what was not used.
without_notes <- function(code) {
  suppressWarnings(
    suppressMessages(code, classes = "trophos_message_unused"), classes = "trophos_warning_unused"
  )
}

expect_unused <- function(code, pattern) {
  testthat::expect_warning(code, pattern, class = "trophos_warning_unused")
}

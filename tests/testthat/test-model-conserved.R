test_that("totals are found from the stoichiometry, with readable weights", {
  totals <- conserved_totals(exchange_model())
  expect_identical(totals$.total, "A + B + C")
  expect_identical(totals$.value, 102)
  expect_identical(conserved_totals(closed_threshold_model())$.total, "N + P + Z")
  expect_output(print(totals), "A + B + C = 102", fixed = TRUE)

  enzyme <- process_model(c(ES = 0, S = 5, E = 1, P = 0), NULL, data.frame(
    rate = c("E * S - ES", "2 * ES"), ES = c(1, -1), S = c(-1, 0), E = c(-1, 1), P = c(0, 1)
  ))
  expect_setequal(conserved_totals(enzyme)$.total, c("ES + E", "ES + S + P"))
  expect_identical(conserved_totals(equations(c(a = "a * b", b = "b * a")))$.total, "a - b")
})

test_that("totals hold for the given values, at any scale", {
  chemostat <- example_model("chemostat")
  expect_output(print(conserved_totals(chemostat)), "No total")
  closed <- conserved_totals(chemostat, c(tau = Inf, R_per_B = 1e-18))
  expect_close(closed[c("R", "B", "F")], c(1, 1e-18, 3e-16), 1e-12)
})

test_that("factors may read variables, and a brief pulse or an event breaks a total", {
  split <- function(...) {
    process_model(c(a = 1, b = 0, c = 0), NULL, data.frame(
      rate = "a", a = -1, b = "a / (1 + a)", c = "1 - a / (1 + a)"
    ), ...)
  }
  expect_identical(conserved_totals(split())$.total, "a + b + c")
  event <- data.frame(variable = "a", action = "add", value = 1, time = 3)
  expect_identical(nrow(conserved_totals(split(events = event))), 0L)
  pulse <- equations(c(a = "-a + ifelse(time > 7 & time < 7.001, 1, 0)", b = "a"))
  expect_identical(nrow(conserved_totals(pulse)), 0L)
})

test_that("the totals of random networks span the null space of the stoichiometry", {
  set.seed(1)
  for (trial in 1:15) {
    factors <- matrix(sample(-1:2, 24, TRUE, c(3, 6, 2, 1)), 4, dimnames = list(NULL, letters[1:6]))
    processes <- data.frame(rate = letters[1:4], factors)
    model <- suppressWarnings(process_model(stats::setNames(1:6, letters[1:6]), NULL, processes))
    weights <- as.matrix(conserved_totals(model)[letters[1:6]])
    expect_identical(qr(weights)$rank, 6L - qr(factors)$rank)
    expect_lt(max(abs(factors %*% t(weights))), 1e-12)
  }
})

test_that("check_balance() tells inner processes from flows", {
  chemostat <- example_model("chemostat")
  balance <- check_balance(chemostat, c(R = 1, B = "R_per_B", F = "R_per_B * B_per_F"))
  expect_identical(balance$balanced, rep(c(TRUE, FALSE), c(2, 4)))
  expect_close(balance$imbalance, c(0, 0, -1, -1e-6, -3e-4, 1), 1e-12)
  expect_output(print(balance), "balanced in 2 of 6 processes")
  table <- data.frame(variable = c("F", "R", "B"), C = c(3e-4, 1, 1e-6), cells = c(1, NA, 1))
  both <- check_balance(chemostat, table)
  expect_equal(both$imbalance[both$element == "C"], balance$imbalance)
  expect_equal(both$imbalance[both$element == "cells"], c(1, -299, 0, -1, -1, 0))
  expect_error(check_balance(chemostat, c(b = 1)), "`B`", class = "trophos_error_name")
  expect_error(check_balance(chemostat, c(B = "R_per_b")), "R_per_B", class = "trophos_error")
  expect_error(check_balance(chemostat, 1:3), class = "trophos_error_argument")
})

test_that("a balance that holds only at the start does not pass", {
  model <- process_model(c(a = 1, b = 0), NULL, data.frame(rate = "a", a = -1, b = "a"))
  balance <- check_balance(model, c(a = 1, b = 1))
  expect_identical(balance$imbalance, 0)
  expect_false(balance$balanced)
})

message_for <- function(rate, parameters = c(r = 1, K = 2, alpha = 1)) {
  error <- expect_error(
    process_model(c(N = 1), parameters, data.frame(rate = rate, N = 1)),
    class = "trophos_error_model"
  )
  conditionMessage(error)
}

test_that("a forgotten parameter is to be added, and a near name is given only if it is likely", {
  for (name in c("h", "K2", "mu", "uptake")) {
    message <- message_for(paste("r * N *", name))
    expect_match(message, sprintf("Add `%s` to the parameters", name))
    expect_no_match(message, "Did you mean|nearest")
  }
  expect_match(message_for("k * N"), "Did you mean `K`.*add `k` to the parameters")
  expect_match(message_for("aplha * N"), "Did you mean `alpha`")
  expect_match(message_for("alph * N"), "Did you mean `alpha`")
})

test_that("what is written as on paper gets the way to write it in R", {
  hints <- c(
    "sin(t)" = "`time`", "N(t)" = "`N` alone", "r * 2N" = "`2 * N`", "r N" = "`r * N`",
    "rN" = "`r * N`", "r(1 - N)" = "`r * (...)`", "(r)(N)" = "`(...) * (...)`",
    "(1 - N)K" = "`(...) * K`", "2(1 - N)" = "`2 * (...)`", "2i" = "`2 * i`",
    "if (N > 1) r N else 0" = "`r * N`", "sin N" = "`sin(N)`", "e^N" = "`exp(x)`",
    "ln(N)" = "`log(x)`", "pow(N, 2)" = "`x^y`", "Exp(N)" = "`exp`", "1,5 * N" = "decimal point",
    "exp(1,5)" = "decimal point", "5% * N" = "`0.05`", "|N|" = "`abs(x)`", "N' = r" = "right side",
    "dN/dt = r * N" = "right side, `r * N`, and give it the factor 1 in the column `N`",
    "ifelse(N = 1, 1, 0)" = "`==`", "N =< 1" = "`<=`", "N<-1" = "`N < -1`", "r *" = "ends with",
    "r * (1 - N" = "`(1 - N` has no `)`", "r * {1 - N" = "has no `}`", "(r))" = "closes none",
    "r * (1 - N]" = "`]` comes first", "r * [1 - N]" = "round brackets", "N[1]" = "round brackets"
  )
  for (rate in names(hints)) expect_match(message_for(rate), hints[[rate]], fixed = TRUE)
  for (rate in c("N\u00b2", "(1 - N)\u00b3", "N\u207b\u00b9")) {
    expect_match(message_for(rate), "`N^2`", fixed = TRUE)
  }
  expect_match(message_for("r * 'N"), "As R code")
})

test_that("2L is not taken for 2 in silence where L is a name", {
  expect_warning(equations(c(L = "2L")), "`2 [*] L`", class = "trophos_warning_model")
  expect_no_warning(equations(c(N = "2L")))
})

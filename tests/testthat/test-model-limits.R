too_much <- function(call, figure) expect_error(call, figure, class = "trophos_error_limit")

rate_at <- function(rate, x = 0.5, ...) {
  model <- process_model(c(x = x), NULL, data.frame(rate = rate, x = 1), ...)
  as_desolve(model)$func(0, x)[[1]]
}

nested <- function(kind, levels) paste0(strrep(kind[[1]], levels), "x", strrep(kind[[2]], levels))

# What stands before and after each level, and what a level does.
nestings <- list(
  list("(", ")", identity), list("{", "}", identity), list("sin(", ")", sin),
  list("(1 + x * ", ")", function(y) 1 + 0.5 * y), list("exp(-", ")^2", function(y) exp(-y)^2),
  list("log(2 + ", ")", function(y) log(2 + y)), list("-", "", `-`),
  list("x^", "", function(y) 0.5^y), list("ifelse(x > 1, 0, 1 + ", ")", function(y) 1 + y),
  list("if (x > 1) 0 else 1 + ", "", function(y) 1 + y),
  list("if (x < 1) {\n2 * ", "\n} else 0", function(y) 2 * y)
)

test_that("100 levels of each kind of nesting work in cells and in functions, and more do not", {
  for (kind in nestings) {
    right <- Reduce(function(y, level) kind[[3]](y), 1:100, 0.5)
    code <- function(levels) c(f = sprintf("f <- function(x) {\n%s\n}", nested(kind, levels)))
    expect_close(rate_at(nested(kind, 100)), right, 1e-12)
    expect_close(rate_at("f(x)", functions = code(100)), right, 1e-12)
    written <- model_equations(equations(c(x = nested(kind, 100))))[[1]]
    if (!grepl("^if", kind[[1]])) expect_close(rate_at(sub("dx/dt = ", "", written)), right, 1e-12)
    for (levels in c(102, 1000)) {
      too_much(rate_at(nested(kind, levels)), "levels of nesting")
      too_much(rate_at("f(x)", functions = code(levels)), "levels of nesting")
    }
  }
  too_much(rate_at(nested(nestings[[1]], 101)), "100 levels")
  too_much(rate_at(nested(list("-", ""), 20000)), "levels of nesting")
})

test_that("deep brackets work in defaults, in numbers and around names in backticks", {
  deep <- nested(nestings[[1]], 60)
  expect_identical(rate_at("f(2)", functions = c(f = sprintf("function(x, y = %s) y", deep))), 2)
  model <- process_model(c(y = 1), c(a = sub("x", "1/4", deep)), data.frame(rate = "a", y = 1))
  expect_identical(model$parameters$default, 0.25)
  odd <- sub("x", "`a (` # )\n", deep)
  expect_identical(rate_at(odd, definitions = c("a (" = "3")), 3)
  expect_error(rate_at(paste0("(", deep)), "closing bracket", class = "trophos_error_model")
})

# Functions f0 to fn, of which each has the `body` with F for the one before.
chain_of <- function(n, body, arguments = "x") {
  bodies <- c("x + 1", vapply(paste0("f", seq_len(n) - 1), gsub, "", pattern = "F", x = body))
  stats::setNames(sprintf("function(%s) %s", arguments, bodies), paste0("f", 0:n))
}

test_that("a model that is too large once inlined is refused, whatever its shape", {
  too_much(rate_at("f40(x)", functions = chain_of(40, "F(F(x))")), "300,000")
  too_much(rate_at("f40(x)", functions = chain_of(40, "F(x) + F(x + 1)")), "300,000")
  too_much(rate_at(sprintf("f10(x + %d)", 1:200), functions = chain_of(10, "F(F(x))")), "300,000")
  too_much(rate_at(rep(paste(rep("x", 24000), collapse = "*"), 14)), "300,000")
  too_much(rate_at("f150(x)", functions = chain_of(150, "F(x) + 1")), "100 levels")
  too_much(rate_at(strrep("x + ", 20000)), "50,000 characters")
  too_much(compartments(equations(c(y = "1")), 1e9), "100,000")
})

test_that("what is used twice is counted once", {
  expect_identical(rate_at("f50(x)", 0, functions = chain_of(50, "F(x) + F(x)")), 2^50)
  expect_identical(rate_at("f10(x)", 0, functions = chain_of(10, "F(F(x))")), 2^10)
  expect_identical(rate_at("f99(x)", 0, functions = chain_of(99, "F(x) + 1")), 100)
  doubled <- stats::setNames(c("x", sprintf("d%d + d%d", 0:49, 0:49)), paste0("d", 0:50))
  expect_identical(rate_at("d50", 1, definitions = doubled), 2^50)
})

random_statement <- function(depth) {
  forms <- c("y <- y + x", "y <- 2 * y - 1", "x <- x - 0.1", "return(y + N)")
  if (depth > 0) forms <- c(forms[1], "if (x > N) { A }", "if (y < N) { A } else { B }", "A\nB")
  form <- sub("N", round(stats::runif(1), 3), sample(forms, 1))
  for (part in if (depth > 0) c("A", "B")) form <- sub(part, random_statement(depth - 1), form)
  form
}

test_that("functions with many early returns stay small, and agree with R", {
  withr::local_seed(1)
  for (statements in c(rep(3, 30), 60)) {
    body <- paste(replicate(statements, random_statement(3)), collapse = "\n")
    code <- sprintf("function(x) {\ny <- x^2\n%s\ny - x\n}", body)
    model <- as_desolve(equations(c(x = "f(x)"), functions = c(f = code)))
    at <- stats::runif(8, -0.2, 1.2)
    ours <- vapply(at, function(x) model$func(0, x)[[1]], 0)
    expect_equal(ours, vapply(at, eval(str2lang(code)), 0), info = code)
  }
})

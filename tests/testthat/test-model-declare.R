chemostat_tables <- function() {
  unclass(example_model("chemostat"))[c("variables", "parameters", "processes")]
}

problems_of <- function(call) tryCatch(call, trophos_error = function(error) error)

test_that("an unknown name is reported with its table, its row and the nearest name", {
  tables <- chemostat_tables()
  tables$processes$rate[1] <- "muB * (R / (R + hr)) * B"
  error <- problems_of(do.call("process_model", tables))
  expect_s3_class(error, "trophos_error_model")
  expect_identical(strsplit(conditionMessage(error), "\n")[[1]][-1], c(
    "! Unknown name `hr` in the rate of process \"growth_B\".",
    "i processes, row 1: muB * (R / (R + hr)) * B",
    "i Did you mean `hR`?"
  ))
  expect_identical(conditionCall(error), quote(process_model()))
})

test_that("all mistakes are reported at once", {
  error <- problems_of(process_model(
    data.frame(name = c("N", "N", "rate"), default = c("1", "N", "1")),
    data.frame(name = c("r", "time", "K"), default = c("1", "2", "")),
    data.frame(rate = c("r * n", "r +", "", "logg(N)", "r(N)"), N = c(1, "k", 1, 1, 1), n = 1),
    definitions = c(a = "b", b = "a"), functions = c(f = "function(x) f(x)", g = "2")
  ))
  expected <- c(
    "`N` is declared twice", "`rate` cannot be used", "`time` cannot be used", "Unknown name `n`",
    "Cannot read the rate of process 2", "nothing in the rate of process 3", "`logg` is not a",
    "`r` is not a function", "Unknown name `k`", "column `n` is not a variable",
    "`a` -> `b` -> `a`", "`f` calls itself", "Expected `function", "nothing in the default of `K`",
    "Only parameters can stand in the default of `N`"
  )
  for (text in expected) expect_match(conditionMessage(error), text, fixed = TRUE)
  expect_identical(nrow(error$problems), length(expected))
  expect_identical(error$problems$row[grep("logg", error$problems$message)], 4L)
})

test_that("malformed tables and expressions get a classed error", {
  one <- data.frame(rate = "1", y = 1)
  expect_error(process_model(NULL, NULL, one), class = "trophos_error_argument")
  expect_error(process_model(c(y = 1)), "`processes`", class = "trophos_error_argument")
  expect_error(process_model(c(y = 1), NULL, one[0, ]), "no rows", class = "trophos_error_model")
  expect_error(process_model(data.frame(name = "y", defualt = 1), NULL, one), "`defualt`")
  expect_error(
    process_model(data.frame(name = "y", default = 1, extinct_belo = 1), NULL, one),
    "`extinct_below`"
  )
  expect_error(process_model(c(y = NA), NULL, one), "no finite number")
  expect_error(process_model(c(y = 1), c(a = 1, b = "2 * a"), one), "table of definitions")
  expect_error(process_model(c(y = 1), c(b = "1,5"), one), "Cannot read the default of `b`")
  rates <- c(
    "'a'", "NA", "NULL", "1i", "min()", "min(y, )", "max(y, na.rm = TRUE)", "exp(1, 2)", "y[1]",
    "y$a", "if (y) 1", "{}", "1; 2", "ifelse(y, 1)", "log(y, bas = 2)", "`+`(1, 2, 3)", "`+`(, 1)",
    "`if`(y)", "return(1)", "~y", "y %in% 1", "{ y; 1 }", ".op('ln', y)", "\u00e9"
  )
  for (rate in rates) {
    expect_error(equations(c(y = rate)), class = "trophos_error_model", info = rate)
  }
  continued <- c(f = "function(x) {\n y <- x\n + 1\n y\n}")
  expect_error(equations(c(y = "f(1)"), functions = continued), "is not used")
})

test_that("the order of rows, columns and values does not matter", {
  tables <- chemostat_tables()
  shuffled <- lapply(tables, function(table) table[rev(seq_len(nrow(table))), rev(names(table))])
  expect_close(
    state_at(do.call(process_model, shuffled), 200, c(B = 5e5, Rin = 0.7))[c("R", "B", "F")],
    state_at(do.call(process_model, tables), 200, c(Rin = 0.7, B = 5e5)), 1e-7
  )
})

test_that("a variable that no process touches stays constant, and notes are kept", {
  processes <- data.frame(rate = "z", y = 1, source = "Monod (1950)", note_year = 1950)
  model <- process_model(c(y = 0, z = 3), NULL, processes)
  expect_close(state_at(model, 2), c(6, 3), 1e-14)
  expect_identical(model$processes$note_year, 1950)
})

test_that("factors may depend on variables, and initial values on parameters", {
  model <- process_model(
    c(y = "2 * half"), c(start = 3), data.frame(rate = "y", y = "-y"),
    definitions = c(half = "start / 2")
  )
  expect_close(state_at(model, 1), 3 / 4)
  expect_close(state_at(model, 1, c(start = 1)), 1 / 2)
  expect_close(state_at(model, 1, c(start = 1, y = 4)), 4 / 5)
  expect_identical(set_values(model, c(y = 4))$variables$default, 4)
})

test_that("set_values() changes defaults, and suggests the nearest name", {
  model <- equations(c(N = "r * N * (1 - N / K)"), c(N = 1), c(r = 1, K = 10))
  expect_identical(set_values(model, c(K = 5, N = 2))$parameters$default, c(1, 5))
  expect_close(state_at(set_values(model, c(K = 5)), 100), 5)
  unknown <- function(call) expect_error(call, "Did you mean `K`", class = "trophos_error_name")
  unknown(set_values(model, c(r = 1, k = 5)))
  unknown(run_model(model, 0:1, values = c(r = 1, k = 5)))
  unknown(run_model(model, 0:1, scenarios = list(a = c(r = 1, k = 5))))
  unknown(run_model(model, 0:1, scenarios = data.frame(r = 1, k = 5)))
  for (values in list(5, c(K = NA), c(K = 1, K = 2), c(K = "5"), c(N = Inf))) {
    expect_error(set_values(model, values), class = "trophos_error_argument")
  }
})

test_that("a model that is edited by hand is checked and compiled anew", {
  model <- equations(c(y = "a"), parameters = c(a = 1))
  expect_close(state_at(model, 1), 1)
  model$processes$rate <- "3 * a"
  model$parameters$default <- "1/2"
  expect_close(state_at(model, 1), 1.5)
  model$processes$rate <- "b"
  expect_error(state_at(model, 1), "Unknown name `b`")
  model$format_version <- 99L
  expect_error(state_at(model, 1), class = "trophos_error_version")
})

test_that("a model prints as its matrix", {
  shown <- utils::capture.output(print(example_model("chemostat")))
  expect_match(shown[1], "3 variables, 9 parameters and 6 processes")
  expect_match(shown[3], "^ +R +B +F  rate$")
  expect_match(shown[4], "^growth_B +-R_per_B +1 +[.]  muB [*] ")
  full <- equations(
    c(y = "u"), forcings = data.frame(time = 0, u = 1), definitions = c(d = "2 * y"),
    events = data.frame(variable = "y", action = "add", value = 1, time = 2, every = 3)
  )
  expect_output(print(full), "d = 2 [*] y.*u [(]linear[)].*add 1 to y at time 2 and then every 3")
})

test_that("the equations as text mean what the model does", {
  model <- process_model(
    c(x = 0.3, y = 1.7, z = 0), c(a = 2, b = 3),
    data.frame(
      rate = c("a - x", "-x^2", "if (x > y) 1 else x / (a * b)", "(x^a)^b - (y - x)", "x %% 2 * y"),
      x = c("-1", "1", "-a + b", "1/b", "-(a + b)"), y = c("a", "-1", "1", "-1", "a %/% 3 + 1")
    )
  )
  lines <- model_equations(model)
  expect_identical(lines[["z"]], "dz/dt = 0")
  bridge <- as_desolve(model)
  written <- lapply(
    sub("^[^=]*= ", "", lines),
    function(text) eval(str2lang(text), as.list(c(bridge$y, bridge$parms)))
  )
  expect_close(written, bridge$func(0, bridge$y, bridge$parms), 1e-14)
})

test_that("names stay text in LaTeX", {
  model <- equations(
    c(N_T = "mu * N_T / (1 + `a\\\\input{x}%$`^2)"), parameters = c(mu = 1, "a\\input{x}%$" = 2)
  )
  expect_identical(model_equations(model, "latex")[[1]], paste0(
    "\\frac{\\mathrm{d}N_{T}}{\\mathrm{d}t} &= \\frac{\\mu \\cdot N_{T}}{1 + ",
    "{\\textit{a\\textbackslash{}input\\{x\\}\\%\\$}}^{2}}"
  ))
  expect_output(print(model_equations(model, "latex")), "begin{aligned}", fixed = TRUE)
})

test_that("as_desolve() serves deSolve, with parameters and variables matched by name", {
  chemostat <- example_model("chemostat")
  bridge <- as_desolve(chemostat, c(B = 5e5))
  theirs <- deSolve::ode(
    rev(bridge$y), c(0, 100), bridge$func, c(Rin = 0.5), rtol = 1e-10, atol = 1e-10
  )
  expect_close(theirs[2, c("R", "B", "F")], state_at(chemostat, 100, c(B = 5e5, Rin = 0.5)))
  expect_error(bridge$func(0, 1:2, NULL), class = "trophos_error_argument")
  dying <- equations(c(y = "-y"), c(y = 1), extinct_below = c(y = 0.1))
  expect_warning(as_desolve(dying), "extinctions", class = "trophos_warning_model")
})

test_that("two names run together are taken for a product", {
  expect_error(equations(c(G = "-mG"), c(G = 1), c(m = 1)), "write `m * G`", fixed = TRUE)
})

test_that("the chemostat's equilibria are found whatever the unit of the resource", {
  for (unit in c(1, 1e-6, 1e9)) {
    values <- c(Rin = 0.2, hR = 0.5, R_per_B = 1e-6) * unit
    found <- equilibria(example_model("chemostat"), values)
    expect_close(found$R / unit, c(0.2, 1.0638298e-2, 0.0598443250))
    expect_close(found$B, c(0, 189361.70, 27315.78947))
    expect_close(found$F, c(0, 0, 376.1329516))
    expect_identical(found$.type, c("saddle", "saddle", "stable focus"))
    expect_identical(found$.stable, c(FALSE, FALSE, TRUE))
    expect_close(Re(found$.eigenvalues[[3]]), c(-0.0141178835, -0.0141178835, -1 / 48))
    expect_close(Im(found$.eigenvalues[[3]]), c(0.0659983332, -0.0659983332, 0))
  }
  expect_output(print(found), "3 equilibria.*stable focus")
})

test_that("conserved totals are taken out", {
  found <- equilibria(exchange_model())
  expect_close(found[c("A", "B", "C")], c(83.70222, 9.148892, 9.148892))
  expect_length(found$.eigenvalues[[1]], 2)
  idle <- equilibria(equations(c(x = "y - x", y = "0"), c(y = 3)))
  expect_close(idle[c("x", "y")], c(3, 3))
})

test_that("no eigenvalues are invented where the Jacobian is undefined", {
  ratio <- equilibria(scaled_ratio_model(1.66))
  expect_identical(ratio$.type, c("undefined", "saddle", "stable focus"))
  expect_identical(ratio$.stable, c(NA, FALSE, TRUE))
  expect_length(ratio$.eigenvalues[[1]], 0)
  expect_close(Re(ratio$.eigenvalues[[2]]), c(0.21, -0.5))
  expect_identical(equilibria(equations(c(x = "1 - x - max(0, x - 1)")))$.type, "undefined")
  expect_identical(equilibria(equations(c(x = "-sqrt(x)")))$.type, "undefined")
  # At the edge of the state space only one side counts.
  expect_equal(equilibria(equations(c(x = "2 * max(0, x) - x")))$.eigenvalues[[1]], 1 + 0i)
})

test_that("degenerate equilibria are named as such", {
  expect_identical(equilibria(equations(c(x = "-(x - 1.3)^2")))$.type, "non-hyperbolic")
  neutral <- equations(c(R = "2 * R - 0.5 * R * C", C = "0.2 * R * C - 0.6 * C"))
  expect_identical(equilibria(neutral)$.type, c("saddle", "centre"))
  epidemic <- equations(c(S = "-S * I", I = "S * I - I", R = "I"), c(S = 3, I = 0.1))
  expect_true("non-isolated" %in% equilibria(epidemic)$.type)
  expect_identical(nrow(equilibria(equations(c(x = "x / (1 + x) - 1")))), 0L)
})

test_that("negative states can be asked for", {
  expect_identical(nrow(equilibria(lorenz_model())), 2L)
  expect_close(equilibria(lorenz_model(), negative = TRUE)$x, c(0, -sqrt(72), sqrt(72)))
  expect_close(equilibria(equations(c(x = "y", y = "1 - x - y")))[c("x", "y")], c(1, 0))
})

test_that("all equilibria of random competition models are found, at random scales", {
  set.seed(2)
  for (trial in 1:8) {
    effect <- matrix(stats::runif(16, 0, 1.4), 4)
    diag(effect) <- 1
    unit <- 10^stats::runif(4, -8, 8)
    names <- paste0("n", 1:4)
    crowding <- apply(effect, 1, function(a) paste(a / unit, "*", names, collapse = " + "))
    rates <- stats::setNames(sprintf("%s * (1 - (%s))", names, crowding), names)
    subsets <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), 4)))[-1, ]
    states <- apply(subsets, 1, function(s) replace(0 * s, s, solve(effect[s, s], rep(1, sum(s)))))
    expected <- c(0, colSums(states)[colSums(states < 0) == 0])
    found <- as.matrix(equilibria(equations(rates))[names])
    expect_close(sort(found %*% (1 / unit)), sort(expected), 1e-9)
  }
})

test_that("close roots are told apart", {
  model <- equations(c(x = "-(x - 1) * (x - 1.001) * (x - 1.002) * (x - 5000)"))
  expect_close(equilibria(model)$x, c(1, 1.001, 1.002, 5000), 1e-9)
})

test_that("a model that depends on time is refused, with the reason", {
  forced <- equations(c(x = "sin(time) - x"))
  expect_error(equilibria(forced), "`time`", class = "trophos_error_time")
  forced <- equations(c(x = "u - x"), forcings = data.frame(time = 0:1, u = 1:2))
  expect_error(equilibria(forced), "forcing \\(`u`\\)", class = "trophos_error_time")
  harvest <- data.frame(variable = "x", action = "set", value = 0, when = "x > 1")
  expect_error(equilibria(equations(c(x = "2 - x"), events = harvest)), "events")
})

test_that("each scenario gets the equilibria that it has alone", {
  model <- example_model("bontje_mass_balance")
  cases <- list(poor = c(N_T = 1), plain = numeric(), rich = c(N_T = 30, tau = 0.2))
  found <- equilibria(model, c(tau = 0), scenarios = cases)
  expect_identical(found$scenario, rep(names(cases), c(2, 3, 3)))
  for (name in names(cases)) {
    alone <- equilibria(set_values(model, c(tau = 0)), cases[[name]])
    for (column in names(alone)) {
      expect_identical(found[[column]][found$scenario == name], alone[[column]])
    }
  }
  points <- lapply(drawn(plot(found)), function(panel) panel$points[[1]])
  expect_close(joined(points, "x"), Re(unlist(found$.eigenvalues)))
  expect_error(equilibria(model, scenarios = data.frame(NT = 1)), "N_T", class = "trophos_error")
})

test_that("a grid of scenarios meets Jost's bounds 4.19, and plots as a map", {
  grid <- expand.grid(Q = c(0.15, 0.45, 0.85), C = c(0.1, 0.5, 2, 7, 20))
  found <- equilibria(example_model("jost_prey_dimensionless"), scenarios = grid)
  inner <- found[found$P > 0, ]
  kept <- grid[grid$C > grid$Q / (1 - grid$Q), ]
  expect_identical(inner$scenario, rownames(kept))
  expect_identical(inner$.stable, kept$C < (1 + kept$Q) / (1 - kept$Q))
  fills <- drawn(plot(found, log = "y"))[[1]]$fills[[1]]
  expect_identical(fills != "grey80", grid$C > grid$Q / (1 - grid$Q))
})

test_that("a scenario without equilibria has no rows", {
  model <- equations(c(x = "a - x^2"), c(x = 1), c(a = 1))
  found <- equilibria(model, scenarios = list(none = c(a = -1), one = c(a = 4)))
  expect_identical(found$scenario, "one")
  expect_close(found$x, 2)
})

test_that("the three ciliates of Bontje's table 2 have the reference eigenvalues", {
  expected <- list(
    planctonicum = c(5882493, 113047.1, 0.0538179, 0.3279998),
    furcata = c(22533235, 306984.8, -0.1024619, 0.4467537),
    farcta = c(7157140, 1429888, -0.1181951, 0.3036649)
  )
  for (name in names(expected)) {
    found <- equilibria(example_model(paste0("bontje_", name)))
    inner <- found[nrow(found), ]
    pair <- inner$.eigenvalues[[1]]
    expect_length(pair, 2)
    expect_close(c(inner[[2]], inner[[3]], Re(pair[1]), Im(pair[1])), expected[[name]])
  }
})

test_that("a total is drawn as the shares of its variables", {
  bars <- drawn(plot(conserved_totals(exchange_model())))
  bars <- bars[[length(bars)]]$rectangles[[1]]
  expect_close(bars[c("y0", "y1")], c(0, 100, 101, 100, 101, 102) / 102)
})

test_that("a balance has a point for each process from the top down, open if it is balanced", {
  model <- process_model(c(A = 1, B = 1), NULL, data.frame(
    name = c("uptake", "loss", "supply"), rate = c("A", "B", "1"), A = c(-2, 0, 1), B = c(1, -1, 0)
  ))
  panels <- drawn(plot(check_balance(model, list(C = c(A = 1, B = 2), N = c(B = 3)))))
  expect_xy(panels[[1]]$points[[1]], c(1, -2, 0), 1:3)
  expect_equal(panels[[1]]$points[[1]]$pch, c(19, 19, 1))
  expect_xy(panels[[2]]$points[[1]], c(0, -3, 3), 1:3)
})

test_that("rate curves are the rates of each rival", {
  rivals <- list(
    logistic = equations(c(N = "N * (1 - N / 4)"), c(N = 1)),
    gompertz = equations(c(N = "N * log(4 / N)"), c(N = 1))
  )
  lines <- drawn(plot(rate_curves(rivals, "N", c(1, 5), n = 5)))[[1]]$lines
  expect_xy(lines[[1]], 1:5, 1:5 * (1 - 1:5 / 4))
  expect_xy(lines[[2]], 1:5, 1:5 * log(4 / 1:5))
  each <- drawn(plot(rate_curves(rivals, "N", c(1, 5), per_capita = TRUE, n = 5)))[[1]]$lines
  expect_xy(each[[1]], 1:5, 1 - 1:5 / 4)
})

test_that("a term is one line, or one for each density of predators if it reads them", {
  terms <- model_terms("response")
  terms <- terms[match(c("holling2", "ratio"), terms$name), ]
  panels <- drawn(plot(terms, prey = c(0, 10), predators = c(2, 1), values = c(a = 3, h = 0.5)))
  prey <- seq(0, 10, 0.05)
  expect_length(panels[[1]]$lines, 1)
  expect_xy(panels[[1]]$lines[[1]], prey, 3 * prey / (1 + 1.5 * prey))
  for (p in 1:2) expect_xy(panels[[2]]$lines[[p]], prey, 3 * prey / (p + 1.5 * prey))
})

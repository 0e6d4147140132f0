test_that("two workers give the numbers of a sequential run, in any chunks", {
  model <- equations(c(N = "-N"), c(N = 1), extinct_below = c(N = 0.1))
  scenarios <- data.frame(N = 1:3)
  everything <- function() {
    ranking <- rank_models(
      growth_rivals(), logistic_series(), error = "observation", bootstrap = 4, seed = 1,
      control = brief
    )
    noisy <- function(nsim) {
      simulate(model, nsim, 1, 3:0, environmental = 0.5, observation = 0.1, scenarios = scenarios)
    }
    list(
      ranking, bootstrap_fit(ranking$fits$data$observation$logistic, 8, 1), noisy(1), noisy(5),
      identification_study(growth_rivals(), 0:7, replicates = 3, seed = 1, control = brief)
    )
  }
  alone <- everything()
  local_workers()
  expect_identical(everything(), alone)
  withr::local_options(trophos.chunk_size = 2)
  expect_identical(everything(), alone)
})

test_that("a study that is killed half-way resumes to the same result", {
  skip_if_not_installed("callr")
  folder <- withr::local_tempdir()
  study <- travelling(function(models, control, folder, replicates = 12) {
    trophos::identification_study(
      models, 0:7, replicates = replicates, seed = 1, control = control, folder = folder
    )
  })
  # The process stalls after its third chunk, so that the kill cannot come too late.
  stalling <- travelling(function(study, ...) {
    stall <- quote(if (index[1] > 12) Sys.sleep(600))
    trace("judge_series", stall, where = asNamespace("trophos"), print = FALSE)
    study(...)
  })
  process <- callr::r_bg(stalling, list(study, growth_rivals(), brief, folder))
  withr::defer(process$kill())
  while (length(chunk_files(folder)) < 3 && process$is_alive()) Sys.sleep(0.05)
  expect_true(process$kill())
  kept <- chunk_files(folder)
  written <- file.mtime(kept)
  expect_length(kept, 3)
  expect_error(study(growth_rivals(), brief, folder, 13), class = "trophos_error_folder")
  threaded <- fit_control(starts = 8, rounds = 1, threads = 2)
  expect_identical(study(growth_rivals(), threaded, folder), study(growth_rivals(), brief, NULL))
  expect_identical(file.mtime(kept), written)
})

test_that("a ranking resumes from its folder, and refuses one from other data", {
  folder <- withr::local_tempdir()
  rank <- function(data) {
    rank_models(growth_rivals(), data, criteria = "AIC", control = brief, folder = folder)
  }
  first <- rank(logistic_series())
  unlink(chunk_files(folder)[2])
  expect_identical(rank(logistic_series()), first)
  expect_error(rank(line_series()), "`data`", class = "trophos_error_folder")
})

test_that("what is not used is said once, however many workers find it", {
  local_workers()
  data <- cbind(logistic_series(), K = 7)
  said <- capture_warnings(
    rank_models(growth_rivals(), data, criteria = "AIC", seed = 1, control = brief)
  )
  expect_length(said, 1)
  expect_match(said, "`K`")
})

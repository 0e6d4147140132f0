decay <- equations(c(N = "-N"), c(N = 1))

test_that("the default threads follow mc.cores, a scheduler and a fork", {
  withr::local_options(trophos.threads = NULL, mc.cores = 2)
  skip_if(parallelly::availableCores() < 2)
  expect_equal(thread_count(), 2)
  withr::with_options(list(mc.cores = 1), expect_equal(thread_count(), 1))
  expect_equal(thread_count(), 2)
  threads <- function() asNamespace("trophos")$thread_count()
  expect_equal(in_new_process(threads, c(SLURM_CPUS_PER_TASK = "1")), 1)
  withr::with_options(list(parallelly.availableCores.custom = function() 1), {
    expect_equal(c(thread_count(), thread_count(2)), c(1, 2))
  })
  withr::with_options(list(mc.cores = -1), {
    expect_warning(expect_equal(thread_count(), 1), "mc.cores", class = "trophos_warning_cores")
  })
  expect_equal(thread_count(), 2)
  skip_on_os("windows")
  expect_equal(parallel::mclapply(1:2, function(k) thread_count()), list(1, 1))
})

test_that("each setting refuses what it does not expect, also when it is changed afterwards", {
  for (name in names(formals(run_control))) {
    for (value in list(NA, NA_real_, -1, "2", TRUE, 1:2, numeric(), list(1), sum, Sys.Date())) {
      expect_error(
        do.call(run_control, stats::setNames(list(value), name)), name,
        class = "trophos_error_argument"
      )
      control <- run_control()
      control[[name]] <- value
      expect_error(run_model(decay, 0:1, control = control), name, class = "trophos_error_argument")
    }
  }
  control <- run_control()
  control$rtol <- 1e-3
  expect_identical(
    run_model(decay, 0:1, control = control), run_model(decay, 0:1, control = run_control(1e-3))
  )
  control$rtoll <- 1e-3
  expect_error(run_model(decay, 0:1, control = control), "`rtol`", class = "trophos_error_name")
})

test_that("a setting without effect is named", {
  expect_warning(run_control(first_step = 2, max_step = 1), class = "trophos_warning_unused")
  expect_warning(long_run(decay, control = run_control(1e-4)), class = "trophos_warning_unused")
  expect_silent(long_run(decay, control = run_control(1e-12)))
  noisy <- function(...) {
    simulate(decay, 2, 1, 0:1, environmental = 0.1, control = run_control(...))
  }
  expect_warning(
    tight <- noisy(rtol = 1e-12, first_step = 0.1), "`rtol` and `first_step`",
    class = "trophos_warning_unused"
  )
  expect_identical(tight, expect_silent(noisy(threads = 1)))
  expect_silent(simulate(decay, 2, 1, 0:1, observation = 0.1, control = run_control(rtol = 1e-4)))
})

test_that("an option with a wrong value or a wrong name is named", {
  run <- function() run_model(decay, 0:1, scenarios = data.frame(N = 1:2))
  for (name in paste0("trophos.", c("threads", "instructions", "chunk_size", "progress"))) {
    for (value in list(NA, "2", 0, 1:2)) {
      withr::with_options(stats::setNames(list(value), name), {
        expect_error(run(), name, class = "trophos_error_argument")
      })
    }
  }
  withr::local_options(trophos.thread = 1)
  expect_warning(run(), "`trophos.threads`", class = "trophos_warning_unused")
  expect_silent(run())
})

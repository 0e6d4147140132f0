test_that("ensembles on two workers equal those of one process, incidents included", {
  model <- process_model(
    data.frame(name = "y", default = 1, extinct_below = 0.01), c(a = 1, d = 0),
    data.frame(rate = c("a * y^2", "d * y"), y = c(1, -1))
  )
  scenarios <- data.frame(a = seq(0, 0.6, length.out = 1100), d = c(0, 3))
  run <- function(...) suppressWarnings(run_model(model, c(2, 0, 1), scenarios = scenarios, ...))
  alone <- run(rates = TRUE)
  expect_gt(nrow(attr(alone, "failures")), 0)
  expect_gt(nrow(attr(alone, "extinctions")), 0)
  local_workers()
  expect_identical(run(rates = TRUE), alone)
  withr::local_options(trophos.chunk_size = 400)
  expect_identical(run(rates = TRUE), alone)
  expect_error(run(control = list()), class = "trophos_error_argument")
  processes <- unlist(run_chunks(1200, travelling(function(index) Sys.getpid()), list(), 1, ""))
  expect_length(setdiff(processes, Sys.getpid()), 2)
})

test_that("a worker that dies loses no finished chunk", {
  local_workers()
  log <- withr::local_tempfile()
  work <- travelling(function(index, log, session) {
    if (index == 4 && Sys.getpid() != session) tools::pskill(Sys.getpid(), tools::SIGKILL)
    cat(paste0(index, "\n"), file = log, append = TRUE)
    index^2
  })
  expect_warning(
    values <- run_chunks(8, work, list(log = log, session = Sys.getpid()), 1, "Squaring"),
    class = "trophos_warning_worker"
  )
  expect_equal(unlist(values), (1:8)^2)
  expect_equal(sort(scan(log, quiet = TRUE)), 1:8)
})

on_workers <- function(work, ...) unlist(run_chunks(2, travelling(work), list(...), 1, ""))

test_that("workers follow the session's instructions and its option for their threads", {
  local_workers()
  threads <- function(index) asNamespace("trophos")$thread_count()
  for (wanted in 1:2) {
    withr::local_options(trophos.worker_threads = wanted, trophos.threads = 3 - wanted)
    expect_equal(on_workers(threads), c(wanted, wanted))
  }
  withr::local_options(trophos.instructions = "portable")
  expect_equal(on_workers(function(index) trophos::run_control()$instructions), rep("portable", 2))
  rank <- function() {
    rank_models(growth_rivals(), logistic_series(), criteria = "AIC", seed = 1)
  }
  ranked <- rank()
  withr::with_options(list(trophos.worker_threads = 0), {
    expect_error(rank(), "trophos.worker_threads", class = "trophos_error_argument")
  })
  future::plan("sequential")
  expect_identical(rank(), ranked)
})

test_that("a worker with other code is refused, and one that rounds otherwise is named", {
  local_workers()
  local({
    local_replaced("source_fingerprint", "another")
    expect_error(on_workers(function(index) index), "another", class = "trophos_error_version")
  })
  local_other_rounding()
  expect_warning(values <- on_workers(function(index) index), class = "trophos_warning_rounding")
  expect_equal(values, 1:2)
})

# The second task would go on for hours. Once it has begun, the first calls `end`.
end_beside_long_task <- function(end, long) {
  work <- function(index, end, long, begun, session) {
    if (index == 2) {
      file.create(begun)
      long()
    }
    while (!file.exists(begun)) Sys.sleep(0.02)
    end(session)
  }
  on_workers(
    work, end = travelling(end), long = travelling(long), begun = withr::local_tempfile(),
    session = Sys.getpid()
  )
}

long_run_of_engine <- function() {
  model <- trophos::process_model(c(x = 1), NULL, data.frame(rate = "cos(time)", x = 1))
  trophos::run_model(model, c(0, 1e12), control = trophos::run_control(max_steps = 1e15))
}

test_that("an error or an interrupt frees the other workers", {
  local_workers()
  expect_error(end_beside_long_task(function(session) stop("Broken"), long_run_of_engine), "Broken")
  expect_equal(future::nbrOfFreeWorkers(), 2)
  expect_equal(expect_silent(on_workers(function(index) index)), 1:2)
  skip_on_os("windows")
  interrupt <- function(session) tools::pskill(session, tools::SIGINT)
  expect_s3_class(
    tryCatch(end_beside_long_task(interrupt, long_run_of_engine), interrupt = identity), "interrupt"
  )
  expect_equal(future::nbrOfFreeWorkers(), 2)
})

test_that("a worker that does not see the request to stop is cancelled", {
  skip_if_not_installed("future", "1.49.0")
  local_workers()
  expect_error(
    end_beside_long_task(function(session) stop("Broken"), function() Sys.sleep(600)), "Broken"
  )
  expect_equal(future::nbrOfFreeWorkers(), 2)
  expect_equal(expect_silent(on_workers(function(index) index)), 1:2)
})

test_that("a plan from the environment or an option counts before future is loaded", {
  skip_if_not_installed("future")
  uses_workers <- function(plan = NULL) {
    options(future.plan = plan, mc.cores = 2)
    work <- function(index) Sys.getpid()
    environment(work) <- baseenv()
    tryCatch(
      !Sys.getpid() %in% asNamespace("trophos")$run_chunks(2, work, list(), 1, ""),
      warning = class
    )
  }
  expect_false(in_new_process(uses_workers, c(R_FUTURE_PLAN = "")))
  expect_true("trophos_warning_worker" %in% in_new_process(uses_workers, c(R_FUTURE_PLAN = "none")))
  skip_if(parallelly::availableCores() < 2)
  expect_true(in_new_process(uses_workers, c(R_FUTURE_PLAN = "multisession")))
  expect_true(in_new_process(uses_workers, c(R_FUTURE_PLAN = ""), "multisession"))
})

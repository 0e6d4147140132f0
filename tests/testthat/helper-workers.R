# Two real worker processes until the calling test ends.
local_workers <- function(frame = parent.frame()) {
  testthat::skip_if_not_installed("future")
  testthat::skip_if_not_installed("withr")
  open <- getAllConnections()
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(envir = frame, {
    future::plan(before)
    # A cluster with a dead worker is not shut down whole.
    for (left in setdiff(getAllConnections(), open)) close(getConnection(left))
  })
}

# Work that travels without the test's environment.
travelling <- function(work) {
  environment(work) <- baseenv()
  work
}

# Replaces an object of the package's namespace, in this process, until the calling test ends.
local_replaced <- function(name, value, frame = parent.frame()) {
  old <- replace_in_package(name, value)
  withr::defer(replace_in_package(name, old), envir = frame)
}

replace_in_package <- function(name, value) {
  package <- asNamespace("trophos")
  old <- package[[name]]
  unlockBinding(name, package)
  assign(name, value, package)
  lockBinding(name, package)
  old
}

# Makes the default instructions seem to round as on another machine.
local_other_rounding <- function(frame = parent.frame()) {
  rounding_of("auto")
  own <- cache$rounding
  cache$rounding <- own + 1
  withr::defer(assign("rounding", own, cache), envir = frame)
}

# The value of `work(...)` in a new R process that has these environment variables.
in_new_process <- function(work, variables, ...) {
  testthat::skip_if_not_installed("callr")
  callr::r(work, list(...), env = c(callr::rcmd_safe_env(), variables), timeout = 120)
}

# The calls that made the folders in fixtures/chunks-v*, from which the last chunk was then removed.
stored_calls <- list(
  ranking = function(folder) {
    rank_models(
      growth_rivals(), logistic_series(), error = "observation", criteria = "AIC", seed = 1,
      control = brief, folder = folder
    )
  },
  study = function(folder) {
    identification_study(
      growth_rivals(), 0:7, replicates = 3, seed = 1, control = brief, folder = folder
    )
  }
)

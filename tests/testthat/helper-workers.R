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

#' Settings of a fit
#'
#' The search draws `starts` random points within the bounds. All take a few Levenberg-Marquardt
#' steps at a loose tolerance, and the best third go on. Trajectories get further starts that are
#' chosen to differ in their number of cycles, and long ones also from fits to short pieces of the
#' series, which grow to the whole. Each round then breeds new starts from the best optima so far,
#' until a few in a row bring nothing better. Under process error some of these are the best optimum
#' sped up, as a model can fit by making one more cycle within the horizon. The best is polished at
#' the solver's full accuracy. No search can prove that it has found the global optimum: if few
#' starts agree, raise `starts` or try another seed.
#'
#' Evenly spaced data can be matched as well by a cycle that is shorter than two of their intervals.
#' Unless all bounds of the parameters were given, the search takes such an optimum only if it is
#' better than any other by 1 in log-likelihood for each observation, and by at least 10. The fit
#' says when it has one.
#'
#' @param starts A whole number: the random starts of the first round. With 1 the search is local,
#'   from the model's own values.
#' @param rounds A whole number: the most rounds after the first.
#' @param iterations A whole number: the most steps in polishing the best optimum.
#' @param threads `NULL` or a whole number, as in [run_control()]. Results do not depend on it.
#' @param solver Settings from [run_control()], with one of the engine's own methods.
#' @return A list of class `trophos_fit_control`.
#' @seealso [fit_model()]
#' @examples
#' fit_control(starts = 500)
#' @export
fit_control <- function(starts = 96, rounds = 8, iterations = 500, threads = NULL,
                        solver = run_control()) {
  check_class(solver, "trophos_run_control", "run_control()")
  check_choice(solver$method, engine_methods, "method")
  control <- list(
    starts = check_number(starts, min = 1, max = 1e6, whole = TRUE),
    rounds = check_number(rounds, min = 0, max = 999, whole = TRUE),
    iterations = check_number(iterations, min = 1, max = 1e6, whole = TRUE),
    threads = if (!is.null(threads)) check_threads(threads), solver = solver
  )
  class(control) <- "trophos_fit_control"
  control
}

#' @export
print.trophos_fit_control <- function(x, ...) {
  shown <- c(
    unlist(x[c("starts", "rounds", "iterations")]),
    threads = thread_count(x$threads %||% x$solver$threads)
  )
  writeLines(c("Fit settings", paste0("  ", format(names(shown)), "  ", counted(shown))))
  invisible(x)
}

#' Simulate a model
#'
#' Solves the model's differential equations, for one set of values or for many scenarios at once.
#' The solver chooses its method and its steps, and stops at every switch, event and knot of a
#' forcing. Scenarios run side by side on vector instructions and threads, and each gives the same
#' numbers as it would alone.
#'
#' A scenario that cannot be solved is `NA` from that time on, and the others are whole. One warning
#' of class `trophos_warning_failure` then gives the scenario, the time and the variable. A result
#' that would not fit in memory is refused before any work is done.
#'
#' @param model A model from [process_model()].
#' @param times A numeric vector of the times to report, in any order and with repeats if you like.
#'   The run starts at the smallest.
#' @param values A named numeric vector of parameters and initial values to use in place of the
#'   defaults.
#' @param scenarios A named list of such vectors, or a data frame with a row for each scenario and a
#'   column for each name; a column `scenario` names the rows. They apply on top of `values`.
#' @param rates `TRUE` adds a column for the rate of each process, named as the process is.
#' @param control Settings from [run_control()].
#' @param outputs A character vector of definitions to add as columns, or `TRUE` for all.
#' @return A data frame of class `trophos_run` with the columns `scenario` (character), `time` and
#'   the variables, and a row for each scenario and time in the order asked. The attribute
#'   `"extinctions"` lists each extinction with its `scenario`, `time`, `variable` and the state
#'   just before it; `"failures"` does so for failures, with their `reason`. Each is `NULL` if there
#'   are none. `summary()` gives a row for each scenario, with the steps taken.
#' @seealso [plot.trophos_run()]; [trophos_parallel] for ensembles on many machines.
#' @examples
#' chemostat <- example_model("chemostat")
#' run_model(chemostat, times = c(0, 10, 100), values = c(Rin = 0.2), rates = TRUE)
#'
#' supply <- list(low = c(Rin = 0.02), moderate = c(Rin = 0.2), high = c(Rin = 1))
#' run <- run_model(chemostat, times = 0:500, scenarios = supply)
#' summary(run)
#' plot(run, log = TRUE)
#' @export
run_model <- function(model, times, values = NULL, scenarios = NULL, rates = FALSE,
                      control = run_control(), outputs = NULL) {
  compiled <- compiled(model)
  if (missing(times)) stop_trophos("argument", "`times` is needed: the times to report.")
  times <- check_times(times)
  outputs <- choose_outputs(compiled, check_flag(rates), outputs)
  scenarios <- resolve_scenarios(model, values, scenarios, compiled)
  n <- length(scenarios$names)
  columns <- c("scenario", "time", compiled$variables, compiled$outputs[outputs])
  check_result_fits(as.numeric(n) * length(times), length(columns))
  check_forcings_cover(compiled, range(times))

  solved <- solve_ensemble(model, compiled, scenarios, times, outputs, control)
  labels <- rep.int(scenarios$names, rep.int(length(times), n))
  run <- c(list(labels, rep.int(times, n)), solved$columns)
  names(run) <- columns
  run <- new_frame(run, "trophos_run")
  attr(run, "model") <- model
  with_outcomes(run, solved$outcomes, scenarios$names, compiled)
}

# Positions in compiled$outputs.
choose_outputs <- function(compiled, rates, outputs) {
  if (!rates && is.null(outputs)) {
    return(integer())
  }
  definitions <- compiled$definitions
  at <- if (isTRUE(outputs)) {
    seq_along(definitions)
  } else if (!is.null(outputs) && !isFALSE(outputs)) {
    plain <- compiled$plain_definitions
    chosen <- unique(match_names(outputs, plain, "a definition", "outputs"))
    in_boxes(chosen, length(definitions) / max(1, length(plain)))
  }
  c(if (rates) seq_along(compiled$rates), length(compiled$rates) + as.integer(at))
}

#' @export
print.trophos_run <- function(x, rows = 20, ...) {
  frame <- as.data.frame(x)
  if (nrow(frame) <= check_number(rows, min = 0, max = Inf)) {
    print(frame, ...)
  } else {
    print(utils::head(frame, rows / 2), ...)
    print_row_count(frame)
  }
  for (kind in c("extinctions", "failures")) {
    incidents <- attr(x, kind)
    incidents <- incidents[incidents$scenario %in% frame[["scenario"]], ]
    if (NROW(incidents) == 0) next
    shown <- utils::head(incidents, 5)
    writeLines(c(
      sprintf(
        "Scenario \"%s\", time %s: `%s` %s.", shown$scenario, signif(shown$time, 7),
        shown$variable, if (kind == "failures") shown$reason else "went extinct"
      ),
      if (nrow(incidents) > 5) sprintf("attr(x, \"%s\") lists all %d.", kind, nrow(incidents))
    ))
  }
  note_negatives(frame, attr(x, "model"))
  invisible(x)
}

# Variables may have either sign, but in most models this shows a slip.
note_negatives <- function(frame, model) {
  if (is.null(model) || nrow(frame) == 0 || is.null(frame[["time"]])) {
    return(invisible())
  }
  is_first <- frame$time == min(frame$time)
  turns <- function(x) isTRUE(all(x[is_first] >= 0) && any(x < -1e-6 * max(x[is_first])))
  negative <- names(Filter(turns, frame[intersect(compiled(model)$variables, names(frame))]))
  if (length(negative) > 0) {
    writeLines(strwrap(sprintf(
      "Below 0: %s. For an amount, check the signs, and that each loss stops when none is left.",
      listed(ticked(negative))
    )))
  }
}

#' @export
as.data.frame.trophos_run <- function(x, ...) {
  attributes(x) <- list(names = names(x), row.names = .row_names_info(x, 0L), class = "data.frame")
  x
}

#' @export
summary.trophos_run <- function(object, ...) {
  effort <- attr(object, "effort")
  if (is.null(effort)) {
    return(summary(as.data.frame(object), ...))
  }
  effort <- new_frame(effort)
  failures <- attr(object, "failures")
  failed_at <- failures$time[match(effort$scenario, failures$scenario)]
  extinctions <- factor(attr(object, "extinctions")$scenario, effort$scenario)
  result <- cbind(effort, extinctions = tabulate(extinctions, nrow(effort)))
  result$failed_at <- failed_at %||% NA_real_
  result[result$scenario %in% object$scenario, ]
}

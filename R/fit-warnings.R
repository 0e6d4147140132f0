# What a new fit warns of.

warn_of_fit <- function(fit) {
  free <- sum(fit$inputs$parameters$is_free)
  if (nrow(fit$fitted) <= free) {
    warn_trophos("fit", sprintf(
      "The fit has %s for %s, so the data cannot test it.", counted(free, "estimate"),
      counted(nrow(fit$fitted), "observation")
    ), "Name fewer in `estimate`.")
  }
  if (fit$criterion == "likelihood") {
    return(invisible())
  }
  logs <- log(fit$fitted$value)
  if (fit$deviance > sum((logs - stats::ave(logs, fit$fitted$channel))^2)) {
    warn_trophos(
      "fit", sprintf("The fit by %s predicts the data worse than their means do.", fit$criterion),
      "This loss can be least for a model that collapses or magnifies errors. Narrow the bounds."
    )
  }
}

check_at_events <- function(likelihood, control, point) {
  solver <- control$solver
  is_chosen <- isTRUE(attr(solver, "has_at_events")) || solver$at_events != "after"
  if (!is_chosen && depends_on_at_events(likelihood, point)) {
    warn_unused("Some samples are at the very time of an event, and count as taken after it.", c(
      paste(
        "If they were taken just before it, give",
        "`control = fit_control(solver = run_control(at_events = \"before\"))`."
      ),
      "If they were taken after it, give `at_events = \"after\"` in the same way."
    ))
  }
}

tell_of_events_outside_fit <- function(inputs, point, has_start) {
  compiled <- compiled(inputs$model)
  if (is.null(compiled$event_times)) {
    return(invisible())
  }
  observed <- inputs$observed
  clock <- dated_clock(observed)
  first <- first_event_times(compiled, values_at(point, inputs$parameters, inputs$values))
  if (likelihood_type(inputs$type)$reads_initial) {
    tell_of_early_events(inputs$model, first, observed$start, has_start, clock)
  }
  timed <- first[is.finite(first)]
  if (length(timed) > 0 && min(timed) > max(observed$cells$time)) {
    inform_trophos("unused", sprintf(
      "No event at a given time bears on the fit: the first is at %s, after the last observation.",
      time_text(min(timed), clock)
    ))
  }
}

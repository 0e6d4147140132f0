# The period with which a model depends on time, for long_run().

# 0 for a model that does not depend on time.
forcing_period <- function(model, compiled, period) {
  reason <- time_dependence(model, compiled)
  if (is_duration(period)) period <- in_time_unit(period, compiled$clock$unit)
  if (!is.null(period)) period <- check_number(period, above = 0)
  if (is.null(reason)) {
    if (!is.null(period)) {
      warn_unused("`period` has no effect, because the model does not depend on time.")
    }
    return(0)
  }
  periods <- unique(vapply(compiled$forcings, `[[`, 0, "period"))
  if (any(periods == 0)) {
    stop_trophos(
      "time", "The model has no long run, because a forcing does not repeat.",
      "Give the forcings a `period` in process_model()."
    )
  }
  period <- period %||% if (length(periods) == 1 && only_forcings_vary(model)) periods
  if (is.null(period)) {
    stop_trophos(
      "time", sprintf("The model's long run cannot be told from a part of it, because %s.", reason),
      "If this dependence on time repeats, give its `period`."
    )
  }
  if (any(abs(period / periods - round(period / periods)) > 1e-9 | period < periods / 2)) {
    stop_argument("period", paste("a multiple of the forcings' period", listed(periods)), period)
  }
  period
}

only_forcings_vary <- function(model) !names_time(model) && all(is.na(model$events[["time"]]))

# A run is judged as soon as it repeats, so it misses whatever changes later. `ends` has the time at
# which each scenario was judged.
check_repeats <- function(model, compiled, resolved, period, ends) {
  if (!is.null(compiled$event_times)) {
    check_events_repeat(model, first_event_times(compiled, scenario_matrix(resolved)), period, ends)
  }
  if (!rates_repeat(compiled, scenario_inputs(resolved, 1), period)) {
    warn_unused(
      sprintf("The rates do not repeat after `period` = %.7g, so the regime may be wrong.", period),
      "Give the exact period. If there is none, follow the model with run_model()."
    )
  }
}

# `first` is from first_event_times().
check_events_repeat <- function(model, first, period, ends) {
  event <- event_rows(model, seq_len(nrow(first)))
  tell <- function(rows, what, hint) {
    if (length(rows) > 0) warn_unused(sprintf("Event %s %s.", listed(unique(rows)), what), hint)
  }
  if (ncol(first) == 1) ends <- min(ends)
  tell(
    event[rowSums(first < 0, na.rm = TRUE) > 0], "first acts before time 0, and that is left out",
    "long_run() starts from the initial values at time 0."
  )
  is_late <- is.finite(first) & first > rep(ends, each = nrow(first))
  tell(
    event[rowSums(is_late, na.rm = TRUE) > 0],
    "first acts after the run had settled, so the result leaves it out",
    "Let it act from the start, or follow the model with run_model()."
  )
  repeats <- period / plain_numbers(as_text(model$events[["every"]]))
  tell(
    which(abs(repeats - round(repeats)) > 1e-9 * repeats),
    sprintf("does not repeat after `period` = %.7g, so the regime may be wrong", period),
    "Give a `period` that is a multiple of its `every`."
  )
}

# Compares the rates at one state, between times that are up to 100,000 periods apart.
rates_repeat <- function(compiled, inputs, period) {
  if (!engine_reads_time(compiled$handle)[1]) {
    return(TRUE)
  }
  initial <- initial_state(compiled, inputs)
  state <- ifelse(initial == 0, 1, initial) * (1 + sqrt(seq_along(initial) + 0.1) %% 1 / 10)
  # Irrational phases keep clear of the instants at which a rate jumps.
  phases <- (seq_len(24) * sqrt(2)) %% 1
  rates_after <- function(periods) {
    times <- period * (periods + phases)
    evaluate_model(compiled, "derivatives", inputs, times, rep(state, length(times)))
  }
  first <- rates_after(0)
  size <- apply(abs(first), 1, max)
  differs <- function(periods) {
    any(abs(rates_after(periods) - first) > 1e-6 * periods * size, na.rm = TRUE)
  }
  !any(vapply(c(1, 7, 101, 1009, 10007, 100003), differs, NA))
}

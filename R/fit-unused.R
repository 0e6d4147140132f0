# What a fit is given and does not use. Each case is named in a warning, or in a message if it is
# probably harmless.

# `used` are the columns of `data` that the fit reads. `inputs` has a column of the model's inputs
# for each row of the data, by `series`, and is NA where an input is estimated.
tell_of_columns <- function(data, used, model, inputs, series, time, name = "data") {
  compiled <- compiled(model)
  others <- setdiff(names(data), used)
  parameter <- match(name_key(others), name_key(compiled$parameters))
  forcing <- match(name_key(others), name_key(forcing_names(model)))
  agrees <- function(column, value) {
    given <- data[[column]]
    if (!is.numeric(given)) given <- plain_numbers(cell_text(given))
    is_given <- !is.na(data[[column]]) & !is.nan(value)
    isTRUE(all((given == value | abs(given - value) <= 1e-6 * abs(value))[is_given]))
  }
  for (k in which(!is.na(parameter))) {
    if (!agrees(others[k], inputs[parameter[k], series])) warn_of_parameter_column(others[k], name)
  }
  for (k in which(!is.na(forcing))) {
    value <- forcing_at(compiled$forcings[[forcing[k]]], time)
    if (agrees(others[k], replace(value, is.na(value), NaN))) next
    warn_unused(
      sprintf("The column `%s` of `%s` is not used, and differs from the forcing.", others[k], name),
      "A forcing comes only from the model's table: give it to `forcings` in process_model()."
    )
  }
  others[is.na(parameter) & is.na(forcing)]
}

warn_of_parameter_column <- function(column, name) {
  warn_unused(
    sprintf("The column `%s` of `%s` does not set the parameter of that name.", column, name),
    if (name == "data") {
      c(
        sprintf("To set it for all, give `values = c(%s = ...)`.", column),
        sprintf(paste(
          "In fit_model(), to set it for each series, give `by = \"flask\"` and",
          "`values = unique(data[c(\"flask\", \"%s\")])`. The column of `by` may be `%s` itself."
        ), column, column)
      )
    } else {
      "Predictions use the fit's own values. For others, give `values` to run_model(fit$model, ...)."
    }
  )
}

# A column with one value tells no rows apart, and replicates are rows with the same time.
note_unfitted_columns <- function(data, columns, hint) {
  is_constant <- vapply(data[columns], function(x) length(unique(x)) == 1, NA)
  columns <- columns[!is_constant & columns != "replicate"]
  if (length(columns) > 0) {
    inform_trophos("unused", sprintf(
      "The fit does not use the %s %s.", if (length(columns) > 1) "columns" else "column",
      listed(ticked(columns))
    ), hint)
  }
}

warn_of_unestimated <- function(names, argument, reason) {
  if (length(names) > 0) {
    warn_unused(sprintf("%s in `%s` is not used: %s.", listed(ticked(names)), argument, reason))
  }
}

warn_of_at_events <- function() {
  warn_unused("Some observations are at the very time of an event, and count as taken after it.", c(
    "If they were taken just before it, give",
    "`control = fit_control(solver = run_control(at_events = \"before\"))`.",
    "If they were taken after it, give `at_events = \"after\"` in the same way."
  ))
}

# The columns that a fit of this problem reads.
used_columns <- function(problem) {
  columns <- problem$columns$column
  sd <- if (is.character(problem$sd) && !is.null(names(problem$sd))) problem$sd
  # A column of `by` that has a parameter's name is still to be checked.
  by <- setdiff(problem$by, compiled(problem$model)$parameters)
  c("time", by, columns, paste0(".below_", columns), paste0(".above_", columns), sd)
}

fixed_inputs <- function(problem) {
  problem$inputs[problem$coordinates$input[problem$coordinates$is_free], ] <- NA
  problem$inputs
}

tell_of_problem_columns <- function(problem, data, name = "data") {
  time <- to_model_time(time_column(data, name, problem), problem_clock(problem), name)
  series <- series_of_rows(data, problem$by, problem$labels)
  used <- c(used_columns(problem), if (name != "data") problem$by)
  tell_of_columns(data, used, problem$model, fixed_inputs(problem), series, time, name)
}

# Whether the predictions at `point` change if samples at the time of an event come before it.
depends_on_at_events <- function(problem, plan, point) {
  is_chosen <- isTRUE(attr(problem$control$solver, "has_at_events"))
  if (is_chosen || is.null(compiled(problem$model)$event_times)) {
    return(FALSE)
  }
  predicted <- function(side) {
    problem$settings$at_events <- side
    assess_point(problem, plan, point, FALSE)$predicted
  }
  problem$settings$at_events == "after" &&
    !isTRUE(all.equal(predicted("after"), predicted("before"), tolerance = 1e-6))
}

tell_of_events_before_fit <- function(problem, point, has_start) {
  compiled <- compiled(problem$model)
  if (is.null(compiled$event_times) || problem$error == "process") {
    return(invisible())
  }
  inputs <- problem$inputs
  map <- coordinate_map(problem)
  inputs[cbind(problem$coordinates$input[map], c(col(map)))] <- point[map]
  first <- first_event_times(compiled, inputs[seq_along(compiled$inputs), , drop = FALSE])
  tell_of_early_events(problem$model, first, problem$start, has_start, shown_problem_clock(problem))
}

# Labels for a model's names and its time, with their descriptions and units.

# "B, bacteria (cells/mL)", for a variable, parameter, definition or process of the model.
axis_label <- function(model, name) {
  for (table in c("variables", "parameters", "definitions", "processes")) {
    names <- if (table == "processes" && !is.null(model)) rate_names(model) else model[[table]]$name
    row <- match(c(name, if (!is.null(model$boxes)) sub("[.][0-9]+$", "", name)), names)
    row <- row[!is.na(row)][1]
    if (is.na(row)) next
    description <- model[[table]][["description"]][row]
    is_short <- isTRUE(nchar(description) <= 22)
    return(with_unit(toString(c(name, description[is_short])), model[[table]][["unit"]][row]))
  }
  name
}

with_unit <- function(label, unit) {
  if (all(unit %in% c(NA, "-", "1"))) label else sprintf("%s (%s)", label, unit)
}

# For an axis that shows `times`.
time_label <- function(model, times = NULL) {
  if (is_date(times)) {
    "Date"
  } else if (inherits(times, "difftime")) {
    with_unit("Time", units(times))
  } else if (!is.null(model[["time_unit"]])) {
    with_unit("Time", model[["time_unit"]])
  } else {
    with_unit("time", written_time_unit(model))
  }
}

#' Extinction in a simulation
#'
#' A variable is extinct once it falls below its `extinct_below` or, under demographic noise, once
#' its last individual is gone. Only the first time counts, even if it comes back. The times are
#' those of the true state, whatever the output times and the observation noise.
#'
#' @param object A result of [simulate.trophos_model()].
#' @param ... Not used.
#' @return A data frame with a row for each `scenario` and `variable`:
#'
#'   * `replicates`, and how many of them `failed` before the variable could die out. Those are left
#'     out of the rest, and may bias it;
#'   * `extinct`, the number that died out by the last time, its share `probability`, and the exact
#'     95% interval of that from `lower` to `upper`;
#'   * `mean_time` and `median_time` of extinction, among those that died out.
#' @examples
#' deaths <- process_model(c(N = 5), c(d = 0.5), data.frame(rate = "d * N", N = -1))
#' summary(simulate(deaths, 1000, seed = 1, times = c(0, 6), demographic = TRUE))
#' @export
summary.trophos_simulation <- function(object, ...) {
  if (!is_whole_simulation(object)) {
    return(summary(as.data.frame(object), ...))
  }
  check_dots_empty(...)
  model <- attr(object, "model")
  if (all(is.na(model$variables[["extinct_below"]])) && !"demographic" %in% attr(object, "noise")) {
    message_trophos(
      "extinction",
      "No variable has an `extinct_below`, so none counts as extinct however low it falls."
    )
  }
  variables <- compiled(model)$variables
  scenarios <- factor(object$scenario, unique(object$scenario))
  replicates <- lapply(split(object$replicate, scenarios), unique)
  by_scenario <- function(kind) {
    incidents <- attr(object, kind)
    if (is.null(incidents)) {
      return(NULL)
    }
    incidents <- incidents[incidents$time <= max(object$time), ]
    split(incidents, factor(incidents$scenario, levels(scenarios)))
  }
  extinctions <- by_scenario("extinctions")
  failures <- by_scenario("failures")
  cells <- expand.grid(
    variable = variables, scenario = seq_along(replicates), stringsAsFactors = FALSE
  )
  rows <- Map(function(variable, s) {
    own <- extinctions[[s]][extinctions[[s]]$variable == variable, ]
    times <- as.numeric(own$time)[match(replicates[[s]], own$replicate)]
    extinction_figures(times, replicates[[s]] %in% failures[[s]]$replicate)
  }, cells$variable, cells$scenario)
  result <- data.frame(
    scenario = levels(scenarios)[cells$scenario], variable = cells$variable,
    do.call(rbind, unname(rows))
  )
  # Dates and durations get their class back.
  for (name in c("mean_time", "median_time")) attributes(result[[name]]) <- attributes(object$time)
  result
}

# `times` are NA for replicates that did not die out. The interval is Clopper and Pearson's.
extinction_figures <- function(times, has_failed) {
  failed <- sum(has_failed & is.na(times))
  n <- length(times) - failed
  k <- sum(!is.na(times))
  c(
    replicates = length(times), failed = failed, extinct = k,
    probability = if (n > 0) k / n else NA,
    lower = stats::qbeta(0.025, k, n - k + 1), upper = stats::qbeta(0.975, k + 1, n - k),
    mean_time = if (k > 0) mean(times, na.rm = TRUE) else NA,
    median_time = stats::median(times, na.rm = TRUE)
  )
}

is_whole_simulation <- function(x) {
  !is.null(attr(x, "model")) && nrow(x) > 0 && all(c("scenario", "replicate", "time") %in% names(x))
}

#' @export
as.data.frame.trophos_simulation <- function(x, ...) as.data.frame.trophos_run(x)

# Parts of one simulation, made with `first_replicate`, keep their extinctions and failures.
#' @export
rbind.trophos_simulation <- function(...) {
  parts <- Filter(Negate(is.null), list(...))
  is_ours <- vapply(parts, inherits, NA, "trophos_simulation")
  parts[is_ours] <- lapply(parts[is_ours], trim_incidents)
  joined <- do.call(rbind, replace(parts, is_ours, lapply(parts[is_ours], as.data.frame)))
  shared <- function(name) {
    values <- unique(lapply(parts[is_ours], attr, name))
    if (length(values) == 1) values[[1]]
  }
  incidents <- function(kind) do.call(rbind, unname(lapply(parts[is_ours], attr, kind)))
  if (!all(is_ours) || is.null(shared("model"))) {
    return(joined)
  }
  structure(
    joined, class = class(parts[[1]]), model = shared("model"), seed = shared("seed"),
    noise = shared("noise"), extinctions = incidents("extinctions"),
    failures = incidents("failures"), varied = joined_varied(parts)
  )
}

# Taking rows keeps the attributes of the replicates that were left out.
trim_incidents <- function(x) {
  for (kind in intersect(c("extinctions", "failures"), names(attributes(x)))) {
    incidents <- attr(x, kind)
    scenarios <- unique(x$scenario)
    key <- function(rows) match(rows$scenario, scenarios) * 2^31 + rows$replicate
    attr(x, kind) <- incidents[key(incidents) %in% key(x), ]
  }
  x
}

#' @export
print.trophos_simulation <- function(x, rows = 20, ...) {
  is_whole <- is_whole_simulation(x)
  if (is_whole) {
    writeLines(sprintf(
      "Simulated data: %s with %s noise.", counted(length(unique(x$replicate)), "replicate"),
      if (length(attr(x, "noise")) > 0) listed(attr(x, "noise")) else "no"
    ))
  }
  print.trophos_run(as.data.frame(x), rows, ...)
  if (is_whole) {
    shown <- trim_incidents(x)
    extinctions <- NROW(attr(shown, "extinctions"))
    failures <- NROW(attr(shown, "failures"))
    writeLines(as.character(c(
      if (extinctions > 0) paste0(counted(extinctions, "extinction"), ": see summary()."),
      if (failures > 0) paste(counted(failures, "replicate"), "failed: see attr(x, \"failures\").")
    )))
  }
  invisible(x)
}

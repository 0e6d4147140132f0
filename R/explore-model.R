#' Explore a model or a fit in the browser
#'
#' A page to teach with. It has a slider for each parameter and initial value, and redraws the time
#' series and the phase plane as they move. A click in the plane starts a further trajectory there.
#' Below the plots stands the R code that gives the same view. It needs the package shiny.
#'
#' The page is served to this computer only, at 127.0.0.1, whatever the option `shiny.host` says.
#' Names, units and descriptions are shown as text, and nothing typed into the page is run as code.
#'
#' @section Sliders:
#' A positive value moves on a log scale, by a factor of 100 to either side but within the `lower`
#' and `upper` of the table of parameters. Any number can be typed into the box beside a slider. An
#' initial value that is an expression follows the parameters until you move it. In a model with
#' [compartments()], a slider shows the first box and sets all of them.
#'
#' @section Phase plane:
#' A model of two variables, without events or dependence on time, gets its [phase_plane()], with
#' isoclines, flow and equilibria. For any other the trajectories are projected on two variables of
#' your choice, and a click leaves the other initial values as they are. The last six clicks are
#' kept.
#'
#' @section Fits:
#' The sliders start at the estimates, and the data are drawn with the curves. A fit with `by` shows
#' one series at a time. The curve is always one run without noise. Under process error, where the
#' fit predicts step by step, it starts from the first complete observation and need not stay near
#' the data. Feeding trials are drawn against the prey offered, and have no phase plane.
#'
#' @param x A model from [process_model()], or a fit from [fit_model()] or [fit_response()].
#' @param times `NULL`, or numbers or dates whose range is the time to show. The default is that of
#'   the data or the forcings, or else long enough for a few cycles or for the model to settle. The
#'   run of a fit always starts where its series does. With dates, the page counts the time from the
#'   origin.
#' @param values A named numeric vector of parameters and initial values at which to start.
#' @param sliders `NULL` for all, or a character vector of the parameters and variables that get a
#'   slider. Or a named list of their ranges, as in `list(Rin = c(0.001, 2), tau = NULL)`.
#' @param log `TRUE` starts with the variables on log scales.
#' @return A Shiny app. Printing it, as at the prompt, opens the page; Escape or Ctrl-C in R ends
#'   it. In a script, or to choose the port, give it to [shiny::runApp()].
#' @examplesIf requireNamespace("shiny", quietly = TRUE)
#' chemostat <- example_model("chemostat")
#' page <- explore_model(chemostat, sliders = list(Rin = c(0.001, 2), tau = c(5, 100)), log = TRUE)
#' if (interactive()) page
#' @export
explore_model <- function(x, times = NULL, values = NULL, sliders = NULL, log = FALSE) {
  if (missing(x)) stop_trophos("argument", "`x` is needed: a model or a fit.")
  subject <- explored_subject(x, substitute(x), times, values, sliders)
  check_flag(log)
  need_packages("shiny", "The page")
  shiny::shinyApp(
    explorer_page(subject, log), explorer_server(subject), options = list(host = "127.0.0.1")
  )
}

# All that a page is about: the `model`; the `fit` and its feeding `trials`, if any; the `source`
# that names `x` in code; the `time_label`; the `sliders`; and the `series`, of which a model has
# one. A series has the `values` in which it differs from the model, the `start` and `end` of its
# run, and its data as `cells`.
explored_subject <- function(x, source, times = NULL, values = NULL, sliders = NULL) {
  if (!inherits(x, c("trophos_model", "trophos_fit"))) stop_argument("x", "a model or a fit", x)
  is_fit <- inherits(x, "trophos_fit")
  if (is_fit) x <- open_fit(x, "x")
  model <- with_origin_accepted(if (is_fit) x$model else x)
  compiled <- compiled(model, "x")
  values <- check_values(values, "values")
  model_inputs(model, values, compiled)
  names(values) <- if (!is.null(values)) {
    compiled$settable[match_values(names(values), compiled, "values")]
  }
  clock <- if (is_fit) fit_observed(x)$clock else compiled$clock
  if (!is.null(times)) times <- check_times(times, zone = time_zone(clock$origin))
  if (!is_fit && is.object(times)) clock <- align_clock(model, times)$clock
  span <- if (!is.null(times)) check_range(range(to_model_time(times, clock, "times")), "times")
  subject <- list(
    model = model, fit = if (is_fit) x, source = if (is.language(source)) deparse1(source) else "x",
    trials = if (inherits(x, "trophos_response_fit")) augment(x),
    time_label = if (is.null(clock$origin)) time_label(model) else clock_description(clock)
  )
  subject$series <- if (!is.null(subject$trials)) {
    if (!is.null(span)) warn_unused("`times` has no effect, because each trial has its duration.")
    list(list(values = values))
  } else if (is_fit) {
    lapply(seq_along(fit_observed(x)$start), fitted_series, x, values, span[2])
  } else {
    span <- span %||% default_time_span(model, values, compiled)
    list(list(values = values, start = span[1], end = span[2]))
  }
  subject$sliders <- slider_table(subject, sliders)
  subject
}

fitted_series <- function(s, fit, values, end) {
  observed <- fit_observed(fit)
  compiled <- compiled(fit$model)
  cells <- observed$cells[observed$cells$series == s, ]
  inputs <- values_at(fit$point, fit$inputs$parameters, fit$inputs$values)[, s]
  names(inputs) <- compiled$inputs
  start <- observed$start[s]
  if (!likelihood_type(fit$inputs$type)$reads_initial) {
    visits <- visits_of(observed)
    is_complete <- is_complete_visit(observed, family_named(fit$noise))
    start <- min(visits$time[visits$series == s & is_complete])
    first <- cells[cells$time == start & cells$side == 0 & cells$channel <= observed$n_variables, ]
    means <- tapply(first$value, observed$channels[first$channel], mean)
    inputs[names(means)] <- means
  }
  shared <- model_inputs(fit$model, NULL, compiled)
  own <- inputs[!is.na(inputs) & (is.na(shared) | inputs != shared)]
  list(
    values = overridden(own, values, compiled), start = start, cells = cells,
    end = end %||% max(cells$time, start + sampling_interval(observed))
  )
}

# `values` with `changes` on top. A change to all boxes also replaces the values of single ones.
overridden <- function(values, changes, compiled) {
  changed <- inputs_named(as.character(names(changes)), compiled, "values")
  c(values[!names(values) %in% c(names(changes), compiled$inputs[changed])], changes)
}

# A stretch of time in which the model shows what it does.
default_time_span <- function(model, values, compiled) {
  for (forcing in compiled$forcings) {
    if (forcing$period == 0 && length(forcing$times) > 1) {
      return(known_span(compiled$forcings))
    }
  }
  limit_set <- tryCatch(
    suppressWarnings(long_run(model, values, steps = 5000, extrema = 0)),
    trophos_error = function(error) NULL
  )
  periods <- vapply(compiled$forcings, `[[`, 0, "period")
  settling <- if (any(limit_set$regime == "steady")) -8 / limit_set$lyapunov[1]
  events <- with_numbered_times(model)$events
  event_times <- function(column) plain_numbers(as_text(events[[column]]))
  candidates <- c(
    3 * max(periods, 0), 6 * limit_set$period[1],
    min(settling %||% NA, attr(limit_set, "overall")$time),
    max(1.5 * event_times("time"), 10 * event_times("every"), 0, na.rm = TRUE), 100
  )
  c(0, max(pretty(c(0, candidates[is.finite(candidates) & candidates > 0][1]))))
}

# The times at which all forcings that do not repeat are known.
known_span <- function(forcings) {
  once <- Filter(function(forcing) forcing$period == 0, forcings)
  ends <- vapply(once, function(forcing) range(forcing$times), numeric(2))
  is_step <- vapply(once, `[[`, NA, "is_step")
  c(max(ends[1, ]), if (all(is_step)) max(ends[2, ]) else min(ends[2, !is_step]))
}

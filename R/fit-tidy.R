#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' A fit as data frames
#'
#' @param x A fit from [fit_model()] or [fit_response()].
#' @param conf.int `TRUE` adds profile intervals, from [confint.trophos_fit()].
#' @param conf.level Their coverage, between 0 and 1.
#' @param newdata `NULL`, or other data in the form of those that were fitted, to predict with the
#'   same estimates. Under process error, or both, each prediction draws on the earlier rows of
#'   `newdata`, and on the fitted data before those.
#' @param ... Not used.
#' @return Data frames, with the column names of the broom package.
#' * `tidy()`: a row for each estimate, with `term`, `estimate`, `std.error` and `on_bound`, and
#'   `conf.low` and `conf.high` if asked for.
#' * `glance()`: one row with `error`, `noise`, `horizon`, `logLik`, `AIC`, `BIC`, `deviance`,
#'   `df.residual`, `nobs`, `starts`, `agreed` and `converged`.
#' * `augment()`: a row for each predicted cell, with the column `by` if there is one, `time`,
#'   `variable`, `value`, `.row` (of the data), `.limit` (`"below"` or `"above"` if `value` is a
#'   limit), `.fitted`, `.resid` and `.std.resid`, as from [residuals.trophos_fit()]. For feeding
#'   trials the first columns are `prey`, `predators`, `time` and `eaten`.
#' @examples
#' growth <- process_model(c(N = 1), c(r = 1), data.frame(rate = "r * N", N = 1))
#' fit <- fit_model(growth, data.frame(time = 0:4, N = c(10, 14, 23, 31, 52)), seed = 1)
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' augment(fit, data.frame(time = 5:6, N = c(70, 121)))
#' @method tidy trophos_fit
#' @export
tidy.trophos_fit <- function(x, conf.int = FALSE, # nolint: object_name_linter.
                             conf.level = 0.95, ...) { # nolint: object_name_linter.
  warn_of_dots(...)
  table <- summary(x)$coefficients
  table <- table[table$kind != "noise", ]
  result <- new_frame(list(
    term = table$name, estimate = table$estimate, std.error = table$std_error,
    on_bound = nzchar(table$on_bound)
  ))
  if (check_flag(conf.int)) {
    ends <- unname(confint(x, level = check_level(conf.level, "conf.level")))
    result[c("conf.low", "conf.high")] <- list(ends[, 1], ends[, 2])
  }
  result
}

#' @rdname tidy.trophos_fit
#' @method glance trophos_fit
#' @export
glance.trophos_fit <- function(x, ...) {
  warn_of_dots(...)
  new_frame(c(list(
    error = x$error, noise = x$noise, horizon = as.numeric(x$horizon %||% NA),
    logLik = as.numeric(logLik(x)), AIC = stats::AIC(x), BIC = stats::BIC(x),
    deviance = deviance(x), df.residual = df.residual(x), nobs = nobs(x)
  ), x$search[c("starts", "agreed", "converged")]))
}

#' @rdname tidy.trophos_fit
#' @method augment trophos_fit
#' @export
augment.trophos_fit <- function(x, newdata = NULL, ...) {
  check_dots_empty(...)
  scored <- list(problem = x$problem, cells = x$fitted)
  if (!is.null(newdata)) scored <- score_new_data(x, newdata)
  problem <- scored$problem
  cells <- scored$cells
  observed <- if (is.null(problem$trials)) {
    c(
      if (!is.null(problem$by)) stats::setNames(list(problem$labels[cells$series]), problem$by),
      list(
        time = shown_times(cells$time, problem), variable = problem$channels[cells$channel],
        value = cells$value
      )
    )
  } else {
    c(lapply(problem$trials, `[`, cells$series), list(time = cells$time, eaten = cells$value))
  }
  new_frame(c(observed, list(
    .row = cells$row, .limit = c("below", NA, "above")[cells$side + 2],
    .fitted = cell_means(cells, x$noise), .resid = cell_residuals(cells, x$noise),
    .std.resid = cell_residuals(cells, x$noise, "pearson")
  )))
}

# The `cells` of `newdata` that the fit predicts, as in fit$fitted, and the `problem` that has them.
score_new_data <- function(fit, newdata) {
  problem <- fit_problem_of(fit, name = "x")
  with_data <- if (is.null(problem$trials)) with_new_series else with_trials
  problem <- with_data(problem, newdata)
  if (!is.null(problem$trials)) tell_of_trial_columns(problem, newdata, "newdata")
  plan <- main_plan(problem)
  if (is.null(plan)) stop_trophos("data", "`newdata` has no time that can be predicted.")
  found <- assess_point(problem, plan, fit$point, FALSE, scales = fit$scales)
  warn_unpredicted(problem, found$failure)
  cells <- fitted_cells(problem, plan, found)
  if (fit$criterion != "likelihood") cells$scale[] <- fit$fitted$scale[1]
  list(problem = problem, cells = cells[!is.na(cells$row), ])
}

# The old cells that come before the new ones stay, without a row.
with_new_series <- function(problem, newdata) {
  tell_of_problem_columns(problem, newdata, "newdata")
  layout <- problem
  layout$columns <- problem$columns[problem$columns$column %in% names(newdata), ]
  if (nrow(layout$columns) == 0) {
    wanted <- listed(ticked(problem$columns$column), last = "or")
    stop_trophos("data", sprintf("`newdata` needs a column %s.", wanted))
  }
  new <- cells_of_data(newdata, layout)
  is_early <- new$time < problem$start[new$series]
  if (any(is_early) && problem$error != "process") {
    stop_rows("`newdata` has observations before the start of the fit", new$row[is_early])
  }
  old <- problem$cells
  first <- new$time[match(old$series, new$series)]
  old <- old[is.na(first) | old$time < first, ]
  old$row <- rep(NA_integer_, nrow(old))
  problem$cells <- sorted_cells(Map(c, as.list(old), as.list(new)))
  check_forcings_cover(compiled(problem$model), range(problem$cells$time))
  problem
}

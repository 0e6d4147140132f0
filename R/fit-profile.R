#' Profile likelihoods and confidence intervals
#'
#' A profile moves one estimate away from its optimum, and fits all others again at each step. Its
#' interval holds the values that a likelihood-ratio test does not reject, including those of any
#' other optimum that the search found to be nearly as good.
#'
#' Where a scale of the noise was estimated, the test is the F test of nonlinear regression (Bates &
#' Watts 1988, section 6.1), which is wider in small samples. Where predictions overlap, the
#' statistic is divided by the factor by which that raises the variance. Likewise under
#' `error = "both"`, whose estimate of the process noise tends to be too low: there the factor comes
#' from the restricted likelihood (Patterson & Thompson 1971), and widens standard errors too.
#'
#' An interval that reaches a bound from you or from the model ends there. One that reaches a bound
#' from the scales of the data is open, and ends at 0 or at infinity. So is one whose profile
#' levels off far beyond those scales, or rises only because such a bound holds back another
#' estimate. An end is `NA`, with a warning, if 60 steps do not reach it or the profile leaps past
#' it, as where a fit fails.
#'
#' @param fitted,object A fit from [fit_model()] or [fit_response()].
#' @param which,parm `NULL` for all of `coef()`, or names or positions. Under `error = "both"`,
#'   those of `sigma()` can be named too.
#' @param level A number between 0 and 1: the coverage, or how far a profile goes.
#' @param method A string: `"profile"`, or `"wald"` for the quick interval from the standard error,
#'   on the log scale for positive estimates.
#' @param x A result of `profile()`.
#' @param ... Not used.
#' @return `profile()` gives a data frame of class `trophos_profile` with `name`, `value`, and
#'   `statistic`: twice the loss in log-likelihood. `confint()` gives a matrix of two columns. Both
#'   warn if they come upon a better optimum than the fit's.
#' @references Bates, D. M. and Watts, D. G. (1988) *Nonlinear Regression Analysis and Its
#'   Applications*. Wiley.
#'
#' Patterson, H. D. and Thompson, R. (1971) *Biometrika* 58, 545-554.
#' @examples
#' logistic <- process_model(
#'   c(N = 1), c(r = 1, K = 10), data.frame(rate = "r * N * (1 - N / K)", N = 1)
#' )
#' fit <- fit_model(logistic, data.frame(time = 0:6, N = c(4, 9, 24, 45, 118, 160, 262)), seed = 1)
#' confint(fit)
#' plot(profile(fit))
#' @importFrom stats confint profile
#' @export
profile.trophos_fit <- function(fitted, which = NULL, level = 0.99, ...) {
  check_dots_empty(...)
  fitted <- open_fit(fitted, "fitted")
  chosen <- chosen_parameters(fitted, which, "which")
  arms <- profile_arms(fitted, chosen, check_level(level), 0)
  parameters <- fitted$inputs$parameters
  rows <- lapply(chosen, function(k) {
    own <- Filter(function(arm) arm$at == k, arms)
    shown <- function(f) unlist(lapply(own, function(arm) f(arm)[!arm$is_held_back][-1]))
    value <- c(fitted$point[k], shown(function(arm) arm$points[k, ]))
    statistic <- c(0, shown(function(arm) arm$root^2))
    row <- list(name = rep(parameters$name[k], length(value)), value = value, statistic = statistic)
    lapply(row, `[`, order(value))
  })
  column <- function(name) unlist(lapply(rows, `[[`, name))
  result <- new_frame(list(
    name = as.character(column("name")), value = as.numeric(column("value")),
    statistic = as.numeric(column("statistic"))
  ), "trophos_profile")
  attr(result, "cutoff") <- profile_cutoff(fitted, 0.95)^2
  attr(result, "labels") <-
    stats::setNames(parameter_labels(fitted)[chosen], parameters$name[chosen])
  result
}

#' @rdname profile.trophos_fit
#' @export
confint.trophos_fit <- function(object, parm = NULL, level = 0.95, method = "profile", ...) {
  check_dots_empty(...)
  object <- open_fit(object, "object")
  chosen <- chosen_parameters(object, parm, "parm")
  check_level(level)
  parameters <- object$inputs$parameters
  ends <- if (check_choice(method, c("profile", "wald")) == "wald") {
    wald_intervals(object, level)[chosen, , drop = FALSE]
  } else {
    arms <- profile_arms(object, chosen, level, 3)
    t(matrix(vapply(arms, interval_end, 0, parameters, profile_cutoff(object, level)), 2))
  }
  is_open <- function(side, k) {
    ends[, k] == parameters[[side]][chosen] & parameters[[paste0(side, "_from")]][chosen] == "data"
  }
  ends[, 1] <- ifelse(is_open("lower", 1), ifelse(ends[, 1] < 0, -Inf, 0), ends[, 1])
  ends[, 2] <- ifelse(is_open("upper", 2), Inf, ends[, 2])
  interval_matrix(ends, parameters$name[chosen], level)
}

interval_matrix <- function(ends, names, level) {
  shares <- format(100 * (1 + c(-level, level)) / 2, trim = TRUE, scientific = FALSE, digits = 3)
  matrix(ends, ncol = 2, dimnames = list(names, paste(shares, "%")))
}

chosen_parameters <- function(fit, which, argument) {
  parameters <- fit$inputs$parameters
  all <- which(is_coefficient(parameters))
  if (is.numeric(which)) {
    if (!all(which %in% seq_along(all))) stop_argument(argument, "names or positions", which)
    return(unique(all[which]))
  }
  known <- which(parameters$kind != "conditioned")
  names <- parameters$name
  unique(known[match_names(which %||% names[all], names[known], "an estimate", argument)])
}

# The root of the statistic at which a value is rejected.
profile_cutoff <- function(fit, level) {
  df <- df.residual(fit)
  if (!has_estimated_spread(fit)) {
    return(stats::qnorm((1 + level) / 2))
  }
  if (df <= 0) stop_trophos("fit", "The fit has no degrees of freedom left for intervals.")
  sqrt(nobs(fit) * log1p(stats::qt((1 + level) / 2, df)^2 / df))
}

interval_end <- function(arm, parameters, cutoff) {
  bound <- parameters[[if (arm$direction < 0) "lower" else "upper"]][arm$at]
  end <- arm_end(arm, parameters, cutoff)
  if (isTRUE(end == bound || crossing_rise(arm, cutoff) <= trusted_rise)) {
    return(if (arm$is_held_back[which.min(abs(arm$root - cutoff))]) bound else end)
  }
  # A narrow valley ends in a leap where it meets the bound of another estimate.
  inside <- max(which(arm$root <= cutoff))
  if (is_near_data_bound(arm, parameters)[inside]) {
    return(bound)
  }
  warn_trophos("fit", sprintf(
    "The profile of `%s` could not be followed past %s, so that end of its interval is not known.",
    parameters$name[arm$at], signif(arm$points[arm$at, inside], 4)
  ), "Give bounds that make sense, in `lower` and `upper`.")
  NA_real_
}

# The other optima of the search that a test with this `cutoff` does not reject.
rival_optima <- function(fit, likelihood, cutoff) {
  rivals <- fit$search$optima[, -1, drop = FALSE]
  loss <- likelihood$type$loss(assess_points(likelihood, rivals)$cost, fit)
  rivals[, 2 * loss < cutoff^2, drop = FALSE]
}

# For the axes of plots.
parameter_labels <- function(fit) {
  parameters <- fit$inputs$parameters
  vapply(seq_len(nrow(parameters)), function(k) {
    label <- axis_label(fit$inputs$model, parameters$name[k])
    if (parameters$kind[k] == "initial") paste("initial", label) else label
  }, "")
}

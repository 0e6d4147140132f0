#' What a fit gives
#'
#' Methods for the result of [fit_model()] or [fit_response()].
#'
#' * `coef()`: the parameters by name, and the initial values by their variable's name.
#' * `sigma()`: the scales of the noise, as described for `sd` in [fit_model()]. They are named
#'   `.sd` and `.process_sd`, followed by the variable if each has its own. Estimated ones maximise
#'   the likelihood, and so have no correction for degrees of freedom.
#' * `deviance()`: the sum of squared log residuals under lognormal noise, of absolute ones under
#'   Laplace noise, and of squared residuals (over their variances, where those are known) under
#'   normal noise. For counts it is the deviance of [glm()]. Cells beyond a limit are left out.
#' * `logLik()`: the log density of the data as given, so that [AIC()] compares different kinds of
#'   continuous noise, or different kinds of counts. It does not compare error types or horizons,
#'   which predict different cells.
#' * `nobs()`: the number of cells that are predicted.
#' * `fitted()` and `residuals()`: a number for each of those cells, by series, time and variable.
#'   Feeding trials are in the order of their prey and predators. [augment()] gives each number
#'   beside its data. Under `error = "both"` they are the filter's predictions from the data before.
#' * `vcov()`: the inverse of Fisher's information. Where a scale was estimated it is multiplied by
#'   n / (n - p), as in [nls()]. Predictions more than one step ahead overlap, and their
#'   correlation is allowed for by a sandwich estimate. What the data cannot identify is `NA`.
#' * `summary()`: the estimates with standard errors, and the sets of them that the data cannot
#'   identify. A standard error says little of an estimate on a bound: see [profile.trophos_fit()].
#'
#' @param object A fit.
#' @param type A string. `"link"` is the difference of logarithms under lognormal and Laplace noise,
#'   and else the same as `"response"`, the observed less the predicted value. `"pearson"` is the
#'   first over its standard deviation. The residual of a cell beyond a limit is `NA`.
#' @param ... Not used.
#' @param complete Has no effect, as no estimate is ever left out. Other packages pass it.
#' @return As listed above. `summary()` gives a list with the data frame `coefficients` and the list
#'   `unidentified`.
#' @examples
#' decay <- process_model(c(a = 0.054), c(k = 1), data.frame(rate = "k * a^2", a = -1))
#' data <- data.frame(time = c(10, 26, 44, 70, 120), a = c(0.044, 0.034, 0.027, 0.020, 0.014))
#' fit <- fit_model(decay, data, estimate = "k", start = 0, noise = "normal", seed = 1)
#' coef(fit)
#' sqrt(vcov(fit))
#' AIC(fit)
#' residuals(fit)
#' @name trophos_fit
#' @importFrom stats coef deviance df.residual fitted logLik nobs residuals sigma vcov
NULL

#' @rdname trophos_fit
#' @export
coef.trophos_fit <- function(object, ..., complete = TRUE) {
  warn_of_dots(...)
  table <- open_fit(object, "object")$estimates
  stats::setNames(table$estimate, table$name)[is_coefficient(table)]
}

#' @rdname trophos_fit
#' @export
sigma.trophos_fit <- function(object, ...) {
  warn_of_dots(...)
  table <- open_fit(object, "object")$sigma
  c(numeric(), stats::setNames(table$value, table$name))
}

#' @rdname trophos_fit
#' @export
nobs.trophos_fit <- function(object, ...) nrow(object$fitted)

#' @export
df.residual.trophos_fit <- function(object, ...) {
  fit <- open_fit(object, "object")
  residual_df(fit$inputs$parameters, fit$fitted)
}

# How many scales of the noise were estimated.
n_scales <- function(fit) sum(fit$sigma$is_estimated)

# Whether the spread of the residuals is estimated, so that tests use Student's t.
has_estimated_spread <- function(fit) n_scales(fit) > 0 || fit$criterion != "likelihood"

#' @rdname trophos_fit
#' @export
logLik.trophos_fit <- function(object, ...) {
  warn_of_dots(...)
  fit <- open_fit(object, "object")
  structure(
    if (fit$criterion == "likelihood") -fit$cost else NA_real_,
    df = nobs(fit) - df.residual(fit) + n_scales(fit), nobs = nobs(fit), class = "logLik"
  )
}

#' @rdname trophos_fit
#' @export
fitted.trophos_fit <- function(object, ...) {
  warn_of_dots(...)
  family_named(object$noise)$mean(object$fitted)
}

#' @rdname trophos_fit
#' @export
residuals.trophos_fit <- function(object, type = "link", ...) {
  check_dots_empty(...)
  type <- check_choice(type, c("link", "response", "pearson"))
  family_residuals(family_named(object$noise), object$fitted, type)
}

#' @rdname trophos_fit
#' @export
deviance.trophos_fit <- function(object, ...) open_fit(object, "object")$deviance

#' @rdname trophos_fit
#' @export
vcov.trophos_fit <- function(object, ..., complete = TRUE) {
  warn_of_dots(...)
  fit <- open_fit(object, "object")
  uncertainty <- fit_uncertainty(fit)
  covariance <- uncertainty$covariance
  unknown <- unlist(uncertainty$unidentified)
  covariance[unknown, ] <- covariance[, unknown] <- NA
  kept <- is_coefficient(fit$inputs$parameters)
  covariance[kept, kept, drop = FALSE]
}

#' @export
simulate.trophos_fit <- function(object, nsim = 1, seed = NULL, ...) {
  stop_argument("object", "a model", object, paste(
    "To simulate the fitted model with the fit's noise, write",
    "`simulate(fit$model, times = ..., noise = fit)`."
  ))
}

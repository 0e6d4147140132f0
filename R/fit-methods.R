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
#'   Under `error = "both"` they are the filter's predictions from the data before.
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

is_coefficient <- function(fit) fit$problem$coordinates$kind %in% c("parameter", "initial")

#' @rdname trophos_fit
#' @export
coef.trophos_fit <- function(object, ...) {
  stats::setNames(object$point, object$problem$coordinates$name)[is_coefficient(object)]
}

#' @rdname trophos_fit
#' @export
sigma.trophos_fit <- function(object, ...) {
  problem <- object$problem
  groups <- problem$groups
  scales <- stats::setNames(object$scales, groups$name)[groups$has_scale]
  scales <- c(scales, stats::setNames(problem$process_sets$sd, problem$process_sets$name))
  is_noise <- problem$coordinates$kind == "noise"
  replace(scales, problem$coordinates$name[is_noise], object$point[is_noise])
}

#' @rdname trophos_fit
#' @export
nobs.trophos_fit <- function(object, ...) nrow(object$fitted)

#' @export
df.residual.trophos_fit <- function(object, ...) {
  nobs(object) - sum(object$problem$coordinates$is_free & is_coefficient(object))
}

# How many scales of the noise were estimated.
n_scales <- function(fit) {
  problem <- fit$problem
  sum(is.na(c(problem$groups$sd[problem$groups$has_scale], problem$process_sets$sd)))
}

#' @rdname trophos_fit
#' @export
logLik.trophos_fit <- function(object, ...) {
  structure(
    if (object$criterion == "likelihood") -object$cost else NA_real_,
    df = nobs(object) - df.residual(object) + n_scales(object), nobs = nobs(object),
    class = "logLik"
  )
}

#' @rdname trophos_fit
#' @export
fitted.trophos_fit <- function(object, ...) {
  warn_of_dots(...)
  cell_means(object$fitted, object$noise)
}

cell_means <- function(cells, noise) {
  switch(noise,
    normal = cells$link,
    binomial = -cells$known * expm1(pmin(0, cells$link - log(cells$known))),
    exp(cells$link)
  )
}

#' @rdname trophos_fit
#' @export
residuals.trophos_fit <- function(object, type = "link", ...) {
  check_dots_empty(...)
  cell_residuals(object$fitted, object$noise, check_choice(type, c("link", "response", "pearson")))
}

cell_residuals <- function(cells, noise, type = "link") {
  mean <- cell_means(cells, noise)
  is_log <- noise %in% log_noises && type != "response"
  residual <- if (is_log) log(cells$value) - cells$link else cells$value - mean
  if (type == "pearson") residual <- ifelse(residual == 0, 0, residual / cell_sd(cells, noise))
  replace(residual, cells$side != 0, NA)
}

cell_sd <- function(cells, noise) {
  mean <- cell_means(cells, noise)
  switch(noise,
    laplace = sqrt(2) * cells$scale,
    poisson = sqrt(mean),
    negative_binomial = sqrt(mean + (mean * cells$scale)^2),
    binomial = sqrt(mean * (1 - mean / cells$known)),
    cells$scale
  )
}

#' @rdname trophos_fit
#' @export
deviance.trophos_fit <- function(object, ...) cell_deviance(object$fitted, object$problem)

cell_deviance <- function(cells, problem) {
  residual <- cell_residuals(cells, problem$noise)
  y <- cells$value
  mean <- cell_means(cells, problem$noise)
  log_ratio <- function(a, b) ifelse(a == 0, 0, a * log(a / b))
  known_sd <- function() {
    groups <- problem$groups
    sd <- ifelse(is.na(cells$known), groups$sd[groups$of_channel[cells$channel]], cells$known)
    replace(sd, is.na(sd), 1)
  }
  terms <- switch(problem$noise,
    lognormal = residual^2,
    normal = (residual / known_sd())^2,
    laplace = abs(residual),
    poisson = 2 * (log_ratio(y, mean) - residual),
    negative_binomial = {
      size <- cells$scale^-2
      2 * (log_ratio(y, mean) - log_ratio(y + size, mean + size))
    },
    binomial = 2 * (log_ratio(y, mean) + log_ratio(cells$known - y, exp(cells$link)))
  )
  sum(terms[cells$side == 0])
}

#' @rdname trophos_fit
#' @export
vcov.trophos_fit <- function(object, ...) {
  uncertainty <- fit_uncertainty(object)
  covariance <- uncertainty$covariance
  unknown <- unlist(uncertainty$unidentified)
  covariance[unknown, ] <- covariance[, unknown] <- NA
  covariance[is_coefficient(object), is_coefficient(object), drop = FALSE]
}

#' The likelihood of a fit, as a function
#'
#' Hands the log-likelihood and its exact gradient to any optimiser or sampler. The function holds
#' only plain data, so it can be saved or sent to a worker.
#'
#' @param fit A fit from [fit_model()] or [fit_response()], not by Clutton-Brock's criteria.
#' @return A function of `values` and `gradient = TRUE`. `values` is a numeric vector, named by any
#'   of `coef(fit)` and the estimated scales of `sigma(fit)`. Without names it is all of
#'   `coef(fit)`, followed or not by those scales. What it leaves out keeps its fitted value. The
#'   function returns the log-likelihood, with the derivative by each of `values` as the attribute
#'   `"gradient"` if that is wanted. It is `-Inf` where the model cannot be solved or a scale is not
#'   positive. Bounds and priors are yours to add.
#' @examples
#' growth <- process_model(c(N = 1), c(r = 1), data.frame(rate = "r * N", N = 1))
#' fit <- fit_model(growth, data.frame(time = 0:4, N = c(10, 14, 23, 31, 52)), seed = 1)
#' likelihood <- likelihood_function(fit)
#' likelihood(c(coef(fit), sigma(fit)))
#' likelihood(c(r = 0.5), gradient = FALSE)
#' @export
likelihood_function <- function(fit) {
  plan <- main_plan(fit_problem_of(fit))
  if (fit$criterion != "likelihood") {
    stop_trophos("argument", sprintf("A fit by the criterion %s has no likelihood.", fit$criterion))
  }
  function(values, gradient = TRUE) likelihood_at(fit, plan, values, check_flag(gradient))
}

likelihood_at <- function(fit, plan, values, gradient) {
  problem <- fit_problem_of(fit)
  axes <- problem$coordinates
  groups <- problem$groups
  profiled <- if (fit$error != "both") which(groups$has_scale & is.na(groups$sd))
  all <- c(fit$point, fit$scales[profiled])
  names(all) <- c(axes$name, groups$name[profiled])
  scales <- c(which(axes$kind == "noise"), nrow(axes) + seq_along(profiled))
  at <- value_positions(values, names(all), which(is_coefficient(fit)), scales)
  all[at] <- values
  found <- if (all(is.finite(all)) && all(all[scales] > 0)) {
    group_scales <- replace(fit$scales, profiled, all[nrow(axes) + seq_along(profiled)])
    assess_point(problem, plan, all[seq_len(nrow(axes))], gradient, scales = group_scales)
  }
  value <- -(found$cost %||% Inf)
  if (!gradient) {
    return(value)
  }
  slopes <- if (is.finite(value)) {
    -c(
      coordinate_slopes(found, problem),
      found$scale_slopes[profiled] / group_scales[profiled]
    )
  } else {
    NaN * all
  }
  structure(value, gradient = stats::setNames(slopes[at], names(all)[at]))
}

value_positions <- function(values, names, coefficients, scales) {
  known <- c(coefficients, scales)
  if (is.numeric(values) && !is.null(names(values))) {
    check_unique_names(values, "values")
    return(known[match_names(names(values), names[known], "an estimate of the fit", "values")])
  }
  if (!is.numeric(values) || !length(values) %in% c(length(coefficients), length(known))) {
    expected <- paste("named numbers, or those of", listed(ticked(names[known])))
    stop_argument("values", expected, values)
  }
  known[seq_along(values)]
}

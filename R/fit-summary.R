# How fits print.

fit_heading <- function(fit) {
  likelihood <- fit_likelihood(fit)
  observed <- likelihood$observed
  cells <- fit$fitted
  c(likelihood$type$title(likelihood), if (is.null(observed$trials)) {
    paste0(
      counted(nobs(fit), "observation"), " of ",
      listed(observed$channels[sort(unique(cells$channel))]),
      if (!is.null(observed$by)) paste(" in", counted(length(observed$labels), "series", "series")),
      if (any(cells$side != 0)) sprintf(", %d beyond a limit", sum(cells$side != 0)),
      if (is.object(observed$time_kind)) paste("; time in", clock_description(observed$clock))
    )
  })
}

fit_footing <- function(fit, digits) {
  scales <- sigma(fit)
  search <- fit$search
  likelihood <- if (fit$criterion == "likelihood") {
    sprintf("log-likelihood %.2f, AIC %.2f", logLik(fit), stats::AIC(fit))
  } else {
    paste(fit$criterion, number_cells(fit$cost * if (fit$criterion == "CB1") 2 else 1, digits))
  }
  at_zero <- fit$estimates$name[fit$estimates$kind == "noise" & fit$estimates$on_bound == "lower"]
  c(
    if (length(scales) > 0) {
      paste("Noise:", toString(paste(names(scales), "=", number_cells(scales, digits))))
    },
    if (length(at_zero) > 0) {
      sprintf("The best fit has no %s; confint() shows how much the data allow.", listed(at_zero))
    },
    sprintf("Deviance %s, %s", number_cells(deviance(fit), digits), likelihood),
    if (search$starts > 1) {
      sprintf("%d of %s agreed on this optimum.", search$agreed, counted(search$starts, "start"))
    },
    if (search$starts > 1 && search$agreed < 3) {
      "There may be a better one: raise `starts` in fit_control()."
    },
    if (search$aliased) "The fitted model cycles faster than the times of the data can show.",
    if (!search$converged) "The last descent was still creeping when it ran out of `iterations`."
  )
}

print_estimates <- function(table, columns, digits, rows) {
  table <- table[table$kind != "noise", ]
  if (nrow(table) == 0) {
    return(writeLines("Nothing was estimated."))
  }
  shown <- utils::head(table, rows)
  cells <- lapply(shown[c(columns, "lower", "upper")], number_cells, digits)
  for (side in c("lower", "upper")) {
    mark <- ifelse(shown[[paste0(side, "_from")]] == "data", "*", " ")
    cells[[side]] <- paste0(cells[[side]], mark)
  }
  cells[[" "]] <- ifelse(nzchar(shown$on_bound), sprintf("on %s bound", shown$on_bound), "")
  cells <- do.call(cbind, cells)
  rownames(cells) <- shown$name
  print(cells, quote = FALSE, right = TRUE)
  writeLines(as.character(c(
    if (nrow(table) > rows) sprintf("... %s in all; coef() gives every one.", counted(nrow(table))),
    if ("data" %in% c(shown$lower_from, shown$upper_from)) "* a bound from the scales of the data"
  )))
}

#' @export
print.trophos_fit <- function(x, digits = 4, rows = 30, ...) {
  warn_of_dots(...)
  fit <- open_fit(x, "x")
  writeLines(c(fit_heading(fit), ""))
  print_estimates(fit$estimates, "estimate", digits, rows)
  writeLines(c("", fit_footing(fit, digits)))
  invisible(x)
}

#' @rdname trophos_fit
#' @export
summary.trophos_fit <- function(object, ...) {
  check_dots_empty(...)
  object <- open_fit(object, "object")
  likelihood <- fit_likelihood(object)
  uncertainty <- fit_uncertainty(object, likelihood)
  table <- object$estimates
  error <- sqrt(pmax(diag(uncertainty$covariance), 0))[table$name]
  error[unlist(uncertainty$unidentified)] <- NA
  table <- new_frame(append(as.list(table), list(std_error = unname(error)), 3))
  structure(class = "trophos_fit_summary", list(
    fit = object, coefficients = table, unidentified = uncertainty$unidentified,
    ambiguous = ambiguous_estimates(object, likelihood, error)
  ))
}

# Those that another optimum, about as good, puts more than three standard errors away.
ambiguous_estimates <- function(fit, likelihood, error) {
  if (df.residual(fit) <= 0) {
    return(character())
  }
  rivals <- rival_optima(fit, likelihood, profile_cutoff(fit, 0.95))
  parameters <- likelihood$parameters
  is_far <- rowSums(abs(rivals - fit$point) > 3 * error[parameters$name]) > 0
  parameters$name[which(is_far & parameters$kind != "noise")]
}

#' @export
print.trophos_fit_summary <- function(x, digits = 4, rows = 100, ...) {
  warn_of_dots(...)
  table <- x$coefficients
  fit <- open_fit(x$fit)
  writeLines(c(fit_heading(fit), ""))
  print_estimates(table, c("estimate", "std_error"), digits, rows)
  unidentified <- vapply(x$unidentified, function(set) {
    why <- if (length(set) == 1) "it has no effect here" else "the data fix only a combination"
    sprintf("Not identifiable: %s; %s.", listed(ticked(set)), why)
  }, "")
  is_vague <- table$std_error > abs(table$estimate) & table$lower >= 0 & !nzchar(table$on_bound)
  vague <- table$name[which(is_vague | table$name %in% x$ambiguous)]
  writeLines(c(
    "", unidentified,
    if (length(vague) > 0) {
      sprintf("Poorly determined: %s; confint() shows the range that fits.", listed(ticked(vague)))
    },
    fit_footing(fit, digits)
  ))
  invisible(x)
}

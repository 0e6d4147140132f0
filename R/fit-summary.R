# How fits print.

fit_heading <- function(fit) {
  problem <- fit$problem
  noise <- sub("_", " ", sub("^poisson", "Poisson", sub("laplace", "log-Laplace", fit$noise)))
  if (inherits(fit, "trophos_response_fit")) {
    return(sprintf(
      "Fit of the response %s to %s, prey %s (%s counts)", problem$response,
      counted(nobs(fit), "feeding trial"), if (problem$replaced) "replaced" else "depleted", noise
    ))
  }
  error <- switch(fit$error,
    observation = "observation error",
    process = sprintf("process error, %s ahead", counted(fit$horizon, "step")),
    both = "process and observation error"
  )
  c(
    sprintf("Fit under %s, with %s", error, if (is.null(problem$cv)) {
      paste(noise, "noise")
    } else {
      sprintf("the criterion %s", fit$criterion)
    }),
    paste0(
      counted(nobs(fit), "observation"), " of ",
      listed(problem$channels[sort(unique(fit$fitted$channel))]),
      if (!is.null(problem$by)) paste(" in", counted(length(problem$labels), "series", "series")),
      if (any(fit$fitted$side != 0)) sprintf(", %d beyond a limit", sum(fit$fitted$side != 0)),
      if (is.object(time_kind(problem))) paste("; time in", clock_description(problem_clock(problem)))
    )
  )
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
  writeLines(c(fit_heading(x), ""))
  print_estimates(x$estimates, "estimate", digits, rows)
  writeLines(c("", fit_footing(x, digits)))
  invisible(x)
}

#' @rdname trophos_fit
#' @export
summary.trophos_fit <- function(object, ...) {
  check_dots_empty(...)
  uncertainty <- fit_uncertainty(object)
  table <- object$estimates
  error <- sqrt(pmax(diag(uncertainty$covariance), 0))[table$name]
  error[unlist(uncertainty$unidentified)] <- NA
  table <- new_frame(append(as.list(table), list(std_error = unname(error)), 3))
  structure(class = "trophos_fit_summary", list(
    fit = object, coefficients = table, unidentified = uncertainty$unidentified,
    ambiguous = ambiguous_estimates(object, error)
  ))
}

# Those that another optimum, about as good, puts more than three standard errors away.
ambiguous_estimates <- function(fit, error) {
  if (df.residual(fit) <= 0) {
    return(character())
  }
  rivals <- rival_optima(fit, fit_problem_of(fit, name = "object"), profile_cutoff(fit, 0.95))
  axes <- fit$problem$coordinates
  is_far <- rowSums(abs(rivals - fit$point) > 3 * error[axes$name]) > 0
  axes$name[which(is_far & axes$kind != "noise")]
}

#' @export
print.trophos_fit_summary <- function(x, digits = 4, rows = 100, ...) {
  table <- x$coefficients
  writeLines(c(fit_heading(x$fit), ""))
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
    fit_footing(x$fit, digits)
  ))
  invisible(x)
}

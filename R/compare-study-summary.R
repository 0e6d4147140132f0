# Sums up the fits of an identification study.

study_format_version <- 1L

joint_criterion <- "observation and process"

new_study <- function(judged, simulated, sources, seed) {
  stop_if_all_failed(lapply(judged, `[[`, "error"))
  series <- simulated$series
  with_series <- function(rows) {
    if (!is.null(rows)) new_frame(c(lapply(series, `[`, rows$series), rows[-1]))
  }
  selections <- with_series(stack_rows(lapply(judged, `[[`, "selections")))
  estimates <- with_series(stack_rows(lapply(judged, `[[`, "estimates")))
  failed <- selections$note[!is.na(selections$note)]
  if (length(failed) > 0) {
    warn_trophos("fit", sprintf(
      "%s of %s could not be made, and are left out of the rates.", counted(length(failed)),
      counted(nrow(selections), "selection")
    ), c(failed[1], "`$selections$note` gives each reason."))
  }
  structure(class = "trophos_study", list(
    rates = error_rates(selections, character()), selections = selections,
    precision = precision_table(estimates, selections), estimates = estimates, series = series,
    data = simulated$data, sets = lapply(sources, `[[`, "values"), seed = seed,
    format_version = study_format_version
  ))
}

error_rates <- function(selections, by) {
  alone <- split(selections, selections$criterion)[c("observation", "process")]
  if (all(lengths(alone) > 0)) {
    joint <- alone[[1]]
    joint$criterion <- joint_criterion
    joint$wrong <- joint$wrong + alone[[2]]$wrong == 2
    selections <- stack_rows(list(selections, joint))
  }
  keys <- unique(c(by, "noise", "design", "points", "criterion"))
  first_seen <- unname(lapply(selections[keys], function(x) match(x, x)))
  selections <- selections[do.call(order, first_seen), ]
  stack_rows(lapply(group_rows(selections, keys), function(rows) {
    judged <- selections[rows[!is.na(selections$wrong[rows])], ]
    c(
      selections[rows[1], keys],
      list(series = nrow(judged), failed = length(rows) - nrow(judged), wrong = sum(judged$wrong)),
      rate_interval(judged$wrong, judged$truth, judged$set)
    )
  }))
}

# Clopper-Pearson at the effective sample size (Korn & Graubard 1998). The sets of each true model
# are clusters; a model with a single set has independent replicates.
rate_interval <- function(wrong, truth, set) {
  n <- length(wrong)
  if (n == 0) {
    return(list(rate = NA_real_, lower = NA_real_, upper = NA_real_))
  }
  rate <- mean(wrong)
  variance <- sum(vapply(split(seq_len(n), truth), function(rows) {
    excess <- wrong[rows] - mean(wrong[rows])
    sums <- rowsum(excess, set[rows])
    if (length(sums) > 1) sum(sums^2) * length(sums) / (length(sums) - 1) else sum(excess^2)
  }, 0)) / n^2
  size <- min(n, rate * (1 - rate) / variance, na.rm = TRUE)
  list(
    rate = rate, lower = stats::qbeta(0.025, size * rate, size * (1 - rate) + 1),
    upper = stats::qbeta(0.975, size * rate + 1, size * (1 - rate))
  )
}

precision_table <- function(estimates, selections) {
  keys <- c("truth", "noise", "design", "criterion", "parameter")
  selections[c("parameter", "estimate")] <- list(".eigenvalue", selections$eigenvalue)
  values <- stack_rows(lapply(list(estimates, selections), `[`, c(keys, "set", "estimate")))
  stack_rows(lapply(group_rows(values, keys), function(rows) {
    is_relative <- values$parameter[rows[1]] != ".eigenvalue"
    cv_by_set <- tapply(values$estimate[rows], values$set[rows], function(x) {
      stats::sd(x, na.rm = TRUE) / if (is_relative) abs(mean(x)) else 1
    })
    cv <- if (all(is.na(cv_by_set))) NA_real_ else mean(cv_by_set, na.rm = TRUE)
    c(values[rows[1], keys], list(cv = cv))
  }))
}

#' @rdname identification_study
#' @param object A study.
#' @param by A character vector of further groups for the rates: `"truth"`, `"set"` or both.
#' @export
summary.trophos_study <- function(object, by = "truth", ...) {
  check_dots_empty(...)
  error_rates(object$selections, if (length(by) > 0) check_choices(by, c("truth", "set")))
}

percent <- function(x) ifelse(is.na(x), "-", sprintf("%.1f%%", 100 * x))

#' @export
print.trophos_study <- function(x, ...) {
  rates <- x$rates
  models <- names(x$sets)
  writeLines(c(
    strwrap(sprintf(
      "Identification study: %s simulated from %s", counted(nrow(x$series), "series", "series"),
      listed(models)
    )),
    "", "How often a wrong model wins (noise: observation / environmental)"
  ))
  by_truth <- summary(x)
  key <- function(table) do.call(paste, table[c("noise", "design", "criterion")])
  shown <- c(
    rates[c("noise", if (length(unique(rates$design)) > 1) "design", "criterion")],
    list(
      wrong = sprintf("%d/%d", rates$wrong, rates$series), rate = percent(rates$rate),
      "95% interval" = sprintf("%.1f-%.1f", 100 * rates$lower, 100 * rates$upper)
    ),
    if (any(rates$failed > 0)) rates["failed"],
    lapply(split(by_truth, factor(by_truth$truth, models, paste("if", models))), function(own) {
      percent(own$rate[match(key(rates), key(own))])
    })
  )
  print(new_frame(shown), row.names = FALSE)
  if (any(!is.na(x$precision$cv))) print_precision(x$precision, models)
  invisible(x)
}

# Like table 7.1, for the last level of noise and the last design.
print_precision <- function(precision, models) {
  last <- lapply(precision[c("noise", "design")], function(x) utils::tail(unique(x), 1))
  writeLines(c("", strwrap(sprintf(
    "Spread of the true model's estimates over replicates, at noise %s and %s: %s", last$noise,
    last$design, "coefficients of variation, and the sd of the dominant eigenvalue"
  ))))
  is_last <- precision$noise == last$noise & precision$design == last$design
  for (model in models) {
    own <- precision[is_last & precision$truth == model, ]
    groups <- lapply(own[c("criterion", "parameter")], function(x) factor(x, unique(x)))
    table <- tapply(own$cv, groups, c)
    names(dimnames(table)) <- c(model, "")
    print(array(number_cells(table, 2), dim(table), dimnames(table)), quote = FALSE, right = TRUE)
  }
}

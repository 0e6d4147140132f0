# Fits all models to the simulated series of a study.

# For each series of `index`, its rows of `selections` and `estimates`, and its first `error` if no
# fit to it succeeded.
judge_series <- function(index, simulated, sources, arguments, criteria, seeds) {
  lapply(index, function(k) {
    series <- c(simulated$series[k, ], list(data = simulated$data[[k]], seed = seeds[k]))
    source <- sources[[series$truth]]
    series$cv <- mean(source$levels[[series$noise]]$observation)
    tried <- fit_by_criteria(lapply(sources, `[[`, "model"), arguments, series, criteria)
    own <- lapply(tried, `[[`, series$truth)
    true_value <- dominant_eigenvalue(source$model, set_values_of(source, series$set), series$data)
    selections <- stack_rows(lapply(criteria, function(criterion) {
      fit <- own[[criterion]]$value
      value <- if (is.null(fit)) NA_real_ else dominant_eigenvalue(fit$model, NULL, series$data)
      c(
        list(series = k, criterion = criterion), select_model(tried[[criterion]], series$truth),
        list(eigenvalue = value, stability = abs(value / true_value))
      )
    }))
    errors <- lapply(unlist(unname(tried), recursive = FALSE), `[[`, "error")
    list(
      selections = selections, estimates = true_estimates(own, k),
      error = if (all(lengths(errors) > 0)) errors[[1]]
    )
  })
}

# The attempts by criterion and model.
fit_by_criteria <- function(models, arguments, series, criteria) {
  tried <- list()
  earlier <- lapply(models, function(model) NULL)
  for (criterion in intersect(study_criteria, criteria)) {
    is_costly <- !criterion %in% c("observation", "process")
    search <- function(k, share) {
      own_arguments <- criterion_arguments(arguments[[k]], criterion, series$cv)
      guess <- if (is_costly) earlier[[k]]
      is_local <- !is.null(guess)
      own_arguments$control <- study_control(own_arguments$control, share, is_local)
      fit_simulated(models[[k]], series, own_arguments, guess)
    }
    found <- search_until_clear(search, names(models), series$truth, is_costly)
    is_due <- is_selection_close(found, series$truth) | names(found) == series$truth
    found[is_due] <- Map(finish_descent, found[is_due], arguments[is_due])
    tried[[criterion]] <- found
    if (!is_costly) earlier <- Map(function(new, old) new$value %||% old, found, earlier)
  }
  tried
}

# Most selections are so clear that a short search settles them. `search(k, share)` fits model k.
search_until_clear <- function(search, names, truth, is_costly) {
  found <- lapply(stats::setNames(seq_along(names), names), search, 1 / 4)
  widen <- function(at) {
    for (k in which(at)) found[[k]] <<- better_attempt(search(k, 1), found[[k]])
  }
  is_lone <- vapply(found, function(one) !is_costly && !isTRUE(one$value$search$agreed >= 3), NA)
  widen(is_lone)
  widen(!is_lone & is_selection_close(found, truth))
  found
}

is_selection_close <- function(tried, truth) !isTRUE(select_model(tried, truth)$ratio < 0.5)

# A `share` of the search, and a sixth of that if it starts from an earlier fit.
study_control <- function(control, share, is_local) {
  control <- control %||% fit_control()
  check_class(control, "trophos_fit_control", "fit_control()")
  # A hopeless model creeps towards stiff corners, and gains nothing there.
  control$iterations <- min(control$iterations, 4)
  if (is_local) share <- share / 6
  least <- if (is_local) 4 else 16
  control$starts <- min(control$starts, max(ceiling(share * control$starts), least))
  control$rounds <- floor(share * control$rounds)
  control
}

# Goes on with a last descent that study_control() cut short.
finish_descent <- function(tried, arguments) {
  fit <- tried$value
  if (is.null(fit) || fit$search$converged) {
    return(tried)
  }
  better_attempt(attempt(continue_fit(fit, arguments$control %||% fit_control())), tried)
}

fit_simulated <- function(model, series, arguments, earlier) {
  if (is.null(series$data)) {
    return(attempt(stop_trophos("fit", "The series could not be simulated.")))
  }
  if (!is.null(earlier)) arguments <- with_same_bounds(arguments, earlier)
  attempt_fit(earlier$model %||% model, series$data, arguments, series$seed)
}

criterion_arguments <- function(arguments, criterion, cv) {
  if (criterion %in% c("CB1", "CB2")) {
    arguments$cv <- arguments$cv %||% cv
    arguments$sd <- NULL
    arguments_for_type(arguments, "process", criterion)
  } else {
    arguments_for_type(arguments, criterion)
  }
}

# The logarithm of exp(AIC / n), up to a constant that rivals share.
log_score <- function(fit) {
  n <- nobs(fit)
  penalty <- 2 * (n - df.residual(fit)) / n
  if (fit$criterion == "likelihood") stats::AIC(fit) / n else log(deviance(fit)) + penalty
}

select_model <- function(tried, truth) {
  fits <- lapply(tried, `[[`, "value")
  failed <- which(lengths(fits) == 0)[1]
  note <- if (!is.na(failed)) {
    sprintf("%s: %s", names(tried)[failed], headline(tried[[failed]]$error))
  } else if (!all(vapply(fits, is_comparable, NA, fits[[1]]))) {
    "The models predict different values, so their fits do not compare."
  }
  if (!is.null(note)) {
    return(list(chosen = NA_character_, ratio = NA_real_, wrong = NA, note = note))
  }
  scores <- vapply(fits, log_score, 0)
  rivals <- scores[names(scores) != truth]
  gap <- scores[[truth]] - min(rivals)
  list(
    chosen = if (isTRUE(gap < 0)) truth else names(rivals)[order(rivals)[1]], ratio = exp(gap),
    wrong = gap >= 0, note = NA_character_
  )
}

true_estimates <- function(tried, series) {
  stack_rows(Map(tried, names(tried), f = function(one, criterion) {
    table <- one$value$estimates
    if (is.null(table)) {
      return(NULL)
    }
    table <- table[table$kind == "parameter" & table$lower < table$upper, ]
    list(
      series = rep(series, nrow(table)), criterion = rep(criterion, nrow(table)),
      parameter = table$name, estimate = table$estimate, on_bound = nzchar(table$on_bound)
    )
  }))
}

# The real part of the dominant eigenvalue at the interior equilibrium nearest to the data, or NA.
dominant_eigenvalue <- function(model, values, data) {
  found <- if (!is.null(data)) attempt(equilibria(model, values, starts = 30))$value
  if (NROW(found) == 0) {
    return(NA_real_)
  }
  states <- do.call(cbind, as.list(found)[compiled(model)$variables])
  inner <- which(rowSums(states <= 0) == 0 & lengths(found$.eigenvalues) > 0)
  seen <- intersect(colnames(states), names(data))
  typical <- vapply(data[seen], function(x) mean(abs(x), na.rm = TRUE), 0)
  distance <- colSums(abs(log(t(states[inner, seen, drop = FALSE]) / typical)))
  if (length(inner) == 0) NA_real_ else Re(found$.eigenvalues[[inner[order(distance)[1]]]][1])
}

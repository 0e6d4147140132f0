#' Fit a functional response to feeding trials
#'
#' In each trial, `predators` feed on `prey` for a `time`, and `eaten` is their total. Where the
#' prey are replaced as they are eaten, the count is Poisson with the mean response x predators x
#' time. Otherwise the prey decline during the trial, as the engine solves for any response, and the
#' count is binomial. For type II that is the random predator equation of Rogers (1972). No
#' starting values are needed.
#'
#' @param data A data frame with the numeric columns `prey`, `predators`, `time` and `eaten`. A row
#'   whose `eaten` is `NA` is left out.
#' @param response The name of a response in [model_terms()], or a string with an expression in `N`
#'   (prey) and `P` (predators) for the prey eaten per predator and time. The parameters of an
#'   expression get a first guess in `estimate`, or a fixed value in `values`.
#' @param replaced `TRUE` if the prey were kept constant.
#' @param estimate,lower,upper,values,seed,control As in [fit_model()], for parameters only.
#' @param noise `NULL`, or `"negative_binomial"` for overdispersed counts of replaced prey.
#' @return A fit as from [fit_model()], with the further class `trophos_response_fit`.
#' @seealso [trophos_fit], [predict.trophos_fit()], [plot.trophos_fit()]
#' @examples
#' # Invented trials
#' trials <- data.frame(
#'   prey = rep(c(5, 10, 20, 40, 80), each = 3), predators = 1, time = 24,
#'   eaten = c(3, 4, 4, 6, 8, 7, 11, 9, 13, 14, 17, 15, 19, 16, 21)
#' )
#' fit <- fit_response(trials, "holling2", seed = 1)
#' summary(fit)
#' plot(fit)
#' predict(fit, data.frame(prey = 200, predators = 1, time = 24), interval = "confidence")
#' @export
fit_response <- function(data, response, replaced = FALSE, estimate = NULL, lower = NULL,
                         upper = NULL, values = NULL, noise = NULL, seed = NULL,
                         control = fit_control()) {
  if (missing(data) || missing(response)) {
    stop_trophos("argument", "`data` and `response` are needed.")
  }
  noises <- if (check_flag(replaced)) c("poisson", "negative_binomial") else "binomial"
  values <- check_values(values, "values")
  guesses <- c(values, if (is.numeric(estimate)) check_values(estimate, "estimate"))
  term <- chosen_term(response, "response", names(guesses))
  parameters <- with_own_parameters(list(term), term$parameters, guesses, "", character())
  named <- lapply(list(estimate = estimate, values = values), function(x) names(x) %||% x)
  for (argument in names(named)) {
    given <- named[[argument]] %||% character()
    match_names(given, parameters$name, "a parameter of the response", argument)
  }
  model <- feeding_model(term$formula, parameters, replaced)
  if (!is.null(values)) model <- set_values(model, values)
  problem <- with_trials(list(
    model = model, response = term$name %||% term$formula, replaced = replaced,
    error = "observation", noise = check_choice(noise %||% noises[1], noises, "noise"),
    criterion = "likelihood", sd = "common", n_variables = 3L, channels = model$variables$name,
    control = check_class(control, "trophos_fit_control", "fit_control()")
  ), data)
  problem$groups <- noise_groups(problem)
  estimate <- estimate %||% setdiff(parameters$name, names(values))
  asked <- list(estimate = estimate, lower = lower, upper = upper)
  problem <- with_coordinates(problem, asked, compiled(model))
  note_unfitted_columns(
    data, tell_of_trial_columns(problem, data, "data"), "To compare treatments, fit each alone."
  )
  fit <- fit_problem(problem, engine_seed(seed))
  class(fit) <- c("trophos_response_fit", class(fit))
  fit
}

feeding_model <- function(formula, parameters, replaced) {
  process_model(
    data.frame(
      name = c("N", "P", "eaten"), default = c(1, 1, 0), description = c("prey", "predators", NA)
    ),
    parameters,
    data.frame(
      name = "feeding", rate = sprintf("(%s) * P", formula), N = if (replaced) 0 else -1, eaten = 1
    )
  )
}

trial_columns <- function(data, columns, name) {
  if (!is.data.frame(data) || nrow(data) == 0) stop_argument(name, "a data frame with rows", data)
  for (column in columns) {
    if (is.null(data[[column]])) {
      stop_trophos(
        "data",
        sprintf("`%s` needs %s, and lacks `%s`.", name, listed(ticked(columns)), column),
        suggest_name(column, setdiff(names(data), columns))
      )
    }
    cells <- data[[column]]
    if (!is.numeric(cells)) {
      stop_argument(paste0(name, "$", column), "numbers", cells, if (is_duration(cells)) {
        "`as.numeric(time, units = \"hours\")` gives numbers, and the rates are then per hour."
      })
    }
  }
  lapply(data[columns], as.numeric)
}

tell_of_trial_columns <- function(problem, data, name) {
  used <- c("prey", "predators", "time", "eaten")
  tell_of_columns(data, used, problem$model, fixed_inputs(problem), rep(1L, nrow(data)), 0, name)
}

check_trials <- function(data, used) {
  for (column in c("prey", "predators", "time")) {
    is_bad <- used & !(is.finite(data[[column]]) & data[[column]] > 0)
    if (any(is_bad)) stop_rows(sprintf("`%s` must be above 0", column), which(is_bad))
  }
}

# Trials with the same prey and predators are one series. Under depletion the cells observe the
# prey that are left, and else those eaten.
with_trials <- function(problem, data) {
  data <- trial_columns(data, c("prey", "predators", "time", "eaten"), "data")
  used <- !is.na(data$eaten)
  if (!any(used)) stop_trophos("data", "All observations are missing.")
  check_trials(data, used)
  is_bad <- used & !(is.finite(data$eaten) & data$eaten >= 0 & data$eaten == round(data$eaten))
  if (any(is_bad)) stop_rows("`eaten` must be a count", which(is_bad))
  is_bad <- used & !problem$replaced & (data$eaten > data$prey | data$prey != round(data$prey))
  if (any(is_bad)) {
    stop_rows(
      "`prey` must be a count of at least `eaten`", which(is_bad),
      "If the prey were replaced, say `replaced = TRUE`."
    )
  }
  rows <- which(used)
  data <- lapply(data, `[`, rows)
  problem <- with_trial_series(problem, data)
  n <- length(rows)
  problem$cells <- sorted_cells(list(
    row = rows, series = problem$trial_series, time = data$time,
    channel = rep(if (problem$replaced) 3L else 1L, n), side = numeric(n), value = data$eaten,
    known = if (problem$replaced) rep(NA_real_, n) else data$prey
  ))
  typical <- function(x) exp(mean(log(x)))
  problem$sizes <- c(typical(data$prey), typical(data$predators), typical(data$prey))
  problem$rate <- typical((data$eaten + 0.5) / data$prey / data$time)
  problem$span <- problem$interval <- max(data$time)
  problem
}

with_trial_series <- function(problem, data) {
  sorted <- order(data$prey, data$predators)
  is_first <- c(TRUE, diff(data$prey[sorted]) != 0 | diff(data$predators[sorted]) != 0)
  problem$trial_series <- replace(sorted, sorted, cumsum(is_first))
  problem$trials <- lapply(data[c("prey", "predators")], `[`, sorted[is_first])
  parameters <- problem$model$parameters$default
  problem$inputs <- rbind(
    matrix(parameters, length(parameters), sum(is_first)), problem$trials$prey,
    problem$trials$predators, 0
  )
  problem$start <- numeric(sum(is_first))
  problem
}

#' @export
predict.trophos_response_fit <- function(object, newdata = NULL, interval = "none", level = 0.95,
                                         ...) {
  check_dots_empty(...)
  check_choice(interval, c("none", "confidence", "prediction"))
  newdata <- newdata %||% augment(object)[order(object$fitted$row), ]
  data <- trial_columns(newdata, c("prey", "predators", "time"), "newdata")
  check_trials(data, TRUE)
  tell_of_trial_columns(object$problem, newdata, "newdata")
  problem <- with_trial_series(fit_problem_of(object), data)
  eaten <- rep(3L, length(data$time))
  queries <- list(series = problem$trial_series, time = data$time, channel = eaten)
  asked <- if (problem$replaced || interval == "none") interval else "confidence"
  result <- predict_queries(object, problem, queries, asked, check_level(level))
  if (!problem$replaced) result <- depleted_bands(result, data$prey, interval, level)
  bands <- if (interval != "none") list(.lower_eaten = result$lower, .upper_eaten = result$upper)
  new_frame(c(data, list(eaten = result$value), bands))
}

# From bands on the log scale to bands on the logit scale, which stay within the prey offered. A
# new count's binomial spread is added to them in squares.
depleted_bands <- function(result, prey, interval, level) {
  share <- pmin(pmax(result$value / prey, 0), 1)
  reach <- ifelse(share > 0 & share < 1, log(result$upper / result$value) / (1 - share), 0)
  mean <- prey * share
  ends <- lapply(c(-1, 1), function(side) {
    end <- prey * stats::plogis(stats::qlogis(share) + side * reach)
    if (interval != "prediction") {
      return(end)
    }
    count <- stats::qbinom((1 + side * level) / 2, round(prey), share)
    pmin(pmax(round(mean + side * sqrt((end - mean)^2 + (count - mean)^2)), 0), prey)
  })
  list(value = mean, lower = ends[[1]], upper = ends[[2]])
}

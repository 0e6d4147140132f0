# The global search for the optimum of a likelihood: descents from many starts, in rounds. It only
# chooses the starts and compares their ends.

# A likelihood with surrogates costs about this many times as much for each start as they do.
costly_factor <- 6

# The best `point`, and a record of the `search` that found it. `control` is from fit_control().
search_optimum <- function(likelihood, control, seed) {
  progress <- new_progress("Fitting", 1)
  on.exit(progress(NULL))
  guess <- matrix(likelihood$parameters$guess, ncol = 1)
  is_local <- control$starts == 1 || !any(likelihood$parameters$is_free)
  found <- if (is_local) list(tried = 1) else multistart(likelihood, control, seed, progress)
  optima <- if (length(found$cost) > 0) contenders(found) else list(points = guess)
  # If no start kept within the budget of steps, the guess goes on without one.
  steps <- if (length(optima$cost) > 0) found$steps
  if (!is_local && length(optima$cost) != 1) {
    refined <- descend_from(likelihood, optima$points, refining_rules(steps), progress = progress)
    refined <- best_of(refined)
    if (length(refined$cost) > 0) optima <- with_alias_penalty(refined, likelihood, steps)
  }
  for (k in seq_len(ncol(optima$points))) {
    point <- optima$points[, k, drop = FALSE]
    best <- polish(likelihood, point, steps, control$iterations, progress = progress)
    if (is.finite(best$cost)) break
  }
  if (!is.finite(best$cost)) stop_unsolved(likelihood)
  list(point = best$points[, 1], search = list(
    seed = seed, starts = found$tried, agreed = max(1, agreeing(found)),
    converged = best$converged, aliased = is_aliased(likelihood, best$points, found$steps),
    steps = found$steps, optima = other_optima(likelihood$parameters, best, optima, found)
  ))
}

stop_unsolved <- function(likelihood) {
  why <- explain_failure(likelihood, likelihood$parameters$guess)
  why[1] <- paste("With the model's own values:", why[1])
  stop_trophos("fit", "No start of the search gave a finite likelihood.", why)
}

# The population at the end of all rounds, with the number of starts `tried` and the `steps`
# allowed.
multistart <- function(likelihood, control, seed, progress) {
  parameters <- likelihood$parameters
  points <- random_starts(parameters, control$starts, seed, start_streams[["first"]])
  steps <- step_budget(likelihood, points, progress)
  descend <- rough_descent(steps, progress)
  run_round <- function(...) {
    with_alias_penalty(successive_halving(descend, likelihood, ...), likelihood, steps)
  }
  first <- first_round(likelihood, descend, points, seed)
  n <- ncol(first$points)
  points <- cbind(first$points, cycling_starts(likelihood, control$starts, steps, seed, progress))
  population <- run_round(points, first$seeds)
  tried <- ncol(points) + ncol(first$seeds)
  breed <- breeder(likelihood, seed)
  rounds_without_gain <- 0
  for (round in seq_len(control$rounds)) {
    if (length(population$cost) == 0) {
      points <- random_starts(parameters, 4 * n, seed, round)
    } else {
      # Three rounds without a gain end the search: one less if they are costly, and one less if a
      # quarter of the starts agree.
      if (rounds_without_gain >= 3 - first$is_costly - (agreeing(population) >= n / 4)) break
      points <- breed(population, max(fewest_points, ceiling(n / 2)), round)
    }
    before <- c(population$cost, Inf)[1]
    population <- joined_populations(population, run_round(points))
    tried <- tried + ncol(points)
    has_gained <- isTRUE(population$cost[1] < before - agreement_gap)
    rounds_without_gain <- if (has_gained) 0 else rounds_without_gain + 1
  }
  c(population, list(tried = tried, steps = steps))
}

# The random `points` of the first round, and the `seeds` that cheaper fits add to them.
first_round <- function(likelihood, descend, points, seed) {
  n <- ncol(points)
  half <- ceiling(n / 2)
  surrogates <- likelihood$type$surrogates(likelihood)
  if (is.null(surrogates)) {
    # The user's guess goes on, however it begins.
    seeds <- cbind(piecewise_starts(likelihood, descend, half, seed), points[, 1])
    return(list(points = points, seeds = seeds, is_costly = FALSE))
  }
  share <- n / costly_factor
  seeds <- surrogate_starts(likelihood, surrogates, descend, first_columns(points, half), share / 2)
  list(points = first_columns(points, ceiling(share)), seeds = seeds, is_costly = TRUE)
}

# A function that gives the `n` starts of a later round.
breeder <- function(likelihood, seed) {
  parameters <- likelihood$parameters
  observed <- likelihood$observed
  can_speed_up <- identical(likelihood$type$cycles_within, "horizon") && observed$n_variables > 1
  exponents <- NULL
  function(population, n, round) {
    points <- offspring(parameters, population, n, seed, round)
    if (!can_speed_up) {
      return(points)
    }
    inputs <- likelihood$inputs
    exponents <<- exponents %||%
      rate_exponents(parameters, compiled(inputs$model), inputs$values[, 1], observed$cells$time)
    with_faster_starts(points, population$points[, 1], exponents, parameters, seed, round)
  }
}

# The optima that rough descents may have put in the wrong order.
contenders <- function(population) {
  rough_error <- 10
  optima <- best_of(population, fewest_points, distinct = TRUE)
  best_of(optima, sum(optima$cost < optima$cost[1] + rough_error))
}

# The best point, then others that are apart from each other: up to two of the next best optima, and
# two that fit as well as the best. Profiles and the bootstrap start from these too.
other_optima <- function(parameters, best, optima, found) {
  # In position, so about 10%.
  least_distance <- 0.1
  most_looked_at <- 24
  kept <- best$points
  add <- function(points, most) {
    position <- to_position(points, parameters)
    for (k in seq_len(ncol(points))) {
      is_apart <- colSums(abs(to_position(kept, parameters) - position[, k]) > least_distance) > 0
      if (all(is_apart) && ncol(kept) < most) kept <<- cbind(kept, points[, k])
    }
  }
  add(optima$points[, -1, drop = FALSE], 3)
  if (length(found$cost) > 0) {
    add(best_of(found, min(most_looked_at, agreeing(found)))$points, ncol(kept) + 2)
  }
  kept
}

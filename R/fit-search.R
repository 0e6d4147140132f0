# The global search. This file only chooses starts; every descent runs in the engine. A population
# is a list of `points` (a column each) and their `cost`, best first.

# Random starts, uniform in position over the starting ranges. A quarter lie around the user's
# guess, and the first is that guess.
random_starts <- function(problem, n, seed, stream) {
  axes <- problem$coordinates
  size <- nrow(axes)
  shares <- matrix(random_numbers(size * n, seed, "search", stream), size, n)
  # Series are more often alike than not, and one chance that all start well beats a chance each.
  is_alike <- seq_len(n) %% 3 != 0
  shares[, is_alike] <- shares[match(axes$input, axes$input), is_alike]
  low <- to_position(axes$from, axes)
  high <- to_position(axes$to, axes)
  position <- low + shares * (high - low)
  near <- seq_len(n) %% 4 == 1
  is_guessed <- axes$kind == "parameter"
  around <- to_position(axes$guess, axes) + (shares - 0.5) * pmin(high - low, 5)
  position[is_guessed, near] <- around[is_guessed, near]
  points <- from_position(position, axes)
  if (stream == 0) points[, 1] <- axes$guess
  points
}

best_of <- function(population, n = Inf, distinct = FALSE) {
  kept <- order(population$cost)
  kept <- kept[is.finite(population$cost[kept])]
  if (distinct && length(kept) > 1) kept <- kept[c(TRUE, diff(population$cost[kept]) > 0.01)]
  kept <- kept[seq_len(min(n, length(kept)))]
  list(points = population$points[, kept, drop = FALSE], cost = population$cost[kept])
}

# The best point of each of `groups` runs of equally many.
best_of_each <- function(population, groups) {
  cost <- matrix(population$cost, ncol = groups)
  best <- apply(cost, 2, which.min) + (seq_len(groups) - 1) * nrow(cost)
  population$points[, best, drop = FALSE]
}

joined_populations <- function(...) {
  parts <- list(...)
  best_of(list(
    points = do.call(cbind, lapply(parts, `[[`, "points")),
    cost = unlist(lapply(parts, `[[`, "cost"))
  ))
}

rough_effort <- function(iterations, steps) {
  new_effort(iterations, tolerance = 2e-3, rtol = 1e-3, steps = steps, smoothing = 0.02)
}

# A function that descends roughly and returns a population. A start that needs many times the
# steps that the data could resolve is in a stiff or wild corner, and is given up.
rough_descent <- function(problem, steps, progress) {
  function(points, plan, iterations, on = problem) {
    best_of(descend_from(on, plan, points, rough_effort(iterations, steps), progress = progress))
  }
}

# Enough steps for most of these points, or at least for the cheapest quarter of those that can be
# solved at all.
step_budget <- function(problem, plan, points, progress) {
  most <- problem$settings$max_steps
  steps <- 160 + 8 * min(max(visits_of(problem)$rank), 500)
  points <- points[, seq_len(min(16, ncol(points))), drop = FALSE]
  effort <- value_effort(rtol = 1e-3)
  while (steps < most) {
    effort$steps <- steps / 2
    result <- descend_from(problem, plan, points, effort, progress = progress)
    is_cut <- vapply(result$details, function(x) identical(x$failure[1], 6), NA)
    if (sum(is_cut) <= 3 * sum(is.finite(result$cost))) break
    steps <- 4 * steps
  }
  steps
}

# Successive halving (Jamieson & Talwalkar 2016): all starts take a few steps, and the best go on.
# `seeds` join them there, which fills more lanes than a descent of their own would.
race <- function(descend, points, plan, seeds = NULL, ...) {
  first <- descend(points, plan, 12, ...)
  # Those that have already met take one place, so that slower ones get their turn.
  is_new <- c(TRUE, diff(first$cost) > 0.01)[seq_along(first$cost)]
  goes_on <- is_new & cumsum(is_new) <= max(8, ncol(points) / 3)
  joined_populations(
    descend(cbind(first$points[, goes_on, drop = FALSE], seeds), plan, 40, ...),
    list(points = first$points[, !is_new, drop = FALSE], cost = first$cost[!is_new])
  )
}

# A trajectory's cost has an optimum for each count of cycles, and few random points cycle at all.
# So these starts are the best of a larger pool for each number of turns that its solutions take.
# Short series, where starts are cheap and pieces say little, get more of them.
varied_starts <- function(problem, plan, steps, seed, progress) {
  rows <- which(plan$segment == 1 & plan$channel == min(plan$channel[plan$segment == 1]))
  rows <- rows[!duplicated(plan$time[rows])]
  if (problem$error != "observation" || !is.null(problem$trials) || length(rows) < 4) {
    return(NULL)
  }
  n <- ceiling(problem$control$starts * min(2, max(0.5, 80 / length(plan$cells))))
  pool <- random_starts(problem, min(12 * n, max(n, 2e6 %/% length(plan$cells))), seed, 2000)
  effort <- prediction_effort(rtol = 1e-3, steps = steps)
  solved <- descend_from(problem, plan, pool, effort, progress = progress)
  change <- diff(solved$predicted[rows, , drop = FALSE])
  visible <- 0.05 * if (problem$noise == "normal") mean(abs(plan$values[rows])) else 1
  turns <- colSums(abs(diff(sign(change) * (abs(change) > visible))) == 2)
  kept <- order(solved$cost)[seq_len(sum(is.finite(solved$cost)))]
  place <- stats::ave(kept, turns[kept], FUN = seq_along)
  if (length(kept) > 0) pool[, utils::head(kept[order(place)], n), drop = FALSE]
}

# Starts for a long trajectory, whose cost has an optimum for each wrong count of cycles. Short
# pieces have few optima, and grow from there to the whole.
grown_starts <- function(problem, descend, points) {
  visits <- max(visits_of(problem)$rank)
  make_plan <- if (is.null(pieces_plan(problem, 2))) window_plan else pieces_plan
  span <- if (identical(make_plan, window_plan)) 8 else 2
  population <- race(descend, points, make_plan(problem, span))
  keep <- max(8, ncol(points) / 4)
  while ((span <- span * 2) < visits / 1.5) {
    plan <- make_plan(problem, span)
    if (is.null(plan)) break
    population <- descend(best_of(population, keep, distinct = TRUE)$points, plan, 12)
  }
  best_of(population, keep, distinct = TRUE)$points
}

# The filter and Clutton-Brock's criteria cost several times as much as least squares, which
# therefore finds their starts.
plain_problem <- function(problem) {
  problem$coordinates <- problem$coordinates[problem$coordinates$kind != "noise", ]
  problem$inputs <- problem$inputs[seq_along(compiled(problem$model)$inputs), , drop = FALSE]
  problem$process_inputs <- NULL
  problem$criterion <- "likelihood"
  if (problem$error == "both") problem$error <- "observation"
  problem
}

seeded_starts <- function(problem, descend, points, keep) {
  plain <- plain_problem(problem)
  is_plain <- problem$coordinates$kind != "noise"
  if (!any(is_plain)) {
    return(points[, 1, drop = FALSE])
  }
  plans <- if (problem$error == "both") {
    list(pieces_plan(plain, 2) %||% window_plan(plain, 8), whole_plan(plain))
  } else {
    list(main_plan(plain))
  }
  seeds <- do.call(cbind, lapply(plans, function(plan) {
    population <- race(descend, points[is_plain, , drop = FALSE], plan, on = plain)
    best_of(population, max(1, keep / 2 / length(plans)), distinct = TRUE)$points
  }))
  points <- points[, rep_len(seq_len(ncol(points)), ncol(seeds)), drop = FALSE]
  points[is_plain, ] <- seeds
  points
}

# New starts near the best optima so far, and between them. Given the `tempo` of tempo_powers(),
# some are the best one sped up.
offspring <- function(problem, population, n, seed, round, tempo = NULL) {
  axes <- problem$coordinates
  size <- nrow(axes)
  parents <- to_position(best_of(population, 8, distinct = TRUE)$points, axes)
  draw <- function(count, part, ...) random_numbers(count, seed, "search", round, part, ...)
  pick <- function(part) parents[, ceiling(draw(n, part)^1.5 * ncol(parents)), drop = FALSE]
  width <- to_position(axes$to, axes) - to_position(axes$from, axes)
  reach <- rep(0.03 * 10^draw(n, 1), each = size)
  position <- pick(2) + reach * width * draw(size * n, 3, "normal")
  # An estimate on a plateau never comes back by itself.
  fresh <- to_position(random_starts(problem, n, seed, round), axes)
  is_lost <- position < to_position(axes$from, axes) | position > to_position(axes$to, axes)
  is_bold <- rep(seq_len(n) %% 3 == 0, each = size)
  is_fresh <- draw(size * n, 4) < ifelse(is_bold, 0.5, ifelse(is_lost, 0.3, 0.08))
  position[is_fresh] <- fresh[is_fresh]
  if (!is.null(tempo)) {
    at <- which(seq_len(n) %% 6 == 1)
    faster <- outer(tempo, 1.5 * 4^draw(length(at), 5), function(power, factor) factor^power)
    position[, at] <- to_position(population$points[, 1] * faster, axes)
  }
  from_position(position, axes)
}

# Within this much log-likelihood, two descents have found the same optimum.
agreement_gap <- 0.05

# The random `points` of the first round, and the `seeds` that cheaper fits add to them.
first_starts <- function(problem, descend, points, seed) {
  n <- ncol(points)
  if (is_costly(problem)) {
    seeds <- seeded_starts(problem, descend, points[, seq_len(ceiling(n / 2)), drop = FALSE], n / 6)
    return(list(points = points[, seq_len(ceiling(n / 6)), drop = FALSE], seeds = seeds))
  }
  is_long <- problem$error == "observation" && max(visits_of(problem)$rank) > 12
  seeds <- if (is_long) {
    grown_starts(problem, descend, random_starts(problem, ceiling(n / 2), seed, 1000))
  }
  # The user's guess is spared the race.
  list(points = points, seeds = cbind(seeds, points[, 1]))
}

is_costly <- function(problem) problem$error == "both" || problem$criterion != "likelihood"

explore <- function(problem, plan, seed, progress) {
  points <- random_starts(problem, problem$control$starts, seed, 0)
  steps <- step_budget(problem, plan, points, progress)
  descend <- rough_descent(problem, steps, progress)
  first <- first_starts(problem, descend, points, seed)
  n <- ncol(first$points)
  first$points <- cbind(first$points, varied_starts(problem, plan, steps, seed, progress))
  population <- race(descend, first$points, plan, first$seeds)
  population <- with_handicaps(population, problem, plan, steps)
  tried <- ncol(first$points) + ncol(first$seeds)
  # Predictions a fixed time ahead have an optimum for each count of cycles within that time.
  is_ahead <- problem$error == "process" && problem$n_variables > 1 && !is_costly(problem)
  tempo <- if (is_ahead) tempo_powers(problem)
  quiet <- 0
  for (round in seq_len(problem$control$rounds)) {
    if (length(population$cost) == 0) {
      points <- random_starts(problem, 4 * n, seed, round)
    } else {
      patience <- 3 - is_costly(problem) - (agreeing(population) >= n / 4)
      if (quiet >= patience) break
      points <- offspring(problem, population, max(8, ceiling(n / 2)), seed, round, tempo)
    }
    before <- c(population$cost, Inf)[1]
    arrivals <- with_handicaps(race(descend, points, plan), problem, plan, steps)
    population <- joined_populations(population, arrivals)
    tried <- tried + ncol(points)
    quiet <- if (isTRUE(population$cost[1] < before - agreement_gap)) 0 else quiet + 1
  }
  c(population, list(tried = tried, steps = steps))
}

agreeing <- function(population) sum(population$cost <= population$cost[1] + agreement_gap)

# The optima that rough descents may have put in the wrong order.
contenders <- function(population) {
  optima <- best_of(population, 8, distinct = TRUE)
  best_of(optima, sum(optima$cost < optima$cost[1] + 10))
}

# Descends to full accuracy. The kink of Laplace's density is sharpened in stages.
polish <- function(problem, plan, points, steps, tolerance = 1e-9, rtol = NULL,
                   iterations = problem$control$iterations, ...) {
  for (smoothing in if (problem$noise == "laplace") c(2e-3, 1e-4, 1e-6) else 0) {
    gain <- max(tolerance, smoothing / 100)
    effort <- new_effort(iterations, gain, rtol, if (!is.null(steps)) 50 * steps, smoothing)
    result <- descend_from(problem, plan, points, effort, ...)
    points <- result$points
  }
  result
}

# The best `point`, and a record of the `search` that found it.
search_problem <- function(problem, plan, seed) {
  progress <- new_progress("Fitting", 1)
  on.exit(progress(NULL))
  guess <- matrix(problem$coordinates$guess, ncol = 1)
  is_local <- problem$control$starts == 1 || !any(problem$coordinates$is_free)
  found <- if (is_local) list(tried = 1) else explore(problem, plan, seed, progress)
  optima <- if (length(found$cost) > 0) contenders(found) else list(points = guess)
  # If no start kept within the budget of steps, the guess goes on without one.
  steps <- if (length(optima$cost) > 0) found$steps
  if (!is_local && length(optima$cost) != 1) {
    effort <- new_effort(100, 1e-4, 1e-5, if (!is.null(steps)) 4 * steps, smoothing = 0.005)
    refined <- best_of(descend_from(problem, plan, optima$points, effort, progress = progress))
    if (length(refined$cost) > 0) optima <- with_handicaps(refined, problem, plan, steps)
  }
  for (k in seq_len(ncol(optima$points))) {
    best <- polish(problem, plan, optima$points[, k, drop = FALSE], steps, progress = progress)
    if (is.finite(best$cost)) break
  }
  if (!is.finite(best$cost)) stop_unsolved(problem, plan)
  list(point = best$points[, 1], search = list(
    seed = seed, starts = found$tried, agreed = max(1, agreeing(found)),
    converged = best$converged == 1, aliased = is_aliased(problem, best$points, found$steps),
    steps = found$steps, optima = other_optima(problem, best, optima, found)
  ))
}

# The best point, then others that are apart from each other: up to two of the next best
# optima, and two that fit as well as the best.
other_optima <- function(problem, best, optima, found) {
  kept <- best$points
  add <- function(points, most) {
    position <- to_position(points, problem$coordinates)
    for (k in seq_len(ncol(points))) {
      apart <- colSums(abs(to_position(kept, problem$coordinates) - position[, k]) > 0.1) > 0
      if (all(apart) && ncol(kept) < most) kept <<- cbind(kept, points[, k])
    }
  }
  add(optima$points[, -1, drop = FALSE], 3)
  if (length(found$cost) > 0) add(best_of(found, min(24, agreeing(found)))$points, ncol(kept) + 2)
  kept
}

stop_unsolved <- function(problem, plan) {
  at_guess <- assess_point(problem, plan, problem$coordinates$guess)
  failure <- at_guess$failure
  why <- if (!is.null(failure)) {
    reason <- failure_reasons[[as.character(failure[1])]]
    name <- "a variance"
    if (failure[3] <= problem$n_variables) name <- ticked(problem$channels[failure[3]])
    c(sprintf("At time %s, %s %s.", signif(failure[2], 7), name, reason[1]), reason[2])
  } else if (!is.null(problem$trials)) {
    "No prey are eaten in a trial where some were, or none are left where some were."
  } else {
    is_spent <- problem$error == "both" & plan$cells %in% filter_origins(problem)
    k <- c(which(!is.finite(at_guess$predicted) & !is_spent), 1)[1]
    c(sprintf(
      "The prediction of `%s` at time %s is not positive, or not finite.",
      problem$channels[plan$channel[k]], signif(plan$time[k], 7)
    ), "Check its initial value. Only normal noise allows predictions of 0 or less.")
  }
  why[1] <- paste("With the model's own values:", why[1])
  stop_trophos("fit", "No start of the search gave a finite likelihood.", why)
}

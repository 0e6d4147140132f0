# A cycle that is much faster than the sampling can pass through evenly spaced data as well as the
# true one does. Such optima are told by counting the turns of their solutions.

# A plan without data that follows one channel through each segment, at `points` times for each.
tracing_plan <- function(plan, channel, points, shift = 0) {
  points <- rep_len(points, length(plan$start))
  segment <- rep(seq_along(points), points)
  span <- plan$time[!duplicated(plan$segment, fromLast = TRUE)] - plan$start
  share <- pmax(sequence(points) - 1 - shift, 0) / (points[segment] - 1)
  none <- rep(NA_real_, length(segment))
  plan[c("segment", "time", "channel", "group", "known", "values", "sides")] <- list(
    segment, plan$start[segment] + span[segment] * share, rep(channel, length(segment)),
    rep(1L, length(segment)), none, none, none
  )
  plan
}

# For each point, whether its solution turns more often than the data were sampled. A model that
# reads the time, or has events, may well do so.
is_aliased <- function(problem, points, steps) {
  model <- problem$model
  if (problem$n_variables < 2 || !is.null(problem$trials) || !is.null(model$forcings) ||
        !is.null(model$events) || names_time(model)) {
    return(logical(ncol(points)))
  }
  points <- points[problem$coordinates$kind != "noise", , drop = FALSE]
  problem <- plain_problem(problem)
  plan <- main_plan(problem)
  last <- problem$cells$visit[plan$cells[!duplicated(plan$segment, fromLast = TRUE)]]
  first <- ifelse(is.na(plan$origin), last - visits_of(problem)$rank[last] + 1, plan$origin)
  intervals <- pmax(1, last - first)
  counts <- 6 * intervals + 1
  # An even grid could be fooled in turn.
  shift <- 0.9 * ((seq_len(sum(counts))^2 * 0.618034) %% 1)
  plan <- tracing_plan(plan, min(plan$channel), counts, shift)
  problem$noise <- "normal"
  effort <- prediction_effort(rtol = 1e-5, steps = if (!is.null(steps)) 10 * steps)
  traces <- descend_from(problem, plan, points, effort, scales = problem$groups$size)$predicted
  apply(traces, 2, function(x) {
    change <- diff(x)
    moves <- which(diff(plan$segment) == 0 & abs(change) > 1e-3 * abs(x[-1]))
    sum(diff(sign(change[moves])) != 0 & diff(plan$segment[moves]) == 0) > sum(intervals)
  })
}

# Within bounds that were all given, the best optimum is what was asked for.
avoids_aliases <- function(problem) {
  axes <- problem$coordinates
  "data" %in% c(axes$lower_from, axes$upper_from)[axes$kind == "parameter"]
}

# In log-likelihood. Noise that is smaller by a factor of e gains 1 for each observation.
alias_handicap <- function(plan) max(10, length(plan$cells))

# Adds the handicap to the cost of each aliased point that might yet be the best.
with_handicaps <- function(population, problem, plan, steps) {
  at <- which(population$cost < population$cost[1] + alias_handicap(plan))
  if (length(at) == 0 || !avoids_aliases(problem)) {
    return(population)
  }
  is_alias <- is_aliased(problem, population$points[, at, drop = FALSE], steps)
  population$cost[at] <- population$cost[at] + alias_handicap(plan) * is_alias
  best_of(population)
}

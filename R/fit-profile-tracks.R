# Follows profiles from the optimum outwards.

# A track goes down or up from the optimum along the coordinate `at`. It has the `points` reached,
# in order, and the `root` of the statistic at each. All tracks take their next step together, and
# then each is tried `refinements` times at its end.
profile_tracks <- function(fit, chosen, level, refinements) {
  problem <- fit_problem_of(fit, name = "object")
  axes <- problem$coordinates
  cutoff <- profile_cutoff(fit, level)
  progress <- new_progress("Profiling", 1)
  on.exit(progress(NULL))
  uncertainty <- fit_uncertainty(fit)
  extend <- track_extender(fit, problem, uncertainty$inflation, cutoff, progress)
  error <- sqrt(pmax(diag(uncertainty$covariance), 0)) / axis_stretch(fit$point, axes)
  tracks <- Map(function(at, direction) {
    step <- if (isTRUE(error[at] > 0)) min(0.3, 0.4 * error[at]) else 0.3
    list(
      at = at, direction = direction, step = step, points = matrix(fit$point), root = 0, best = 0,
      retries = 0
    )
  }, rep(chosen, each = 2), rep(c(-1, 1), length(chosen)))
  for (round in seq_len(60)) {
    targets <- vapply(tracks, next_target, 0, axes, cutoff, attr(extend, "rivals"))
    if (all(is.na(targets))) break
    tracks <- extend(tracks, targets)
  }
  # A leap is halved, and gets twice the rounds.
  for (round in seq_len(2 * refinements)) {
    rises <- vapply(tracks, crossing_rise, 0, cutoff)
    ends <- vapply(tracks, track_end, 0, axes, cutoff)
    is_rough <- !is.na(rises) & (round <= refinements | rises > leap)
    tracks <- extend(tracks, ifelse(is_rough, ends, NA))
  }
  gain <- -min(0, vapply(tracks, `[[`, 0, "best"))
  if (gain > agreement_gap) {
    warn_trophos(
      "fit", sprintf("Profiling found a fit that is better by %.2f in log-likelihood.", gain),
      "Fit again with more `starts` in fit_control()."
    )
  }
  lapply(tracks, function(track) c(track, list(is_held_back = is_held_back(track, fit, problem))))
}

# Which estimates other than the track's own have a bound from the data on this `side`.
has_data_bound <- function(track, axes, side) {
  axes$is_free & axes$kind != "noise" & axes[[paste0(side, "_from")]] == "data" &
    axes[[side]] != 0 & seq_len(nrow(axes)) != track$at
}

# For each point of a track, whether one of those is near its bound.
is_near_data_bound <- function(track, axes) {
  is_near <- function(side) {
    gap <- to_position(track$points, axes) - to_position(axes[[side]], axes)
    has_data_bound(track, axes, side) & abs(gap) < 0.5
  }
  colSums(is_near("lower") | is_near("upper")) > 0
}

# For each point, whether wider bounds would lower its cost by more than they do at the optimum.
is_held_back <- function(track, fit, problem) {
  axes <- problem$coordinates
  for (side in c("lower", "upper")) {
    factor <- ifelse(side == "lower" & axes$lower > 0, 1 / 30, 30)
    problem$coordinates[[side]] <- axes[[side]] * factor^has_data_bound(track, axes, side)
  }
  at <- which(is_near_data_bound(track, axes) & (track$root > 0.3 | track$root == 0))
  cost <- function(iterations) {
    polish(
      problem, main_plan(problem), track$points[, at, drop = FALSE], fit$search$steps,
      tolerance = 1e-3, rtol = 1e-6, iterations = iterations, held = track$at
    )$cost
  }
  gain <- replace(numeric(length(track$root)), at, if (length(at) > 0) cost(0) - cost(20))
  (gain > gain[1] + 0.1) %in% TRUE
}

# Whether the track has levelled off below the cutoff, a factor of 10 beyond the range that the data
# suggest, with no given bound ahead of any estimate that moves. Such valleys grow ever narrower.
has_levelled <- function(track, axes, cutoff) {
  position <- to_position(track$points, axes)
  last <- ncol(position)
  is_far <- function(from) track$direction * (position[track$at, last] - from) > log(10)
  edge <- to_position(axes[[if (track$direction < 0) "from" else "to"]], axes)[track$at]
  earlier <- utils::tail(which(is_far(position[track$at, ])), 1)
  if (length(earlier) == 0 || !is_far(edge)) {
    return(FALSE)
  }
  move <- position[, last] - position[, earlier]
  ahead <- ifelse(move > 0, axes$upper_from, axes$lower_from)[abs(move) > 0.5]
  rise <- track$root[last] - track$root[earlier]
  isTRUE(all(ahead == "data") && rise < 0.2 && track$root[last] + max(rise, 0) < cutoff)
}

# NA once the track is past the cutoff and all rival optima, has levelled off, or is at its bound.
next_target <- function(track, axes, cutoff, rivals) {
  axis <- lapply(axes[c("lower", "upper", "knee")], `[`, track$at)
  last <- length(track$root)
  value <- track$points[track$at, last]
  ahead <- rivals[track$at, ]
  ahead <- ahead[track$direction * (ahead - value) > 0]
  if (track$root[last] > cutoff) {
    return(if (length(ahead) > 0) ahead[which.min(abs(ahead - value))] else NA_real_)
  }
  if (has_levelled(track, axes, cutoff)) {
    return(NA_real_)
  }
  target <- from_position(to_position(value, axis) + track$direction * track$step, axis)
  if (value == if (track$direction < 0) axis$lower else axis$upper) NA_real_ else target
}

# A function that adds the point at `targets` to each track. It starts from the best of the track's
# own guesses, and from each rival: another optimum within the cutoff.
track_extender <- function(fit, problem, inflation, cutoff, progress) {
  plan <- main_plan(problem)
  axes <- problem$coordinates
  rivals <- rival_optima(fit, problem, cutoff)
  each <- 1 + ncol(rivals)
  structure(rivals = rivals, function(tracks, targets) {
    active <- which(!is.na(targets))
    if (length(active) == 0) {
      return(tracks)
    }
    held <- vapply(tracks[active], `[[`, 0, "at")
    steps <- fit$search$steps
    effort <- new_effort(10, 1e-3, 1e-5, if (!is.null(steps)) 8 * steps, smoothing = 0.005)
    guesses <- do.call(cbind, Map(track_guesses, tracks[active], targets[active], list(axes)))
    screening <- new_effort(rtol = 1e-5, steps = effort$steps, derivatives = FALSE)
    guesses <- best_of_each(descend_from(problem, plan, guesses, screening), length(active))
    starts <- do.call(cbind, lapply(seq_along(active), function(k) {
      replace(cbind(guesses[, k], rivals), cbind(held[k], seq_len(each)), targets[active[k]])
    }))
    rough <- descend_from(
      problem, plan, starts, effort, held = rep(held, each = each), progress = progress
    )
    points <- best_of_each(rough, length(active))
    loss <- likelihood_loss(fit, apply(matrix(rough$cost, each), 2, min)) / inflation[held]
    # A point that is far off will be dropped, and is the slowest to polish.
    is_last_try <- vapply(tracks[active], function(track) track$retries >= most_retries, NA)
    near <- which(is_last_try | loss < 10 * cutoff^2)
    polished <- polish(
      problem, plan, points[, near, drop = FALSE], steps, tolerance = 1e-5, rtol = 1e-6,
      iterations = 40, held = held[near], progress = progress
    )
    points[, near] <- polished$points
    loss[near] <- likelihood_loss(fit, polished$cost) / inflation[held[near]]
    tracks[active] <- Map(with_point, tracks[active], split(points, col(points)), loss)
    tracks
  })
}

# The nearest point, and the lines through the two nearest on the search's axes and on plain ones.
# A narrow valley is often straight on one of these, and a guess beside it is slow to solve.
track_guesses <- function(track, target, axes) {
  position <- to_position(track$points, axes)
  goal <- to_position(rep(target, nrow(position)), axes)
  nearest <- order(!is.finite(track$root), abs(position[track$at, ] - goal[track$at]))
  nearest <- nearest[c(1, min(2, length(nearest)))]
  line <- function(x, to) {
    x <- x[, nearest, drop = FALSE]
    share <- (to - x[track$at, 1]) / diff(x[track$at, ])
    x[, 1] + (if (is.finite(share)) share else 0) * (x[, 2] - x[, 1])
  }
  points <- cbind(
    track$points[, nearest[1]], from_position(line(position, goal[track$at]), axes),
    pmin(pmax(line(track$points, target), axes$lower), axes$upper)
  )
  is_gone <- is_vanished_noise(points, axes)
  points[is_gone] <- rep(axes$from / 3, ncol(points))[is_gone]
  points[track$at, ] <- target
  points
}

# A rise in the root between two points that is too great to trust.
leap <- 1.5
most_retries <- 6

# The next step aims at a rise of 0.4 in the root. After a leap the point is dropped and the step
# shortened, a few times, since the other estimates may just have lost their valley.
with_point <- function(track, point, loss) {
  root <- sqrt(2 * max(loss, 0))
  rise <- root - track$root[length(track$root)]
  track$best <- min(track$best, loss)
  if (rise > leap && track$retries < most_retries) {
    track$retries <- track$retries + 1
    track$step <- track$step / 3
    return(track)
  }
  track$step <- min(1.5, track$step * min(2.5, max(0.3, 0.4 / max(rise, 0.01, na.rm = TRUE))))
  points <- cbind(track$points, point, deparse.level = 0)
  sorted <- order(track$direction * points[track$at, ])
  track$points <- points[, sorted, drop = FALSE]
  track$root <- c(track$root, root)[sorted]
  track
}

# Between the points where the track last crosses the cutoff, or NA if it does not.
crossing_rise <- function(track, cutoff) diff(track$root[max(which(track$root <= cutoff)) + 0:1])

# Where the track last crosses the cutoff; else its bound, or NA if it ran out of steps.
track_end <- function(track, axes, cutoff) {
  axis <- lapply(axes[c("lower", "upper", "knee")], `[`, track$at)
  inside <- max(which(track$root <= cutoff))
  values <- track$points[track$at, ]
  if (inside == length(values)) {
    bound <- if (track$direction < 0) axis$lower else axis$upper
    return(if (values[inside] == bound || has_levelled(track, axes, cutoff)) bound else NA_real_)
  }
  pair <- inside + 0:1
  rise <- crossing_rise(track, cutoff)
  share <- if (rise <= leap) (cutoff - track$root[inside]) / rise else 0.5
  position <- to_position(values[pair], axis)
  from_position(position[1] + share * diff(position), axis)
}

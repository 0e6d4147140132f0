#' Profile likelihoods and confidence intervals
#'
#' A profile moves one estimate away from its optimum, and fits all others again at each step. Its
#' interval holds the values that a likelihood-ratio test does not reject, including those of any
#' other optimum that the search found to be nearly as good.
#'
#' Where a scale of the noise was estimated, the test is the F test of nonlinear regression (Bates &
#' Watts 1988, section 6.1), which is wider in small samples. Where predictions overlap, the
#' statistic is divided by the factor by which that raises the variance.
#'
#' An interval that reaches a bound from you or from the model ends there. One that reaches a bound
#' from the scales of the data is open, and ends at 0 or at infinity. So is one that closes only
#' because such a bound holds back another estimate, and its profile stops there. An end that 60
#' steps do not reach is `NA`.
#'
#' @param fitted,object A fit from [fit_model()] or [fit_response()].
#' @param which,parm `NULL` for all of `coef()`, or names or positions. Under `error = "both"`,
#'   those of `sigma()` can be named too.
#' @param level A number between 0 and 1: the coverage, or how far a profile goes.
#' @param method A string: `"profile"`, or `"wald"` for the quick interval from the standard error,
#'   on the log scale for positive estimates.
#' @param x A result of `profile()`.
#' @param ... Not used.
#' @return `profile()` gives a data frame of class `trophos_profile` with `name`, `value`, and
#'   `statistic`: twice the loss in log-likelihood. `confint()` gives a matrix of two columns. Both
#'   warn if they come upon a better optimum than the fit's.
#' @examples
#' logistic <- process_model(
#'   c(N = 1), c(r = 1, K = 10), data.frame(rate = "r * N * (1 - N / K)", N = 1)
#' )
#' fit <- fit_model(logistic, data.frame(time = 0:6, N = c(4, 9, 24, 45, 118, 160, 262)), seed = 1)
#' confint(fit)
#' plot(profile(fit))
#' @importFrom stats confint profile
#' @export
profile.trophos_fit <- function(fitted, which = NULL, level = 0.99, ...) {
  check_dots_empty(...)
  chosen <- chosen_coordinates(fitted, which, "which")
  tracks <- profile_tracks(fitted, chosen, check_level(level), 0)
  axes <- fitted$problem$coordinates
  rows <- lapply(chosen, function(k) {
    own <- Filter(function(track) track$at == k, tracks)
    shown <- function(f) unlist(lapply(own, function(track) f(track)[!track$is_held_back][-1]))
    value <- c(fitted$point[k], shown(function(track) track$points[k, ]))
    statistic <- c(0, shown(function(track) track$root^2))
    row <- list(name = rep(axes$name[k], length(value)), value = value, statistic = statistic)
    lapply(row, `[`, order(value))
  })
  column <- function(name) unlist(lapply(rows, `[[`, name))
  result <- new_frame(list(
    name = as.character(column("name")), value = as.numeric(column("value")),
    statistic = as.numeric(column("statistic"))
  ), "trophos_profile")
  attr(result, "cutoff") <- profile_cutoff(fitted, 0.95)^2
  attr(result, "labels") <- stats::setNames(coordinate_labels(fitted)[chosen], axes$name[chosen])
  result
}

#' @rdname profile.trophos_fit
#' @export
confint.trophos_fit <- function(object, parm = NULL, level = 0.95, method = "profile", ...) {
  check_dots_empty(...)
  chosen <- chosen_coordinates(object, parm, "parm")
  check_level(level)
  axes <- object$problem$coordinates
  ends <- if (check_choice(method, c("profile", "wald")) == "wald") {
    wald_intervals(object, level)[chosen, , drop = FALSE]
  } else {
    tracks <- profile_tracks(object, chosen, level, 3)
    t(matrix(vapply(tracks, interval_end, 0, axes, profile_cutoff(object, level)), 2))
  }
  is_open <- function(side, k) {
    ends[, k] == axes[[side]][chosen] & axes[[paste0(side, "_from")]][chosen] == "data"
  }
  ends[, 1] <- ifelse(is_open("lower", 1), ifelse(ends[, 1] < 0, -Inf, 0), ends[, 1])
  ends[, 2] <- ifelse(is_open("upper", 2), Inf, ends[, 2])
  interval_matrix(ends, axes$name[chosen], level)
}

interval_matrix <- function(ends, names, level) {
  shares <- format(100 * (1 + c(-level, level)) / 2, trim = TRUE, scientific = FALSE, digits = 3)
  matrix(ends, ncol = 2, dimnames = list(names, paste(shares, "%")))
}

chosen_coordinates <- function(fit, which, argument) {
  axes <- fit$problem$coordinates
  all <- which(is_coefficient(fit))
  if (is.numeric(which)) {
    if (!all(which %in% seq_along(all))) stop_argument(argument, "names or positions", which)
    return(unique(all[which]))
  }
  known <- which(axes$kind != "spent")
  unique(known[match_names(which %||% axes$name[all], axes$name[known], "an estimate", argument)])
}

# The root of the statistic at which a value is rejected.
profile_cutoff <- function(fit, level) {
  df <- df.residual(fit)
  if (n_scales(fit) == 0 && fit$criterion == "likelihood") {
    return(stats::qnorm((1 + level) / 2))
  }
  if (df <= 0) stop_trophos("fit", "The fit has no degrees of freedom left for intervals.")
  sqrt(nobs(fit) * log1p(stats::qt((1 + level) / 2, df)^2 / df))
}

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
  for (round in seq_len(refinements)) {
    ends <- vapply(tracks, track_end, 0, axes, cutoff)
    is_crossed <- vapply(tracks, function(track) track$root[length(track$root)] > cutoff, NA)
    tracks <- extend(tracks, ifelse(is_crossed, ends, NA))
  }
  gain <- -min(0, vapply(tracks, `[[`, 0, "best"))
  if (gain > agreement_gap) {
    warn_trophos(
      "fit", sprintf("Profiling found a fit that is better by %.2f in log-likelihood.", gain),
      "Fit again with more `starts` in fit_control()."
    )
  }
  lapply(tracks, function(track) c(track, list(is_held_back = is_held_back(track, problem))))
}

# For each point of a track, whether other estimates press on bounds from the data, and harder than
# at the optimum: widening these by a factor of e would take about 1 or more off the statistic.
is_held_back <- function(track, problem) {
  axes <- problem$coordinates
  is_other <- axes$is_free & seq_len(nrow(axes)) != track$at
  pressure <- apply(track$points, 2, function(point) {
    outward <- is_other * ((point == axes$upper & axes$upper_from == "data") -
                             (point == axes$lower & axes$lower_from == "data" & point != 0))
    if (all(outward == 0)) {
      return(0)
    }
    slope <- coordinate_slopes(assess_point(problem, main_plan(problem), point), problem)
    sum(pmax(-outward * slope * axis_stretch(point, axes), 0), na.rm = TRUE)
  })
  pressure > pressure[1] + 0.5
}

interval_end <- function(track, axes, cutoff) {
  if (!track$is_held_back[which.min(abs(track$root - cutoff))]) {
    return(track_end(track, axes, cutoff))
  }
  axes[[if (track$direction < 0) "lower" else "upper"]][track$at]
}

# NA once the track is past the cutoff and all rival optima, or at its bound.
next_target <- function(track, axes, cutoff, rivals) {
  axis <- lapply(axes[c("lower", "upper", "knee")], `[`, track$at)
  last <- length(track$root)
  value <- track$points[track$at, last]
  ahead <- rivals[track$at, ]
  ahead <- ahead[track$direction * (ahead - value) > 0]
  if (track$root[last] > cutoff) {
    return(if (length(ahead) > 0) ahead[which.min(abs(ahead - value))] else NA_real_)
  }
  target <- from_position(to_position(value, axis) + track$direction * track$step, axis)
  if (value == if (track$direction < 0) axis$lower else axis$upper) NA_real_ else target
}

# A function that adds the point at `targets` to each track. It starts from the best of the track's
# own guesses, and from each rival: another optimum within the cutoff.
track_extender <- function(fit, problem, inflation, cutoff, progress) {
  plan <- main_plan(problem)
  axes <- problem$coordinates
  loss <- function(cost) {
    if (fit$criterion == "CB1") nobs(fit) / 2 * log(cost / fit$cost) else cost - fit$cost
  }
  rivals <- fit$search$optima[, -1, drop = FALSE]
  cost <- descend_from(problem, plan, rivals, new_effort(derivatives = FALSE))$cost
  rivals <- rivals[, 2 * loss(cost) < cutoff^2, drop = FALSE]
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
    found <- list(
      points = best_of_each(rough, length(active)),
      cost = apply(matrix(rough$cost, each), 2, min)
    )
    # A point that is far off will be dropped, and is the slowest to polish.
    is_last_try <- vapply(tracks[active], function(track) track$retries >= most_retries, NA)
    near <- which(is_last_try | loss(found$cost) < 10 * cutoff^2 * inflation[held])
    polished <- polish(
      problem, plan, found$points[, near, drop = FALSE], steps, tolerance = 1e-5, rtol = 1e-6,
      iterations = 40, held = held[near], progress = progress
    )
    found$points[, near] <- polished$points
    found$cost[near] <- polished$cost
    tracks[active] <- Map(function(track, k) {
      with_point(track, found$points[, k], loss(found$cost[k]) / inflation[track$at])
    }, tracks[active], seq_along(active))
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
  points[track$at, ] <- target
  points
}

most_retries <- 6

# The next step aims at a rise of 0.4 in the root. After a leap the point is dropped and the step
# shortened, a few times, since the other estimates may just have lost their valley.
with_point <- function(track, point, loss) {
  root <- sqrt(2 * max(loss, 0))
  rise <- root - track$root[length(track$root)]
  track$best <- min(track$best, loss)
  if (rise > 1.5 && track$retries < most_retries) {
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

# Where the track last crosses the cutoff; else its bound, or NA if it stopped short of both.
track_end <- function(track, axes, cutoff) {
  axis <- lapply(axes[c("lower", "upper", "knee")], `[`, track$at)
  inside <- max(which(track$root <= cutoff))
  values <- track$points[track$at, ]
  if (inside == length(values)) {
    bound <- if (track$direction < 0) axis$lower else axis$upper
    return(if (values[inside] == bound) bound else NA_real_)
  }
  pair <- inside + 0:1
  rise <- diff(track$root[pair])
  share <- if (is.finite(rise)) (cutoff - track$root[inside]) / rise else 0.5
  position <- to_position(values[pair], axis)
  from_position(position[1] + share * diff(position), axis)
}

# Random parameter sets by the recipe of Jost (1998, section 7.3.1), for any model without a clock.

# Equation 7.2 makes noise depend on the unit of time. Two oscillations last this long with the one
# parameter set that the thesis prints (figure 7.4), so each series is given the noise of that span.
recipe_span <- 43

# The thesis keeps the conversion efficiency below 1, in its draws and in its fits.
with_recipe_bounds <- function(arguments, model) {
  efficiency <- model$parameters$default[model$parameters$name == "e"]
  if (isTRUE(efficiency < 1) && !"e" %in% names(arguments$upper)) {
    arguments$upper <- c(arguments$upper, e = 1)
  }
  arguments
}

# `n` sets: their `values`, a data frame of parameters and initial values, and the `span` of each.
recipe_sets <- function(model, name, arguments, n, seed, stream) {
  compiled_autonomous(model, "equilibrium for the recipe")
  ranges <- recipe_ranges(model, arguments)
  variables <- compiled(model)$variables
  batch <- 250
  kept <- NULL
  for (round in seq_len(40 + 4 * n)) {
    size <- batch * (nrow(ranges) + length(variables))
    uniform <- random_numbers(size, seed, "study", stream, round)
    uniform <- columns_of(matrix(uniform, batch), c(ranges$name, variables))
    drawn <- Map(uniform[ranges$name], ranges$from, ranges$to, f = function(share, from, to) {
      from * (to / from)^share
    })
    kept <- stack_rows(list(kept, oscillating_sets(model, new_frame(drawn), uniform[variables])))
    if (NROW(kept) >= n) {
      kept <- kept[seq_len(n), ]
      return(list(values = kept[-ncol(kept)], span = kept[[ncol(kept)]]))
    }
    if (round >= 40 && NROW(kept) == 0) break
  }
  stop_trophos("recipe", sprintf(
    "Of %s drawn for `%s`, %d reach a stable coexistence by two oscillations; %d are needed.",
    counted(round * batch, "parameter set"), name, NROW(kept), n
  ), "Give the model values that do, or give your own `scenarios` and `design`.")
}

# A factor of 10 to either side of each positive parameter that is estimated, within its bounds.
recipe_ranges <- function(model, arguments) {
  table <- model$parameters
  bound <- function(side) {
    given <- as.numeric(arguments[[side]])[match(table$name, names(arguments[[side]]))]
    ifelse(is.na(given), as.numeric(table[[side]] %||% NA), given)
  }
  from <- pmax(table$default / 10, bound("lower"), na.rm = TRUE)
  to <- pmin(table$default * 10, bound("upper"), na.rm = TRUE)
  estimate <- if (is.numeric(arguments$estimate)) names(arguments$estimate) else arguments$estimate
  is_free <- table$name %in% (estimate %||% setdiff(table$name, names(arguments$values)))
  is_drawn <- is_free & table$default > 0 & from <= to
  ranges <- data.frame(name = table$name, from, to)[which(is_drawn), ]
  if (nrow(ranges) == 0) stop_trophos("recipe", "The recipe needs a positive parameter to draw.")
  ranges
}

# The candidates that pass, with initial values, and with their span as a last column.
oscillating_sets <- function(model, candidates, uniform) {
  n <- length(uniform)
  follow <- function(scenarios, extrema) {
    suppressWarnings(long_run(model, scenarios = scenarios, steps = 2000, extrema = extrema))
  }
  levels_of <- function(runs) t(matrix(ifelse(runs$regime == "steady", runs$min, NA), n))
  level <- levels_of(follow(candidates, 0))
  rows <- which(apply(level, 1, function(x) min(x) > 0 & max(x) <= 100 * min(x)))
  if (length(rows) == 0) {
    return(NULL)
  }
  level <- level[rows, , drop = FALSE]
  below <- 2 + 8 * do.call(cbind, uniform)[rows, , drop = FALSE]
  sets <- new_frame(c(lapply(candidates, `[`, rows), columns_of(level / below, names(uniform))))
  limit_sets <- follow(sets, 8 * n)
  is_same <- rowSums(abs(levels_of(limit_sets) / level - 1) < 1e-3) == n
  turns <- split(attr(limit_sets, "extrema"), ~ factor(scenario, seq_along(rows)))
  span <- vapply(seq_along(rows), function(k) {
    if (!isTRUE(is_same[k])) {
      return(NA_real_)
    }
    two_oscillations(turns[[k]], stats::setNames(level[k, ], names(uniform)), below[k, ])
  }, 0)
  is_kept <- !is.na(span)
  for (k in which(is_kept)) is_kept[k] <- survives_euler(model, sets[k, ], span[k])
  new_frame(lapply(c(sets, list(.span = span)), `[`, is_kept))
}

# When all variables have passed four distinct extrema, or NA. As in long_run()'s classes, one is
# distinct if it lies further from the equilibrium than a twentieth of the greatest distance.
two_oscillations <- function(turns, level, below) {
  max(vapply(seq_along(level), function(k) {
    is_own <- turns$variable == names(level)[k]
    distance <- abs(log(turns$value[is_own] / level[k]))
    turns$time[is_own][distance > max(distance, log(below[k])) / 20][4]
  }, 0))
}

survives_euler <- function(model, values, span) {
  run <- suppressWarnings(
    simulate(model, seed = 1, times = c(0, span), values = unlist(values), scheme = "jost")
  )
  is.null(attr(run, "failures"))
}

# Sobol and Morris indices. A design is a matrix of points in the unit cube, with a column for each
# parameter.

# The `targets` of choose_inputs(), and for each its `lower` and `upper` bound and `is_log`.
choose_ranges <- function(setup, parameters, lower, upper, log) {
  compiled <- setup$compiled
  table <- setup$model$parameters
  given <- list(lower = check_values(lower, "lower"), upper = check_values(upper, "upper"))
  for (side in names(given)[lengths(given) > 0]) {
    names(given[[side]]) <- compiled$settable[match_values(names(given[[side]]), compiled, side)]
  }
  in_table <- function(side) as.numeric(table[[side]] %||% rep(NA, nrow(table)))
  bounded <- table$name[is.finite(in_table("lower")) & is.finite(in_table("upper"))]
  named <- union(names(given$lower), names(given$upper))
  chosen <- parameters %||% if (length(named) > 0) named else bounded
  if (length(chosen) == 0) {
    stop_trophos("argument", "There is nothing to vary.", "Give ranges in `lower` and `upper`.")
  }
  targets <- choose_inputs(compiled, chosen)
  names <- names(targets)
  warn_of_unvaried(setdiff(named, names), intersect(names(setup$values), names))
  rows <- compiled$source[vapply(targets, `[`, 0L, 1)]
  bound <- function(side) {
    own <- as.numeric(given[[side]])[match(names, names(given[[side]]))]
    ifelse(is.na(own), in_table(side)[rows], own)
  }
  is_log <- if (is.character(log)) {
    seq_along(names) %in% match_names(log, names, "a parameter that varies", "log")
  } else {
    rep(check_flag(log), length(names))
  }
  check_ranges(
    list(targets = targets, lower = bound("lower"), upper = bound("upper"), is_log = is_log)
  )
}

warn_of_unvaried <- function(bounded, fixed) {
  if (length(bounded) > 0) {
    warn_unused(sprintf(
      "The range of %s is not used, as `parameters` does not name it.", listed(ticked(bounded))
    ))
  }
  if (length(fixed) > 0) {
    inform_trophos("unused", sprintf(
      "The number in `values` for %s is not used, as it varies over its range.",
      listed(ticked(fixed))
    ))
  }
}

check_ranges <- function(ranges) {
  refuse <- function(is_wrong, message, hint = NULL) {
    wrong <- names(ranges$targets)[is_wrong]
    if (length(wrong) > 0) stop_trophos("argument", sprintf(message, listed(ticked(wrong))), hint)
  }
  refuse(
    !is.finite(ranges$upper - ranges$lower), "There is no finite range for %s.",
    "Give both ends, in `lower` and `upper`."
  )
  refuse(ranges$lower >= ranges$upper, "`lower` must be below `upper` for %s.")
  refuse(ranges$is_log & ranges$lower <= 0, "On a log scale, `lower` must be above 0 for %s.")
  ranges
}

scale_design <- function(design, ranges) {
  columns <- lapply(seq_len(ncol(design)), function(j) {
    ends <- c(ranges$lower[j], ranges$upper[j])
    if (ranges$is_log[j]) ends <- log(ends)
    x <- ends[1] * (1 - design[, j]) + ends[2] * design[, j]
    if (ranges$is_log[j]) exp(x) else x
  })
  new_frame(stats::setNames(columns, names(ranges$targets)))
}

# Each digit of each coordinate has its own random permutation (Owen 2017).
scrambled_halton <- function(n, dimensions, seed) {
  bases <- 2
  while (length(bases) < dimensions) {
    candidate <- max(bases) + 1
    while (any(candidate %% bases == 0)) candidate <- candidate + 1
    bases <- c(bases, candidate)
  }
  vapply(bases, FUN.VALUE = numeric(n), function(base) {
    index <- seq_len(n) - 1
    x <- 0
    for (digit in seq_len(floor(50 / log2(base)))) {
      permutation <- order(random_numbers(base, seed, "design", base, digit)) - 1
      x <- x + permutation[index %% base + 1] / base^digit
      index <- index %/% base
    }
    x
  })
}

global_sensitivities <- function(setup, method, ranges, n, seed) {
  is_sobol <- method == "sobol"
  n <- check_number(
    n %||% if (is_sobol) 4096 else 100, min = 2, max = 1e8, whole = TRUE, name = "n"
  )
  k <- length(ranges$targets)
  times <- setup$timing$solved
  solved_for <- length(setup$compiled$variables) + length(setup$outputs)
  check_result_fits(n, length(times) * (solved_for + 8 * length(setup$quantities)) + 4 * k)
  seed <- engine_seed(seed)
  progress <- new_progress("Solving scenarios", n * (k + 1 + is_sobol))
  on.exit(progress(NULL))
  tally <- list2env(list(done = 0, failed = NULL))
  rows <- order(times)

  # A row for each point, and a column for each time of each quantity.
  run <- function(design) {
    points <- scale_design(design, ranges)
    scenarios <- resolve_scenarios(setup$model, setup$values, points, setup$compiled)
    if (tally$done == 0) check_run_span(setup$timing, setup$compiled, scenarios)
    solved <- with_engine(engine_run(
      setup$compiled$handle, scenarios, times[rows], rows, setup$outputs, setup$settings,
      function(more) progress(tally$done + more)
    ))
    tally$done <- tally$done + n
    failed <- failed_points(solved$outcomes$failures, points, setup$compiled)
    tally$failed <- rbind(tally$failed, failed)
    columns <- without_start(solved$columns[setup$columns], setup$timing)
    do.call(cbind, lapply(columns, matrix, nrow = n, byrow = TRUE))
  }
  indices <- if (is_sobol) {
    sobol_indices(run, scrambled_halton(n, 2 * k, seed), 100 * setup$settings$rtol)
  } else {
    morris_indices(run, n, k, seed)
  }
  if (!is.null(tally$failed)) warn_failed_points(tally$failed, tally$done, setup$timing)
  structure(
    sensitivity_frame(setup, names(ranges$targets), indices), seed = seed, failures = tally$failed
  )
}

failed_points <- function(failures, points, compiled) {
  if (!is.null(failures)) {
    reasons <- vapply(failure_reasons[as.character(failures$status)], `[`, "", 1, USE.NAMES = FALSE)
    new_frame(c(
      list(
        time = failures$time, variable = compiled$variables[failures$variable], reason = reasons
      ),
      lapply(points, `[`, failures$job)
    ))
  }
}

warn_failed_points <- function(failed, runs, timing) {
  first <- failed[which.min(failed$time), ]
  point <- unlist(first[-(1:3)])
  warn_trophos(
    "failure",
    sprintf(
      "%s of %s failed, the first at time %s: `%s` %s.", counted(nrow(failed)),
      counted(runs, "run"),
      time_text(first$time, shown_clock(timing)), first$variable, first$reason
    ),
    c(
      paste0("It had ", listed(paste(names(point), "=", signif(point, 4))), "."),
      "The indices are NA from that time on. Narrow the ranges: see attr(x, \"failures\")."
    ),
    failures = failed
  )
}

repeat_rows <- function(x, rows) rep(x, each = rows)

column_sd <- function(x) sqrt(colSums((x - repeat_rows(colMeans(x), nrow(x)))^2) / (nrow(x) - 1))

# A result that varies by less than the share `negligible` of its size is constant but for the
# solver's error.
sobol_indices <- function(run, design, negligible) {
  n <- nrow(design)
  k <- ncol(design) / 2
  points_a <- design[, 2 * seq_len(k) - 1, drop = FALSE]
  points_b <- design[, 2 * seq_len(k), drop = FALSE]
  a <- run(points_a)
  b <- run(points_b)
  # Scaled, so that the squares of tiny densities do not underflow.
  size <- repeat_rows(colMeans(abs(a)) / 2 + colMeans(abs(b)) / 2, n)
  centre <- repeat_rows(colMeans(a) / 2 + colMeans(b) / 2, n)
  a <- (a - centre) / size
  b <- (b - centre) / size
  squares <- (a^2 + b^2) / 2
  variance <- colMeans(squares)
  variance[is.na(variance) | variance <= negligible^2] <- NA

  # A ratio of two means, with its interval by the delta method.
  share <- function(terms, name) {
    estimate <- colMeans(terms) / variance
    error <- column_sd(terms - repeat_rows(estimate, n) * squares) / variance / sqrt(n)
    margin <- stats::qnorm(0.975) * error
    limits <- list(estimate, estimate - margin, estimate + margin)
    stats::setNames(limits, paste0(name, c("", "_lower", "_upper")))
  }
  by_parameter <- lapply(seq_len(k), function(j) {
    mixed <- points_a
    mixed[, j] <- points_b[, j]
    change <- (run(mixed) - centre) / size - a
    c(share(b * change, "first"), share(change^2 / 2, "total"))
  })
  do.call(Map, c(list(c), by_parameter))
}

morris_indices <- function(run, n, k, seed) {
  draw <- function(part, ...) matrix(random_numbers(n * k, seed, "design", 0, part, ...), n)
  levels <- draw(1, distribution = "index", a = 4) - 1
  turns <- matrix(apply(draw(2), 1, order), n, byrow = TRUE)
  before <- run(levels / 3)
  sums <- sizes <- squares <- matrix(0, k, ncol(before))
  for (turn in seq_len(k)) {
    moved <- cbind(seq_len(n), turns[, turn])
    step <- ifelse(levels[moved] < 2, 2, -2)
    levels[moved] <- levels[moved] + step
    after <- run(levels / 3)
    effects <- (after - before) / (step / 3)
    at <- sort(unique(turns[, turn]))
    sums[at, ] <- sums[at, ] + rowsum(effects, turns[, turn])
    sizes[at, ] <- sizes[at, ] + rowsum(abs(effects), turns[, turn])
    squares[at, ] <- squares[at, ] + rowsum(effects^2, turns[, turn])
    before <- after
  }
  indices <- list(
    mu = sums / n, mu_star = sizes / n, sigma = sqrt(pmax(squares - sums^2 / n, 0) / (n - 1))
  )
  lapply(indices, function(index) t(index) + ifelse(is.na(colSums(sums)), NA, 0))
}

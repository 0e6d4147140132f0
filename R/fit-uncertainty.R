# The covariance of the estimates, and what the data cannot identify.

# The engine keeps the lower triangle of a matrix for each series.
dense_information <- function(blocks, problem) {
  map <- coordinate_map(problem)
  n <- nrow(map)
  total <- matrix(0, nrow(problem$coordinates), nrow(problem$coordinates))
  for (s in seq_len(ncol(map))) {
    block <- matrix(blocks[(s - 1) * n^2 + seq_len(n^2)], n, n)
    total[map[, s], map[, s]] <- total[map[, s], map[, s]] + block + t(block) - diag(diag(block), n)
  }
  total
}

# The `covariance` of all coordinates, which leaves out the directions without information; the sets
# of names that are `unidentified`; the `df` of t statistics; and by coordinate the `inflation` of
# its variance by overlapping predictions, or by the bias of the filter's noise.
fit_uncertainty <- function(fit) {
  axes <- fit$problem$coordinates
  information <- dense_information(fit$information, fit$problem)
  # A noise that has vanished cannot trade with the other estimates.
  is_gone <- is_vanished_noise(fit$point, axes)
  information[outer(is_gone, is_gone, "!=")] <- 0
  free <- which(axes$is_free)
  inverse <- 0 * information
  parts <- invert_information(information[free, free, drop = FALSE])
  inverse[free, free] <- parts$inverse
  is_scaled <- n_scales(fit) > 0 || fit$criterion != "likelihood"
  df <- if (is_scaled) df.residual(fit) else Inf
  covariance <- if (isTRUE(fit$horizon > 1) && length(free) > 0) {
    inverse %*% overlap_information(fit, information) %*% inverse
  } else if (fit$error == "both") {
    inverse * tcrossprod(sqrt(restricted_inflation(fit)))
  } else {
    inverse
  }
  inflation <- ifelse(diag(inverse) > 0, diag(covariance) / diag(inverse), 1)
  if (fit$criterion == "CB1") covariance <- covariance * 2 * fit$cost / nobs(fit)
  if (is_scaled) covariance <- covariance * if (df > 0) nobs(fit) / df else NA
  dimnames(covariance) <- list(axes$name, axes$name)
  list(
    covariance = covariance, df = if (df > 0) df else NA, inflation = inflation,
    unidentified = lapply(parts$sets, function(set) axes$name[free[set]])
  )
}

# Scaled to a unit diagonal, so that the rank does not depend on units.
invert_information <- function(information) {
  if (nrow(information) == 0) {
    return(list(inverse = information, sets = list()))
  }
  size <- sqrt(diag(information))
  size[size < 1e-150] <- 1
  parts <- eigen(information / outer(size, size), symmetric = TRUE)
  is_null <- parts$values < 1e-12 * nrow(information)
  kept <- parts$vectors[, !is_null, drop = FALSE] / size
  null <- parts$vectors[, is_null, drop = FALSE]
  involved <- which(rowSums(null^2) > 1e-6)
  is_tied <- abs(tcrossprod(null[involved, , drop = FALSE])) > 1e-6
  set <- seq_along(involved)
  for (k in seq_along(involved)) set[set %in% set[is_tied[k, ]]] <- set[k]
  list(
    inverse = kept %*% (t(kept) / parts$values[!is_null]), sets = unname(split(involved, set))
  )
}

# The variance of the score where predictions overlap. If each step adds independent noise, errors
# `lag` steps apart share all but `lag` of the horizon's steps, and their correlation is taken to
# be that share (Hansen & Hodrick 1980).
overlap_information <- function(fit, information) {
  problem <- fit_problem_of(fit)
  plan <- main_plan(problem)
  cells <- fit$fitted
  map <- coordinate_map(problem)
  slopes <- t(matrix(assess_point(problem, plan, fit$point)$slopes, nrow(map)))
  scores <- matrix(0, nrow(cells), length(fit$point))
  scores[cbind(seq_len(nrow(cells)), as.vector(t(map[, cells$series, drop = FALSE])))] <- slopes
  weight <- 1 / if (fit$noise == "laplace") cells$scale else cell_sd(cells, fit$noise)
  if (fit$noise %in% count_noises) weight <- weight * fitted(fit)
  scores <- scores * ifelse(is.finite(weight), weight, 0)
  key <- cells$visit * length(problem$channels) + cells$channel
  shared <- 0 * information
  for (lag in seq_len(fit$horizon - 1)) {
    earlier <- match(key - lag * length(problem$channels), key)
    later <- which(!is.na(earlier) & cells$series[earlier] == cells$series)
    products <- crossprod(scores[later, , drop = FALSE], scores[earlier[later], , drop = FALSE])
    shared <- shared + (1 - lag / fit$horizon) * (products + t(products))
  }
  # Criteria and limits weigh cells otherwise than the scores here do.
  ratio <- sqrt(diag(information) / pmax(colSums(scores^2), 1e-300))
  information + shared * if (fit$criterion == "likelihood") 1 else outer(ratio, ratio)
}

# Wald's intervals on the axes of the search, within the bounds: a row for each coordinate.
wald_intervals <- function(fit, level, uncertainty = fit_uncertainty(fit)) {
  axes <- fit$problem$coordinates
  error <- sqrt(pmax(diag(uncertainty$covariance), 0))
  error[unlist(uncertainty$unidentified)] <- NA
  reach <- stats::qt((1 + level) / 2, uncertainty$df) * error / axis_stretch(fit$point, axes)
  plain <- fit$point + outer(stats::qt((1 + level) / 2, uncertainty$df) * error, c(-1, 1))
  ends <- from_position(to_position(fit$point, axes) + outer(reach, c(-1, 1)), axes)
  is_plain <- axes$lower < 0 | fit$point == 0
  ends[is_plain, ] <- pmin(pmax(plain, axes$lower), axes$upper)[is_plain, ]
  rownames(ends) <- axes$name
  ends
}

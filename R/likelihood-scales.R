# The scales of the noise, and which observations share them.

# "common", "each", or numbers or columns by name.
check_sd <- function(sd, known, family, argument = "sd") {
  if (is.null(sd)) {
    return(if (family$is_log) "common" else "each")
  }
  is_observation <- argument == "sd"
  if (!family$has_scale) {
    stop_trophos("argument", sprintf("%s noise has no `sd`: its mean sets it.", family$label))
  }
  if (is.character(sd) && (is.null(names(sd)) || !is_observation)) {
    return(check_choice(sd, c("common", "each"), argument))
  }
  is_scale <- is.numeric(sd) && all(is.finite(sd), if (is_observation) sd > 0 else sd >= 0)
  if (!is.character(sd) && !is_scale) {
    stop_argument(argument, "\"common\", \"each\" or positive numbers", sd)
  }
  by_quantity(sd, known, if (is_observation) "observed in the data" else "a variable", argument)
}

# Groups that share a scale, from what check_sd() returns: the `name` and known `sd` (else NA) of
# each, and for each member the group that it is `of`.
scale_groups <- function(sd, members, prefix) {
  if (identical(sd, "common") || (identical(sd, "each") && length(members) == 1)) {
    return(list(name = prefix, sd = NA_real_, of = rep(1L, length(members))))
  }
  given <- unname(sd[members])
  # Cells with their own standard deviation never read that of their group.
  known <- if (is.numeric(sd)) as.numeric(given) else ifelse(is.na(given), NA_real_, 1)
  list(name = paste0(prefix, "_", members), sd = known, of = seq_along(members))
}

# The groups of the observations: their `name` and known `sd`; the group `of_channel`; the `size`
# that a scale might have at most; the `least`, which keeps a perfect fit finite; and whether the
# scale `is_used` by any cell.
noise_scales <- function(inputs) {
  family <- family_named(inputs$family)
  observed <- inputs$observed
  cells <- observed$cells
  channels <- sort(unique(cells$channel))
  groups <- if (family$has_scale) {
    scale_groups(inputs$sd, observed$channels[channels], ".sd")
  } else {
    list(name = ".sd", sd = 1, of = rep(1L, length(channels)))
  }
  of_channel <- replace(rep(1L, length(observed$channels)), channels, groups$of)
  group <- of_channel[cells$channel]
  size <- rep(1, length(groups$name))
  if (family$link == "identity") {
    size <- vapply(split(abs(cells$value), group), mean, 0, USE.NAMES = FALSE)
    size[size == 0] <- 1
  }
  list(
    name = groups$name, sd = groups$sd, of_channel = of_channel, size = size,
    least = size * family$least_scale,
    is_used = family$has_scale & seq_along(size) %in% group[is.na(cells$known)]
  )
}

# The root mean square of each channel's scale over the `fitted` cells, named by channel.
scales_by_channel <- function(likelihood, fitted, scale = fitted$scale) {
  c(sqrt(tapply(scale^2, likelihood$observed$channels[fitted$channel], mean)))
}

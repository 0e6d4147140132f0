# A family is the distribution of an observation around its prediction. Simulations and fits share
# it. Its density, slope, tails and draws are in src/families/families.cpp under the same name.
#
# The engine predicts on the family's `link` scale: the logarithm, or the value itself. The `scale`
# of the noise is what sigma() reports, and the `level` is what simulate() takes. In the functions
# of a record, `cells` has the `link`, `scale` and `known` of each observation, and maybe `value`.
#
# label                   for printing
# link                    "log" or "identity"
# is_log                  whether residuals are differences of logarithms
# is_count                whether observations are whole numbers
# is_gaussian             whether errors are normal on the link scale, as the Kalman filter needs
# has_scale, least_scale  whether there is a scale to estimate, and its floor in units of the data
# has_kink                whether the density has a corner, which a descent must smooth
# has_trials              whether each count is out of a `known` number
# mean(cells)             the prediction on the scale of the data
# sd(cells)               the standard deviation of a residual
# root_information(cells) the root of Fisher's information on the link
# quantile(p, cells)      of a new observation
# deviance(cells, sd)     each cell's term of the deviance, where `sd` is its known scale or 1
# scale_of_level, level_of_scale

# Errors that are added on the link scale. `error` describes them at a scale of 1: its `quantile`
# function, its `sd`, its Fisher's `information` on the location, and its `loss` in the deviance.
location_scale_family <- function(label, link, error, is_gaussian = FALSE, has_kink = FALSE,
                                  scale_of_level = identity, level_of_scale = identity) {
  is_log <- link == "log"
  inverse <- if (is_log) exp else identity
  list(
    label = label, link = link, is_log = is_log, is_count = FALSE, is_gaussian = is_gaussian,
    has_scale = TRUE, least_scale = 1e-8, has_kink = has_kink, has_trials = FALSE, error = error,
    mean = function(cells) inverse(cells$link),
    sd = function(cells) error$sd * cells$scale,
    root_information = function(cells) sqrt(error$information) / cells$scale,
    quantile = function(p, cells) inverse(cells$link + cells$scale * error$quantile(p)),
    deviance = function(cells, sd) {
      error$loss(if (is_log) log(cells$value) - cells$link else (cells$value - cells$link) / sd)
    },
    scale_of_level = scale_of_level, level_of_scale = level_of_scale
  )
}

# Counts, on the log link. Without a scale, the level of a simulation is the volume that is counted.
count_family <- function(label, sd, quantile, deviance, mean = function(cells) exp(cells$link),
                         least_scale = NULL, has_trials = FALSE, scale_of_level = NULL,
                         level_of_scale = function(scale) 1) {
  list(
    label = label, link = "log", is_log = FALSE, is_count = TRUE, is_gaussian = FALSE,
    has_scale = !is.null(least_scale), least_scale = c(least_scale, 0)[1], has_kink = FALSE,
    has_trials = has_trials, mean = mean, sd = function(cells) sd(mean(cells), cells),
    root_information = function(cells) 1 / sd(mean(cells), cells) * mean(cells),
    quantile = quantile, deviance = function(cells, sd) deviance(cells$value, mean(cells), cells),
    scale_of_level = scale_of_level, level_of_scale = level_of_scale
  )
}

# The record of a family, with its `name`.
family_named <- function(name) c(list(name = name), families[[name]])

# The families that a series can have. Only feeding trials know how many prey each count is of.
series_families <- function() names(Filter(function(family) !family$has_trials, families))

# `type` is "link", "response" or "pearson", as in residuals(). NA for a cell beyond a limit.
family_residuals <- function(family, cells, type = "link") {
  is_log <- family$is_log && type != "response"
  residual <- if (is_log) log(cells$value) - cells$link else cells$value - family$mean(cells)
  if (type == "pearson") residual <- ifelse(residual == 0, 0, residual / family$sd(cells))
  replace(residual, cells$side != 0, NA)
}

# Bands around `value`, whose standard error is `sd`. With a `scale` they hold a new observation.
family_band <- function(family, value, sd, scale, level, df) {
  shares <- (1 + c(-level, level)) / 2
  quantiles <- stats::qt(shares, df)
  relative <- ifelse(value > 0, sd / value, 0)
  if (family$is_count && !is.null(scale)) {
    # The doubt about the mean adds to that of the gamma which mixes a negative binomial.
    size <- 1 / pmax(scale^2 + relative^2, 1e-12)
    mean <- ifelse(value >= 0 & size > 0, value, NA)
    return(matrix(stats::qnbinom(rep(shares, each = length(value)), size, mu = mean), ncol = 2))
  }
  # The standard deviation of a normal error that has the same quantile.
  noise <-
    if (is.null(scale)) 0 else scale * family$error$quantile(shares[2]) / stats::qnorm(shares[2])
  if (family$link == "identity") {
    return(value + outer(sqrt(sd^2 + noise^2), quantiles))
  }
  ends <- value * exp(outer(sqrt(relative^2 + noise^2), quantiles))
  is_plain <- which(value <= 0)
  ends[is_plain, ] <- (value + outer(sd, quantiles))[is_plain, ]
  ends
}

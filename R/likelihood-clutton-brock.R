# Clutton-Brock's weighted losses (Jost 1998, equation 7.5): predictions some steps ahead that allow
# for a known error in the value that they start from. They are no likelihoods, but are searched and
# profiled as if they were. R/likelihood-trajectory.R explains the fields of the record.

clutton_brock_type <- function(criterion) {
  type <- replace_fields(
    steps_ahead_type(),
    criterion = criterion, arguments = c("horizon", "criterion", "cv"),
    title = function(likelihood) {
      error_title(likelihood, steps_ahead_text(likelihood), paste("the criterion", criterion))
    },
    prepare = function(inputs, asked) with_horizon(with_known_error(inputs, asked), asked),
    engine = function(likelihood) list(method = criterion, cv = likelihood$inputs$options$cv),
    fitted = function(likelihood, cells, assessed, k) {
      cells$scale[] <- sqrt(mean((log(cells$value) - cells$link)^2))
      cells
    },
    surrogates = function(likelihood) list(as_type(likelihood, "steps_ahead")),
    cycles_within = NULL,
    scales = function(likelihood, optimum) observation_scales(likelihood, optimum)[0, ],
    new_scale = function(likelihood, optimum, channels) {
      ifelse(channels %in% optimum$fitted$channel, optimum$fitted$scale[1], NA)
    }
  )
  if (criterion == "CB2") {
    return(type)
  }
  # The cost of CB1 is half a sum of squares, whose variance is estimated from it.
  replace_fields(
    type,
    loss = function(cost, optimum) nrow(optimum$fitted) / 2 * log(cost / optimum$cost),
    dispersion = function(optimum) 2 * optimum$cost / nrow(optimum$fitted)
  )
}

with_known_error <- function(inputs, asked) {
  cells <- inputs$observed$cells
  family <- family_named(inputs$family)
  if (is.null(asked$cv)) {
    stop_trophos("argument", "Clutton-Brock's criteria need `cv`, the known observation error.")
  }
  if (!(family$is_gaussian && family$is_log) || !is.null(asked$sd) ||
        any(cells$side != 0 | cells$channel > inputs$observed$n_variables)) {
    stop_trophos("argument", paste(
      "Clutton-Brock's criteria take only variables under lognormal noise,",
      "without `sd` or limits."
    ))
  }
  check_moment_equations(inputs, "Clutton-Brock's criteria")
  inputs$options$cv <- check_number(asked$cv, above = 0, name = "cv")
  inputs
}

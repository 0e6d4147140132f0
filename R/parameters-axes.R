# The axis on which each parameter is searched, as Axis in src/optimise/descent.h. Its position is
# log(x) if its `linear_width` is 0, and else asinh(x / linear_width): in proportion to x within
# that width of 0, so that it can reach or cross 0. `x` has a row for each of the `parameters`.

to_position <- function(x, parameters) {
  is_log <- rep_len(parameters$linear_width == 0, length(x))
  replace(asinh(x / parameters$linear_width), is_log, log(x[is_log]))
}

# Within the bounds.
from_position <- function(position, parameters) {
  is_log <- rep_len(parameters$linear_width == 0, length(position))
  x <- replace(parameters$linear_width * sinh(position), is_log, exp(position[is_log]))
  pmin(pmax(x, parameters$lower), parameters$upper)
}

# The derivative of each value by its position.
axis_stretch <- function(x, parameters) sqrt(x^2 + parameters$linear_width^2)

# "lower" or "upper" for each value that lies on that bound, and else "".
bound_reached <- function(x, parameters) {
  is_at <- function(bound) {
    parameters$is_free & abs(to_position(x, parameters) - to_position(bound, parameters)) < 1e-6
  }
  ifelse(is_at(parameters$lower), "lower", ifelse(is_at(parameters$upper), "upper", ""))
}

#' Change a model's parameters and initial values
#'
#' @param model A model from [process_model()].
#' @param values A named numeric vector of parameters and initial values, in any order. A number
#'   given for a variable replaces an expression for its initial value.
#' @return The model with these defaults.
#' @examples
#' enriched <- set_values(example_model("chemostat"), c(Rin = 2, F = 10))
#' enriched$parameters
#' @export
set_values <- function(model, values) {
  compiled <- compiled(model)
  values <- check_values(values, "values")
  at <- match_values(names(values), compiled, "values")
  n_parameters <- nrow(model$parameters)
  plain <- c(model$parameters$name, model$variables$name)
  check_initial_finite(values, at, compiled, "values")
  for (k in order(at)) {
    value <- values[[k]]
    if (at[k] > length(plain)) {
      input <- compiled$targets[[at[k]]]
      source <- compiled$source[input]
      by_box <- model$box_values[[plain[source]]] %||% rep(NA_real_, model$boxes)
      by_box[input - compiled$targets[[source]][1] + 1] <- value
      model$box_values[[plain[source]]] <- by_box
      next
    }
    if (plain[at[k]] %in% names(model$box_values)) model$box_values[[plain[at[k]]]][] <- value
    if (at[k] <= n_parameters) {
      model$parameters$default[at[k]] <- value
    } else {
      is_text <- is.character(model$variables$default)
      model$variables$default[at[k] - n_parameters] <- if (is_text) number_text(value) else value
    }
  }
  numbers <- plain_numbers(as_text(model$variables$default))
  if (is.character(model$variables$default) && !anyNA(numbers)) model$variables$default <- numbers
  model
}

# A named numeric vector, from that or from a list or a row of single numbers.
check_values <- function(values, argument) {
  if (is.list(values) && all(lengths(values) == 1) && all(vapply(values, is.numeric, NA))) {
    values <- vapply(values, as.numeric, 0)
  }
  if (!is.null(values) && !is.numeric(values)) {
    stop_argument(argument, "a named numeric vector", values)
  }
  check_unique_names(values, argument)
  if (anyNA(values)) {
    absent <- listed(ticked(names(values)[is.na(values)]))
    stop_trophos("argument", sprintf("%s is missing (NA) in `%s`.", absent, argument))
  }
  values
}

# Positions in compiled$settable.
match_values <- function(names, compiled, argument) {
  match_names(as.character(names), compiled$settable, "a parameter or a variable", argument)
}

# `values` is a vector or a list of columns, for the positions `at` in compiled$settable.
check_initial_finite <- function(values, at, compiled, argument) {
  for (k in seq_along(at)) {
    is_variable <- compiled$targets[[at[k]]][1] > length(compiled$parameters)
    if (is_variable && any(is.infinite(values[[k]]))) {
      stop_trophos("argument", sprintf(
        "The initial value of `%s` in `%s` must be finite.", compiled$settable[at[k]], argument
      ))
    }
  }
}

# The engine's inputs: the defaults, changed by `values`. NA stands for an initial value that is an
# expression.
model_inputs <- function(model, values = NULL, compiled = NULL) {
  compiled <- compiled %||% compiled(model)
  if (!identical(model, cache$defaults$model)) {
    cache$defaults <- list(model = model, inputs = default_inputs(model, compiled))
  }
  inputs <- cache$defaults$inputs
  if (is.null(values)) {
    return(inputs)
  }
  values <- check_values(values, "values")
  at <- match_values(names(values), compiled, "values")
  check_initial_finite(values, at, compiled, "values")
  # A name for all boxes comes before a name for one.
  for (k in if (is.unsorted(at)) order(at) else seq_along(at)) {
    inputs[compiled$targets[[at[k]]]] <- values[[k]]
  }
  inputs
}

default_inputs <- function(model, compiled) {
  parameters <- unclass(model$parameters)[["default"]]
  initial <- unclass(model$variables)[["default"]]
  if ((length(parameters) > 0 && !is.numeric(parameters)) || anyNA(parameters) || anyNA(initial)) {
    # The tables were edited by hand.
    parameters <- build_model(model)$model$parameters$default
  }
  if (!is.numeric(initial)) initial <- plain_numbers(as_text(initial))
  inputs <- as.numeric(c(parameters, initial))[compiled$source]
  for (name in names(model$box_values)) {
    by_box <- model$box_values[[name]]
    targets <- compiled$targets[[match(name, compiled$settable)]]
    inputs[targets[!is.na(by_box)]] <- by_box[!is.na(by_box)]
  }
  inputs
}

# Parts of the model at these times and states (a column each): see engine_evaluate().
evaluate_model <- function(compiled, what, inputs, times = 0,
                           states = numeric(length(compiled$variables)),
                           instructions = instructions_option()) {
  instructions <- instruction_set(instructions)
  with_engine(engine_evaluate(compiled$handle, what, inputs, times, states, instructions))
}

initial_state <- function(compiled, inputs) {
  stats::setNames(evaluate_model(compiled, "initial", inputs)[, 1], compiled$variables)
}

# A number for each variable, from one for all or from those named; the others get `rest`.
by_variable <- function(x, compiled, argument = "atol", rest = 0) {
  n <- length(compiled$variables)
  if (is.null(names(x))) {
    return(rep(as.numeric(x), n))
  }
  targets <- lapply(compiled$targets, `-`, length(compiled$parameters))
  is_variable <- vapply(targets, `[`, 0, 1) > 0
  at <- match_names(names(x), compiled$settable[is_variable], "a variable", argument)
  result <- rep(rest, n)
  for (k in order(at)) result[targets[is_variable][[at[k]]]] <- x[[k]]
  result
}

#' A run or a simulation in long form
#'
#' Gives one row for each value, with the parameters that the scenarios changed beside it. That is
#' the form that ggplot2 and dplyr work with, so a plot can be coloured by what was varied.
#'
#' @param x A result of [run_model()] or [simulate.trophos_model()].
#' @param ... Not used.
#' @return A data frame with the columns `scenario`; `replicate` for a simulation; one for each
#'   parameter or initial value that `scenarios` set; `time`; `variable`, the name of a variable,
#'   definition or rate; and its `value`. A parameter that is itself called `variable`, `value` or
#'   `replicate` gets the suffix `_1`. Further columns of text that you added to `x` are kept.
#' @examples
#' run <- run_model(example_model("chemostat"), 0:100, scenarios = data.frame(Rin = c(0.2, 1)))
#' head(tidy(run))
#' @method tidy trophos_run
#' @export
tidy.trophos_run <- function(x, ...) {
  warn_of_dots(...)
  columns <- as.list(as.data.frame(x))
  keys <- c("scenario", if (inherits(x, "trophos_simulation")) "replicate", "time")
  for (name in setdiff(keys, names(columns))) {
    stop_trophos("argument", sprintf("`x` has lost its column `%s`.", name))
  }
  is_value <- vapply(columns, is.numeric, NA) & !names(columns) %in% keys
  varied <- attr(x, "varied")
  at <- match(columns$scenario, varied$scenario)
  labels <- c(lapply(varied[-1], `[`, at), columns[!is_value & !names(columns) %in% keys])
  names(labels) <- names_beside(as.character(names(labels)), c(keys, "variable", "value"))
  labels <- c(columns[setdiff(keys, "time")], labels, columns["time"])
  check_result_fits(as.numeric(nrow(x)) * sum(is_value), length(labels) + 2)
  new_frame(c(lapply(labels, rep, sum(is_value)), list(
    variable = rep(names(columns)[is_value], each = nrow(x)),
    value = as.numeric(unlist(columns[is_value], use.names = FALSE))
  )))
}

#' @rdname tidy.trophos_run
#' @method tidy trophos_simulation
#' @export
tidy.trophos_simulation <- function(x, ...) tidy.trophos_run(x, ...)

# Joined runs may use one name for different scenarios, so only what they agree on is kept.
#' @export
rbind.trophos_run <- function(...) {
  structure(rbind.data.frame(...), varied = joined_varied(list(...)))
}

# What was varied in each scenario of all `parts`, or NULL if they do not agree on it.
joined_varied <- function(parts) {
  tables <- lapply(Filter(is.data.frame, parts), function(part) {
    varied <- attr(part, "varied")
    lapply(varied, `[`, varied$scenario %in% part[["scenario"]])
  })
  if (all(lengths(tables) == 0)) {
    return(NULL)
  }
  if (length(unique(lapply(tables, names))) == 1) {
    joined <- unique(stack_rows(tables))
    if (!anyDuplicated(joined$scenario)) {
      return(as.list(joined))
    }
  }
  inform_trophos(
    "unused", "The parts differ in their scenarios, so tidy() will not show what was varied.",
    "To keep it, tidy() each part first, and then join them."
  )
  NULL
}

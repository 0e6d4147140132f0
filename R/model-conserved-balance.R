#' Check that each process conserves an element
#'
#' Weighs each process's factors by what the variables contain. A process inside the system should
#' neither make nor lose an element; an inflow or an outflow does.
#'
#' @inheritParams run_model
#' @param composition How much of an element one unit of each variable holds: a vector named by
#'   variable, of numbers or of [expressions][trophos_expressions] of parameters. For several
#'   elements, a named list of such vectors, or a data frame with a column `variable` and a column
#'   for each element. A variable that is left out holds none.
#' @return A data frame of class `trophos_balance` with a row for each element and process:
#'   `element`, `process`, `imbalance` (what is gained for each unit of the rate, at the initial
#'   state) and `balanced`. Where factors depend on variables or on time, `balanced` is `TRUE` only
#'   if they also cancel at 24 other states and times.
#' @seealso [conserved_totals()]
#' @examples
#' balance <- check_balance(
#'   example_model("chemostat"),
#'   list(resource = c(R = 1, B = "R_per_B", F = "R_per_B * B_per_F"))
#' )
#' balance
#' plot(balance)
#' @export
check_balance <- function(model, composition, values = NULL) {
  compiled <- compiled(model)
  if (missing(composition)) {
    stop_trophos("argument", "`composition` is needed: what each variable contains.")
  }
  inputs <- model_inputs(model, values, compiled)
  elements <- composition_list(composition)
  factors <- sample_factors(compiled, inputs)
  process <- factor(factors[, 1], seq_along(compiled$rates))
  by_process <- function(terms) apply(terms, 2, tapply, process, sum, default = 0, simplify = TRUE)
  balance <- lapply(names(elements), function(element) {
    content <- content_of(elements[[element]], model, values, compiled)
    warn_of_events_in_balance(model, content)
    content <- content[factors[, 2]]
    terms <- factors[, -(1:2), drop = FALSE] * content
    terms[content == 0, ] <- 0
    net <- matrix(by_process(terms), nlevels(process))
    net[which(is.finite(net) & abs(net) <= 1e-12 * by_process(abs(terms)))] <- 0
    data.frame(
      element = element, process = compiled$rates, imbalance = net[, 1],
      balanced = ifelse(rowSums(!is.na(net)) == 0, NA, rowSums(net != 0, na.rm = TRUE) == 0)
    )
  })
  new_frame(as.list(do.call(rbind, balance)), "trophos_balance")
}

warn_of_events_in_balance <- function(model, content) {
  holders <- rep(model$variables$name, each = model$boxes %||% 1)[content != 0]
  if (any(name_key(as.character(model$events$variable)) %in% name_key(holders))) {
    warn_unused(
      "The balance is of the processes only, and leaves out what the events add or take away."
    )
  }
}

composition_list <- function(composition) {
  if (is.data.frame(composition)) {
    key <- intersect(c("variable", "name"), names(composition))[1]
    if (is.na(key)) stop_trophos("argument", "`composition` needs a column `variable`.")
    composition <- lapply(composition[names(composition) != key], function(column) {
      if (is.factor(column)) column <- as.character(column)
      stats::setNames(column, composition[[key]])[!is.na(column) & as.character(column) != ""]
    })
  } else if (!is.list(composition)) {
    composition <- list(total = composition)
  }
  is_valid <- function(x) (is.numeric(x) || is.character(x)) && length(x) > 0 && !anyNA(x)
  if (length(composition) == 0 || !all(vapply(composition, is_valid, NA))) {
    stop_argument("composition", "numbers or expressions, named by variable", composition)
  }
  lapply(check_unique_names(composition, "composition"), check_unique_names, "composition")
}

# By variable. Expressions are evaluated by the engine, as the initial values of a model.
content_of <- function(content, model, values, compiled) {
  if (is.character(content)) {
    parameters <- model_inputs(model, values, compiled)[seq_along(compiled$parameters)]
    names <- make.unique(c(compiled$parameters, paste("content of", names(content))))
    holder <- process_model(
      data.frame(name = utils::tail(names, length(content)), default = unname(content)),
      if (length(parameters) > 0) stats::setNames(parameters, compiled$parameters),
      stats::setNames(data.frame("0", 1), c("rate", names[length(names)]))
    )
    numbers <- initial_state(compiled(holder), model_inputs(holder))
    content <- stats::setNames(numbers, names(content))
  }
  if (!all(is.finite(content))) stop_trophos("argument", "`composition` must be finite.")
  by_variable(content, compiled, "composition")
}

# The factors at the initial state, and at states and times spread around it.
sample_factors <- function(compiled, inputs, n = 24) {
  initial <- initial_state(compiled, inputs)
  offsets <- 2 * (outer(sqrt(seq_along(initial) + 1.5), seq_len(n)) %% 1) - 1
  offsets <- offsets * rep(seq_len(n) / 2, each = length(initial))
  states <- cbind(initial, ifelse(initial == 0, 1, initial) * exp(offsets))
  with_engine(engine_factors(compiled$handle, inputs, c(0, 1.5^(seq_len(n) - 4)), states))
}

#' @export
print.trophos_balance <- function(x, ..., digits = 7) {
  if (!all(c("element", "process", "imbalance", "balanced") %in% names(x))) {
    return(NextMethod())
  }
  warn_of_dots(...)
  check_number(digits, min = 1, max = 22, whole = TRUE)
  for (part in split(as.data.frame(x), factor(x$element, unique(x$element)))) {
    open <- part[!part$balanced %in% TRUE, ]
    change <- sprintf(
      "%s %.*g for each unit of its rate", ifelse(open$imbalance > 0, "gains", "loses"),
      digits, abs(open$imbalance)
    )
    change[open$imbalance %in% 0] <- "is balanced at the initial state, but not at others"
    change[is.na(open$imbalance)] <- "has a factor that is not a number at the initial state"
    writeLines(c(
      sprintf(
        "%s: balanced in %d of %s", part$element[1], nrow(part) - nrow(open),
        counted(nrow(part), "process", "processes")
      ),
      sprintf("  %s %s", format(open$process), change)
    ))
  }
  invisible(x)
}

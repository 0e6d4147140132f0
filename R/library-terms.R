#' The terms of predator-prey models
#'
#' A catalogue of the growth, feeding and mortality terms in the literature, from which
#' [predator_prey()] and [food_chain()] build models. In each formula `N` is the prey or substrate,
#' and `P` is the predator or consumer.
#'
#' @section Kinds:
#' Each kind is an argument of [predator_prey()].
#' * `growth`: the growth of the whole prey population without predators.
#' * `response`: the functional response, that is the prey eaten per predator and time.
#' * `threshold`: what any response sees in place of `N`, if there is a feeding threshold.
#' * `interference`: a factor for any response.
#' * `mortality`: deaths per predator and time.
#' * `conversion`: the predators made from one prey eaten.
#' * `numerical`: net growth per predator and time, where that does not follow from what is eaten.
#'
#' @section Names:
#' Case, spaces and hyphens in a term's name do not matter. Another name gives the same formula with
#' the same parameters. So `"Monod"` has `a` and `h`: its highest uptake is `1 / h`, and its
#' half-saturation constant `1 / (a * h)`. `"holling1"` is the straight line; with an upper limit it
#' is `"blackman"`.
#'
#' We changed the sources' letters so that terms of different kinds share none, and so that `a`,
#' `h`, `I_max`, `b` and `m` play the same part in each response.
#'
#' @section What we corrected:
#' Some cells of Jost's tables are garbled in our copy. We restored each from its remark and its
#' limits, and did not see the works that the tables cite.
#' * Table A.1: the logistic, theta-logistic, Rosenzweig, Smith and Schoener terms were restored so
#'   that growth is 0 at the carrying capacity, and Schoener's equals Smith's, as its remark says.
#' * Table A.2: Ivlev's and Watt's formulas had run together. Ivlev's is the type II.
#' * Table A.3: Fukaya's numerator was doubled; it is read so that `b = 1` gives Contois's function.
#'   Beddington's has `p` above and `a` below, which equation 1.12 shows to be one attack rate.
#' * Table 6.1 had lost its formulas, which we took from tables A.2 and A.3 and from section 2.1.
#'
#' @section What is ours:
#' * All defaults and bounds. The defaults are illustrations, for densities near 1.
#' * The prey-dependent `conversion` and `mortality`, and the `"independent"` growth of predators.
#'   The ideas are Li and Montagnes's, but we had only the first two pages of their paper, without
#'   equations.
#' * The `"constant"` response falls to 0 as `N` falls from 1e-6 to 0, and `"gomatam"` is 0 below
#'   `P = 1`. As printed, the first makes the prey negative, and the second the intake.
#' * In `"philip"` we put the logistic term for births less deaths, as the table's remark suggests.
#'   In `"rogers_hassell"` we solved the quadratic equation for the searching predators.
#'
#' @param kind A character vector of kinds, or `NULL` for all.
#' @param name A character vector of terms, by any of their names, or `NULL` for all.
#' @return A data frame of class `trophos_terms`, with a row for each term: `kind`, `name`,
#'   `formula`, `parameters`, `other_names`, `description` and `source` as text, and `defaults`,
#'   `lower` and `upper` as lists of named vectors. The CSV tables behind it, with the dimension and
#'   meaning of each parameter, are in `system.file("terms", package = "trophos")`.
#' @references
#' Jost, C. (1998) *Comparing predator-prey models qualitatively and quantitatively with ecological
#' time-series data*. Thesis, Institut national agronomique Paris-Grignon.
#'
#' Bontje, D., Kooi, B. W., van Voorn, G. A. K. and Kooijman, S. A. L. M. (2009) Feeding threshold
#' for predators stabilizes predator-prey systems.
#'
#' Li, J. and Montagnes, D. J. S. (2015) Restructuring fundamental predator-prey models by
#' recognising prey-dependent conversion efficiency and mortality rates.
#'
#' Uszko, W., Diehl, S., Pitsch, N., Lengfellner, K. and Mueller, T. (2015) *Ecology* 96, 3243-3256,
#' appendix C.
#' @seealso [plot.trophos_terms()]
#' @examples
#' model_terms("mortality")
#' model_terms(name = c("Monod", "Contois"))
#' plot(model_terms("response", c("holling2", "holling3", "Haldane", "ratio")))
#' @export
model_terms <- function(kind = NULL, name = NULL) {
  terms <- term_tables()$terms
  kinds <- unique(terms$kind)
  if (!is.null(kind) && length(kind) == 0) stop_argument("kind", "a kind of term", kind)
  for (each in kind) check_choice(each, kinds, "kind")
  kind <- kind %||% kinds
  if (!is.null(name) && (!is.character(name) || anyNA(name))) {
    stop_argument("name", "a character vector of names", name)
  }
  rows <- if (is.null(name)) {
    which(terms$kind %in% kind)
  } else {
    unique(unlist(lapply(name, known_term_rows, kind, "name")))
  }
  parameters <- lapply(rows, term_parameters)
  by_parameter <- function(column) {
    named <- lapply(parameters, function(table) stats::setNames(table[[column]], table$name))
    vector_column(I(named))
  }
  terms <- as.list(terms[rows, ])
  new_frame(c(
    terms[c("kind", "name", "formula")],
    list(
      parameters = vapply(parameters, function(table) toString(table$name), ""),
      defaults = by_parameter("default"), lower = by_parameter("lower"),
      upper = by_parameter("upper")
    ),
    terms[c("other_names", "description", "source")]
  ), "trophos_terms")
}

#' @export
print.trophos_terms <- function(x, ...) {
  shown <- c("kind", "name", "formula", "defaults", "lower", "upper", "other_names", "description")
  if (nrow(x) == 0 || !all(c(shown, "source") %in% names(x))) {
    return(NextMethod())
  }
  warn_of_dots(...)
  other_names <- ifelse(nzchar(x$other_names), paste0("  [", x$other_names, "]"), "")
  lines <- paste0("  ", format(x$name), "  ", x$formula, other_names)
  is_brief <- nrow(x) > 8
  for (kind in unique(x$kind)) {
    cat(kind, "\n", sep = "")
    for (row in which(x$kind == kind)) {
      writeLines(c(lines[row], if (!is_brief) paste0("      ", term_details(x, row))))
    }
  }
  if (is_brief) cat("For parameters and sources, ask for a few: model_terms(name = ...)\n")
  invisible(x)
}

term_details <- function(terms, row) {
  defaults <- terms$defaults[[row]]
  parameters <- sprintf(
    "%s = %.4g (%g to %g)", names(defaults), defaults, terms$lower[[row]], terms$upper[[row]]
  )
  c(terms$description[row], if (length(defaults) > 0) toString(parameters), terms$source[row])
}

# A CSV table that is installed with the package, as text.
read_installed <- function(...) {
  utils::read.csv(
    system.file(..., package = "trophos", mustWork = TRUE),
    colClasses = "character", check.names = FALSE, encoding = "UTF-8"
  )
}

# The `terms`, their `parameters`, and all `names` of each term.
term_tables <- function() {
  if (is.null(cache$terms)) {
    terms <- read_installed("terms", "terms.csv")
    parameters <- read_installed("terms", "parameters.csv")
    numbers <- c("default", "lower", "upper")
    parameters[numbers] <- lapply(parameters[numbers], as.numeric)
    parameters$upper[is.na(parameters$upper)] <- Inf
    names <- Map(c, terms$name, strsplit(terms$other_names, ", "), USE.NAMES = FALSE)
    cache$terms <- list(terms = terms, parameters = parameters, names = names)
  }
  cache$terms
}

term_parameters <- function(row) {
  tables <- term_tables()
  all <- tables$parameters
  is_own <- all$kind == tables$terms$kind[row] & all$term == tables$terms$name[row]
  new_frame(lapply(all[setdiff(names(all), c("kind", "term"))], `[`, is_own))
}

# The rows of the terms of these kinds that go by `name`.
term_rows <- function(name, kinds) {
  tables <- term_tables()
  # Not tolower(), which a Turkish locale would change for the letter I.
  plain <- function(x) chartr("A-Z", "a-z", gsub("[ _-]", "", name_key(x)))
  is_named <- plain(unlist(tables$names)) == plain(name)
  rows <- unique(rep(seq_along(tables$names), lengths(tables$names))[is_named])
  rows[tables$terms$kind[rows] %in% kinds]
}

known_term_rows <- function(name, kinds, argument) {
  rows <- term_rows(name, kinds)
  if (length(rows) == 0) {
    message <- sprintf("Unknown term %s in `%s`.", quoted(shortened(name, 60)), argument)
    stop_trophos("name", message, term_hints(name, kinds))
  }
  rows
}

term_hints <- function(name, kinds) {
  tables <- term_tables()
  other_kinds <- unique(tables$terms$kind[term_rows(name, tables$terms$kind)])
  c(
    if (length(other_kinds) > 0) {
      sprintf("It is a term of the kind %s.", listed(ticked(other_kinds), last = "or"))
    } else {
      suggest_name(name, unlist(tables$names[tables$terms$kind %in% kinds]))
    },
    sprintf("model_terms(%s) lists the terms.", if (length(kinds) == 1) quoted(kinds) else "")
  )
}

# One term by any of its names: its own `name`, its `formula` in N and P, and its table of
# `parameters` (name, default, lower, upper, unit, description), as process_model() takes it.
find_term <- function(name, kind, argument = kind) {
  row <- known_term_rows(check_string(name, argument), kind, argument)
  terms <- term_tables()$terms
  list(name = terms$name[row], formula = terms$formula[row], parameters = term_parameters(row))
}

# The engine's value of a formula at each pair of `prey` and `predators`.
evaluate_term <- function(formula, parameters, prey, predators) {
  model <- process_model(c(N = 0, P = 0), parameters, data.frame(rate = formula, N = 1))
  states <- rbind(prey, predators)
  times <- numeric(ncol(states))
  evaluate_model(compiled(model), "outputs", model_inputs(model), times, states)[1, ]
}

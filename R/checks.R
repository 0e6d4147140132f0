# Checks of arguments. Each returns its argument, or stops with a trophos_error_argument.

stop_argument <- function(name, expected, x, hints = NULL) {
  message <- sprintf("`%s` must be %s, not %s.", name, expected, described(x))
  stop_trophos("argument", message, hints)
}

check_flag <- function(x, name = deparse(substitute(x))) {
  if (!is.logical(x) || length(x) != 1 || is.na(x)) stop_argument(name, "TRUE or FALSE", x)
  x
}

is_number <- function(x) is.numeric(x) && length(x) == 1 && !is.na(x)

# `above` excludes its bound; `min` and `max` include theirs. Inf passes only with `max = Inf`.
check_number <- function(x, min = -Inf, max = .Machine$double.xmax, above = -Inf, whole = FALSE,
                         name = deparse(substitute(x))) {
  if (is_number(x) && x >= min && x <= max && x > above && (!whole || x == round(x))) {
    return(as.numeric(x))
  }
  bounds <- c(
    if (above > -Inf) paste("above", above),
    if (min > -Inf) paste("of at least", min),
    if (max < .Machine$double.xmax) paste("up to", format(max, big.mark = ","))
  )
  kind <- if (whole) "a whole number" else "a number"
  stop_argument(name, paste(c(kind, bounds), collapse = " "), x)
}

check_string <- function(x, name = deparse(substitute(x))) {
  if (!is.character(x) || length(x) != 1 || is.na(x)) stop_argument(name, "a string", x)
  x
}

# As match.arg(), the whole vector of choices stands for the first; but no part of a name will do.
check_choice <- function(x, choices, name = deparse(substitute(x))) {
  if (is.character(x) && length(x) == 1 && x %in% choices) {
    return(x)
  }
  if (identical(x, choices)) {
    return(choices[1])
  }
  stop_argument(
    name, listed(quoted(choices), most = 30, last = "or"), x,
    if (is.character(x) && length(x) == 1) suggest_name(x, choices)
  )
}

check_class <- function(x, class, made_by, name = deparse(substitute(x))) {
  if (!inherits(x, class)) stop_argument(name, paste("a result of", made_by), x)
  x
}

# The positions of `x` among `known`. `kind` is what they name, as in "a variable".
match_names <- function(x, known, kind, argument) {
  if (!is.character(x)) stop_argument(argument, "a character vector of names", x)
  at <- match(x, known)
  if (anyNA(at)) at <- match(name_key(x), name_key(known))
  if (anyNA(at)) {
    unknown <- unique(x[is.na(at)])
    stop_trophos(
      "name",
      sprintf("Unknown name %s in `%s`: it is not %s.", listed(ticked(unknown)), argument, kind),
      unlist(lapply(utils::head(unknown, 8), suggest_name, known))
    )
  }
  at
}

check_unique_names <- function(x, argument) {
  given <- names(x)
  if (length(x) > 0 && (is.null(given) || anyNA(given) || !all(nzchar(given)))) {
    stop_trophos("argument", sprintf("Each element of `%s` needs a name.", argument))
  }
  if (anyDuplicated(given)) {
    twice <- listed(ticked(unique(given[duplicated(given)])))
    stop_trophos("argument", sprintf("`%s` names %s more than once.", argument, twice))
  }
  x
}

# For methods whose generic has `...`: a misspelt argument must not pass in silence.
check_dots_empty <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  given <- ...names()[1] %||% ""
  known <- method_arguments(sys.function(sys.parent()))
  if (is.na(given) || !nzchar(given)) stop_trophos("argument", "There is one argument too many.")
  stop_trophos("argument", sprintf("Unknown argument `%s`.", given), suggest_name(given, known))
}

check_choices <- function(x, choices, name = deparse(substitute(x))) {
  if (!is.character(x) || length(x) == 0) stop_argument(name, "a character vector", x)
  unique(vapply(x, check_choice, "", choices, name, USE.NAMES = FALSE))
}

check_level <- function(level, name = "level") {
  if (!is_number(level) || level <= 0 || level >= 1) stop_argument(name, "between 0 and 1", level)
  level
}

check_range <- function(range, name = deparse(substitute(range))) {
  if (!is.numeric(range) || length(range) != 2 || !all(is.finite(range)) || range[1] == range[2]) {
    stop_argument(name, "two different finite numbers", range)
  }
  sort(as.numeric(range))
}

need_packages <- function(packages, purpose) {
  absent <- packages[!vapply(packages, requireNamespace, NA, quietly = TRUE)]
  if (length(absent) > 0) {
    stop_trophos(
      "package", sprintf(
        "%s needs %s, which %s not installed.", purpose, listed(absent),
        if (length(absent) > 1) "are" else "is"
      ),
      sprintf("Run `install.packages(c(%s))`.", toString(quoted(absent)))
    )
  }
}

# `what` is a stored thing, as in "The fit", and `most` the version that is written today.
check_format_version <- function(version, most, what) {
  if (!isTRUE(version %in% seq_len(most))) {
    stop_trophos("version", sprintf(
      "%s has format version %s, and this trophos reads up to %d.", what, format(version[1]), most
    ), "Update trophos.")
  }
}

# `log` as users give it: TRUE stands for `when_true`.
check_log <- function(log, when_true = "y") {
  if (isTRUE(log)) when_true else if (isFALSE(log)) "" else check_choice(log, c("", "x", "y", "xy"))
}

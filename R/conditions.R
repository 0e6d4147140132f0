# Errors, warnings and messages. Their text is pasted, never interpolated, as it quotes users.

# `kind` gives the class trophos_error_<kind>; `hints` are further lines; `...` are fields.
stop_trophos <- function(kind, message, hints = NULL, ...) {
  # R would cut a long list of problems short.
  old <- options(warning.length = 8170)
  on.exit(options(old))
  stop(new_condition("error", kind, message, hints, ...))
}

warn_trophos <- function(kind, message, hints = NULL, ...) {
  warning(new_condition("warning", kind, message, hints, ...))
}

message_trophos <- function(kind, message, hints = NULL) {
  text <- paste0(c(message, hint_lines(hints)), "\n", collapse = "")
  classes <- c(paste0("trophos_message", c(paste0("_", kind), "")), "message", "condition")
  message(structure(list(message = text, call = NULL), class = classes))
}

new_condition <- function(type, kind, message, hints, ...) {
  text <- paste(c("", paste("!", message), hint_lines(hints)), collapse = "\n")
  structure(
    list(message = text, call = entry_call(), ...),
    class = c(paste0("trophos_", type, c(paste0("_", kind), "")), type, "condition")
  )
}

hint_lines <- function(hints) if (length(hints) > 0) paste("i", hints)

# The call by which the user's code entered the package, without its arguments.
entry_call <- function() {
  name <- sys.call(entry_frame())[[1]]
  if (is.language(name)) as.call(list(name))
}

entry_frame <- function() {
  parents <- sys.parents()
  package <- topenv(environment(entry_frame))
  entry <- NULL
  frame <- sys.nframe()
  while (frame > 0) {
    home <- environment(sys.function(frame))
    if (!is.null(home) && identical(topenv(home), package)) entry <- frame
    frame <- if (parents[frame] < frame) parents[frame] else 0
  }
  entry
}

# Gives the engine's size limits and failed allocations a class of ours.
with_engine <- function(call) {
  withCallingHandlers(call, "C++Error" = function(error) {
    out_of_memory <- inherits(error, "std::bad_alloc")
    stop_trophos(
      if (out_of_memory || inherits(error, "std::length_error")) "limit" else "engine",
      if (out_of_memory) "The engine ran out of memory." else conditionMessage(error)
    )
  })
}

nearest_name <- function(name, candidates) {
  candidates <- candidates[!is.na(candidates)]
  if (length(candidates) == 0 || is.na(name)) {
    return(NA_character_)
  }
  name <- substr(name, 1, 100)
  distance <- utils::adist(name, candidates, ignore.case = TRUE) +
    utils::adist(name, candidates) / 1000
  distance[is_begun_by(candidates, name)] <- pmin(distance[is_begun_by(candidates, name)], 1.5)
  candidates[which.min(distance)]
}

# As "Algae (cells/mL)" is by "algae".
is_begun_by <- function(x, name) nchar(name) >= 3 & startsWith(tolower(x), tolower(name)) %in% TRUE

# A hint that names the candidate nearest to `name`, or NULL if there is none.
suggest_name <- function(name, candidates) {
  nearest <- nearest_name(name, candidates)
  if (is.na(nearest)) {
    return(NULL)
  }
  is_close <- is_likely_slip(name, nearest, nchar(name) / 2)
  sprintf(if (is_close) "Did you mean %s?" else "The nearest name is %s.", ticked(nearest))
}

# As suggest_name(), where `name` may as well be a new one: NULL unless a slip is likely.
suggest_likely_name <- function(name, candidates) {
  nearest <- nearest_name(name, candidates)
  if (!is.na(nearest) && is_likely_slip(name, nearest, (nchar(name) + 1) / 4)) {
    sprintf("Did you mean %s?", ticked(nearest))
  }
}

# One other letter in a name of one or two makes another name, as `h` is no slip for `N`.
is_likely_slip <- function(name, meant, most_edits) {
  edits <- utils::adist(name, meant, ignore.case = TRUE)[1]
  sorted <- function(x) sort(strsplit(tolower(x), "")[[1]])
  edits == 0 || is_begun_by(meant, name) || (edits <= most_edits && nchar(name) > 2) ||
    (edits <= 2 && identical(sorted(name), sorted(meant))) ||
    (edits == 1 && nchar(meant) == 3 && nchar(name) == 2)
}

ticked <- function(x) paste0("`", x, "`")

quoted <- function(x) paste0("\"", x, "\"")

# "a, b and c", with a count in place of what is past `most`.
listed <- function(x, most = 8, last = "and") {
  if (length(x) > most) x <- c(x[seq_len(most - 1)], paste(counted(length(x) - most + 1), "more"))
  if (length(x) < 2) x else paste(toString(x[-length(x)]), last, x[length(x)])
}

# "1,000" or, with a noun, "1 row" and "2 rows".
counted <- function(n, noun = NULL, plural = paste0(noun, "s")) {
  number <- format(n, big.mark = ",", scientific = FALSE, trim = TRUE, decimal.mark = ".")
  if (is.null(noun)) number else paste(number, ifelse(n == 1, noun, plural))
}

shortened <- function(text, most = 160) {
  text <- gsub("\\s+", " ", text)
  ifelse(nchar(text) > most, paste0(substr(text, 1, most - 3), "..."), text)
}

# What an argument was, for "must be ..., not ...".
described <- function(x) {
  if (is.null(x)) {
    "NULL"
  } else if (is.object(x) || !is.atomic(x)) {
    paste("an object of class", class(x)[1])
  } else if (length(x) != 1) {
    sprintf("a %s vector of length %d", mode(x), length(x))
  } else if (is.character(x) && !is.na(x)) {
    quoted(shortened(x, 60))
  } else {
    format(x)
  }
}

# From a cell's text to an expression. Parsing runs nothing.

# The expression in a cell, or a parse_failure that says why there is none.
parse_cell <- function(text) {
  size <- nchar(text, "bytes")
  if (size > model_limits$characters) {
    most <- counted(model_limits$characters, "character")
    return(parse_failure(paste("it is longer than", most), "limit"))
  }
  parsed <- parse_code(gsub("\r\n?", "\n", name_key(text), perl = TRUE))
  if (inherits(parsed, "parse_failure")) {
    parsed
  } else if (length(parsed) != 1) {
    parse_failure(sprintf("it holds %d expressions and not one", length(parsed)))
  } else if (size > model_limits$nesting && nesting_depth(parsed[[1]]) > model_limits$nesting) {
    nesting_failure()
  } else {
    parsed[[1]]
  }
}

parse_failure <- function(reason, kind = "model", line = NA) {
  structure(reason, kind = kind, line = line, class = "parse_failure")
}

nesting_failure <- function() {
  parse_failure(paste("it has more than", model_limits$nesting, "levels of nesting"), "limit")
}

parse_code <- function(code) {
  parsed <- parse_at_once(code)
  if (is_too_deep_for_r(parsed)) parse_in_pieces(code) else parsed
}

parse_at_once <- function(code) {
  tryCatch(suppressWarnings(parse(text = code, keep.source = FALSE)), error = function(error) {
    reason <- sub("^<text>:[0-9:]+ *", "", sub("\n.*", "", conditionMessage(error)))
    exhausted <- c("contextstack", gettext("out of memory while parsing", domain = "R"))
    if (any(vapply(exhausted, grepl, NA, reason, fixed = TRUE))) {
      parse_failure("it has more levels of nesting than R's parser can read", "limit")
    } else {
      parse_failure(reason, line = captured("^<text>:([0-9]+):", conditionMessage(error))[1])
    }
  })
}

is_too_deep_for_r <- function(parsed) identical(attr(parsed, "kind"), "limit")

name_pattern <- "[A-Za-z.][\\w.]*|`(?:[^`\\\\]|\\\\.)*+`"
number_pattern <- "0[xX][[:xdigit:]]+|(?:\\d+[.]?\\d*|[.]\\d+)(?:[eE][-+]?\\d+)?"
keywords <- c("if", "else", "function", "for", "while", "repeat", "in")

# Numbers, names, strings, comments, runs of space and single signs, which together are `code`.
code_tokens <- function(code) {
  pattern <- paste(
    number_pattern, name_pattern, "\"(?:[^\"\\\\]|\\\\.)*+\"", "'(?:[^'\\\\]|\\\\.)*+'", "#.*",
    "%[^%\\s]*%", "\\s+", "[<>=!]=", "\\S", sep = "|"
  )
  regmatches(code, gregexpr(pattern, code, perl = TRUE))[[1]]
}

is_token <- function(tokens, pattern) grepl(sprintf("^(?:%s)$", pattern), tokens, perl = TRUE)

# R's parser holds only 50 open brackets. So each call and each group in brackets is parsed by
# itself, with a name in the place of each one within it.
parse_in_pieces <- function(code) {
  tokens <- code_tokens(paste(code, collapse = "\n"))
  depth <- cumsum(tokens %in% c("(", "{", "[")) - cumsum(tokens %in% c(")", "}", "]"))
  # Some brackets are no level of nesting, such as those of return().
  if (max(depth) > 2 * model_limits$nesting) {
    return(nesting_failure())
  }
  if (min(depth) < 0 || depth[length(depth)] != 0) {
    return(parse_failure("its brackets do not match"))
  }
  pieces <- code_pieces(tokens, depth)
  names <- paste0(".piece", seq_along(pieces$text))
  parsed <- list()
  for (k in rev(seq_along(names))) {
    piece <- parse_at_once(pieces$text[k])
    if (inherits(piece, "parse_failure")) {
      return(parse_failure(c(piece), attr(piece, "kind")))
    }
    inner <- stats::setNames(parsed[pieces$inner[[k]]], names[pieces$inner[[k]]])
    piece <- lapply(piece, with_pieces, inner)
    if (k > 1) parsed[k] <- piece
  }
  piece
}

# The `text` of each piece, the whole first, and the numbers of the pieces that are `inner` to it.
code_pieces <- function(tokens, depth) {
  solid <- which(!is_token(tokens, "[ \\t]+"))
  opens <- which(tokens %in% c("(", "{"))
  before <- c(1, solid)[match(opens, solid)]
  is_round <- tokens[opens] == "("
  is_call <- is_round & is_token(tokens[before], name_pattern) & tokens[before] != "else"
  is_piece <- !(is_round & tokens[before] %in% setdiff(keywords, "else"))
  starts <- seq_along(tokens) %in% ifelse(is_call, before, opens)[is_piece]
  text <- list(character())
  inner <- list(integer())
  open <- 1L
  level <- -1L
  for (k in seq_along(tokens)) {
    if (starts[k]) {
      new <- length(text) + 1L
      text[[open[1]]][length(text[[open[1]]]) + 1] <- sprintf(" .piece%d ", new)
      inner[[open[1]]][length(inner[[open[1]]]) + 1] <- new
      text[[new]] <- character()
      inner[[new]] <- integer()
      open <- c(new, open)
      level <- c(c(0L, depth)[k], level)
    }
    text[[open[1]]][length(text[[open[1]]]) + 1] <- tokens[k]
    if (depth[k] == level[1] && tokens[k] %in% c(")", "}", "]")) {
      open <- open[-1]
      level <- level[-1]
    }
  }
  list(text = vapply(text, paste, "", collapse = ""), inner = inner)
}

# substitute() does not reach the defaults of a function's arguments.
with_pieces <- function(expr, pieces) {
  if (is_call_to(expr, c("<-", "=")) && is_call_to(expr[[3]], "function")) {
    expr[[3]] <- with_pieces(expr[[3]], pieces)
    return(expr)
  }
  if (is_call_to(expr, "function") && length(expr[[2]]) > 0) {
    given <- has_default(expr[[2]])
    expr[[2]] <- as.pairlist(replace(
      as.list(expr[[2]]), given, lapply(as.list(expr[[2]])[given], with_pieces, pieces)
    ))
  }
  do.call(substitute, list(expr, pieces))
}

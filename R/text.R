# Users' text: its encoding, its numbers, and the form in which R's parser gets it.

as_text <- function(x) {
  x <- if (is.numeric(x)) number_text(x) else as.character(x)
  if (!l10n_info()[["Latin-1"]]) {
    unmarked <- which(Encoding(x) == "unknown" & !is_ascii(x) & validUTF8(x))
    if (length(unmarked) > 0) Encoding(x[unmarked]) <- "UTF-8"
  }
  enc2utf8(x)
}

is_ascii <- function(x) !grepl("[^\001-\177]", x, useBytes = TRUE, perl = TRUE)

# The shortest text that reads back as the same number.
number_text <- function(x) {
  x <- as.numeric(x)
  distinct <- unique(x)
  text <- sprintf("%.15g", distinct)
  text[is.na(distinct) & !is.nan(distinct)] <- NA
  for (digits in 16:17) {
    inexact <- which(as.numeric(text) != distinct)
    text[inexact] <- sprintf("%.*g", digits, distinct[inexact])
  }
  text[match(x, distinct)]
}

# Cells as text without surrounding space; an empty one is NA.
cell_text <- function(x) {
  text <- as_text(x)
  distinct <- unique(text)
  trimmed <- trimws(distinct, whitespace = "[\\h\\v]")
  trimmed[!nzchar(trimmed)] <- NA
  trimmed[match(text, distinct)]
}

# Names and expressions in ASCII, so that they parse and compare alike in every locale. Signs that
# come from pasting become the ones that were meant, and the two kinds of mu become one.
name_key <- function(text) {
  other <- which(!is_ascii(text))
  if (length(other) == 0 && is.character(text)) {
    return(text)
  }
  text[other] <- vapply(as_text(text[other]), function(one) {
    codes <- utf8ToInt(one)
    meant <- match(codes, c(0x2212, 0x2013, 0xd7, 0xb7, 0x22c5, 0xa0, 0x2009, 0x202f, 0x3bc))
    codes[!is.na(meant)] <- c(45L, 45L, 42L, 42L, 42L, 32L, 32L, 32L, 0xb5L)[meant[!is.na(meant)]]
    paste(ifelse(codes < 128, intToUtf8(codes, TRUE), sprintf("U.%05x.", codes)), collapse = "")
  }, "", USE.NAMES = FALSE)
  text
}

key_text <- function(key) {
  found <- gregexpr("U[.][0-9a-f]{5}[.]", key)
  regmatches(key, found) <- lapply(regmatches(key, found), function(codes) {
    intToUtf8(strtoi(substr(codes, 3, 7), 16L), multiple = TRUE)
  })
  key
}

# The groups of `pattern` as the columns of a matrix, with a row of NA where it does not match.
captured <- function(pattern, text) {
  found <- regexpr(pattern, text, perl = TRUE)
  start <- attr(found, "capture.start")
  parts <- substring(text, start, start + attr(found, "capture.length") - 1)
  parts <- matrix(parts, length(text), ncol(start))
  parts[is.na(found) | found < 0, ] <- NA
  parts
}

each_distinct <- function(x, convert) {
  distinct <- unique(x)
  convert(distinct)[match(x, distinct)]
}

# NA for all else. as.numeric() alone would read "1e" and "1d5" too.
plain_numbers <- function(text) {
  is_plain <- grepl("^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$", text)
  replace(rep(NA_real_, length(text)), is_plain, as.numeric(text[is_plain]))
}

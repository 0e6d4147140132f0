# Numbers as people type them.

is_missing_text <- function(text) {
  pattern <- "^(na|n/a|n[.]a[.]?|nan|null|none|missing|<na>|[?.]|[-\u2013\u2014\u2212]+)$"
  is.na(text) | grepl(pattern, text, ignore.case = TRUE, perl = TRUE)
}

# Pasted signs, and wide and raised digits, in ASCII.
ascii_number <- function(text) {
  other <- which(!is_ascii(text))
  raised <- "\u207b\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
  text[other] <- gsub(sprintf("(?<=10)(?=[%s])", raised), "^", text[other], perl = TRUE)
  from <- c(
    0x2212, 0x2010:0x2013, 0xff0d, 0xa0, 0x2009, 0x202f, 0x2019, 0xd7, 0xb7, 0xff0e, 0xff0c,
    0xff10:0xff19, utf8ToInt(raised)
  )
  to <- utf8ToInt("------   '**.,0123456789-0123456789")
  text[other] <- vapply(text[other], function(one) {
    codes <- utf8ToInt(one)
    at <- match(codes, from)
    # A raised digit alone is a footnote or a power, and no digit of the number.
    if (!grepl("^", one, fixed = TRUE)) at[codes %in% utf8ToInt(raised)] <- NA
    intToUtf8(ifelse(is.na(at), codes, to[at]))
  }, "", USE.NAMES = FALSE)
  text
}

# Each cell as a plain number's text if the decimal mark is a `point`, and if it is a `comma`; NA
# where it is no number in that way.
number_readings <- function(text, powers = TRUE) {
  shape <- function(mark, group) {
    sprintf(
      "^[-+]?(?:(?:\\d+[%s]?\\d*|[%s]\\d+)(?:[eE][-+]?\\d+)?|%s(?:[%s]\\d*)?)$", mark, mark,
      sprintf("[1-9]\\d{0,2}([%s '])\\d{3}(?:\\1\\d{3})*", group), mark
    )
  }
  point <- comma <- rep(NA_character_, length(text))
  is_plain <- grepl("^-?\\d+(?:[.]\\d+)?(?:[eE][-+]?\\d+)?$", text, perl = TRUE, useBytes = TRUE)
  point[is_plain] <- text[is_plain]
  is_whole <- is_plain & !grepl(".", text, fixed = TRUE, useBytes = TRUE)
  comma[is_whole] <- text[is_whole]
  may_be_grouped <- is_plain & !is_whole & nchar(text, "bytes") <= 8
  may_be_grouped[may_be_grouped] <- grepl(
    "^-?[1-9]\\d{0,2}[.]\\d{3}$", text[may_be_grouped], perl = TRUE, useBytes = TRUE
  )
  open <- which((!is_plain & !is.na(text)) | may_be_grouped)
  rest <- ascii_number(text[open])
  if (powers) rest <- sub("(?<=\\d) ?[*x] ?10\\^([-+]?\\d+)$", "e\\1", rest, perl = TRUE)
  fits <- grepl(shape(".", ","), rest, perl = TRUE)
  point[open[fits]] <- gsub("[, ']", "", rest[fits], perl = TRUE)
  fits <- grepl(shape(",", "."), rest, perl = TRUE)
  comma[open[fits]] <- sub(",", ".", gsub("[. ']", "", rest[fits], perl = TRUE), fixed = TRUE)
  list(point = point, comma = comma, text = text)
}

is_number_text <- function(text) {
  readings <- number_readings(text)
  !is.na(readings$point) | !is.na(readings$comma)
}

# The decimal marks that these cells show beyond doubt.
shown_marks <- function(readings) {
  point <- is.na(readings$point)
  comma <- is.na(readings$comma)
  c(".", ",")[c(any(comma & !point), any(point & !comma))]
}

# One reading of each cell of a column. `marks` are those shown in the whole file.
settle_numbers <- function(readings, marks, table, column, options) {
  text <- readings$point
  text[is.na(text)] <- readings$comma[is.na(text)]
  open <- which(readings$point != readings$comma)
  if (length(open) == 0) {
    return(text)
  }
  if (length(marks) == 2 && length(shown_marks(readings)) == 1) marks <- shown_marks(readings)
  mark <- options$decimal %||% if (length(marks) == 1) marks
  if (is.null(mark) && length(marks) == 0 && is_usual_point(readings, open, table)) mark <- "."
  if (is.null(mark)) {
    first <- open[1]
    stop_ambiguous(
      "decimal",
      sprintf(
        "%s may be %s or %s, and nothing else in the file decides.", quoted(readings$text[first]),
        number_text(readings$point[first]), number_text(readings$comma[first])
      ),
      c(
        cell_address(table, first, column),
        "Give `decimal = \".\"` for the first, or `decimal = \",\"` for the second."
      )
    )
  }
  replace(text, open, readings[[if (mark == ".") "point" else "comma"]][open])
}

# Whether 1.234 can be taken as R takes it. Semicolons hint at decimal commas. So does 1.250 beside
# 250: who pads decimals with zeros would have written 250.000.
is_usual_point <- function(readings, open, table) {
  text <- readings$text
  if (table$sep == ";" || any(grepl(",", text[open], fixed = TRUE))) {
    return(FALSE)
  }
  table$sep %in% c(",", "|") || isTRUE(table$is_ours) ||
    !(any(endsWith(text[open], "0")) && any(grepl("^[1-9][0-9]{1,2}$", text)))
}

# What a column says about time, by its name and by its cells.

unit_words <- c(
  seconds = "s|secs?|seconds?", minutes = "mins?|minutes?", hours = "h|hrs?|hours?",
  days = "d|days?", weeks = "wks?|weeks?", months = "months?", years = "yrs?|years?"
)

# For each word, its `usual` spellings and `other` ones.
time_words <- list(
  doy = c(
    usual = "doy|day_of_year",
    other = "day_?of_?(the_)?year|julian(_?(day|date))?|[jy]_?day|year_?day|daynum|ordinal_day"
  ),
  date = c(
    usual = "dates?|datum|fecha|date_?time|time_?stamp",
    other = "date[_/&]+(and_)?time|year[_/]?month|month[_/]?year|yyyy_?mm(_?dd)?"
  ),
  point = c(usual = "time_?point", other = "time_?points|time_?step|elapsed|t"),
  time = c(usual = "times?|zeit|temps|tiempo", other = "time_of_day|uhrzeit|heure|hora|hhmm"),
  year = c(usual = "years?", other = "yr|yyyy|year4|jahr|annee"),
  month = c(usual = "months?", other = "mo|mon|mth|monat|mois|mes"),
  week = c(usual = "weeks?", other = "wk|woche|semaine|semana"),
  day = c(usual = "days?", other = "day_of_month|dy|dd|jours?|dias?"),
  hour = c(usual = "hours?", other = "hrs?|hh|stunden?"),
  minute = c(usual = "minutes?", other = "mins"),
  second = c(usual = "seconds?", other = "secs?")
)

any_of <- function(patterns) paste0("(?:", paste(patterns, collapse = "|"), ")")

# The name of the first of the `patterns` that matches all of each text, or NA.
first_match <- function(text, patterns, before = "", after = "") {
  found <- rep(NA_character_, length(text))
  for (name in rev(names(patterns))) {
    pattern <- paste0("^", before, "(?:", patterns[[name]], ")", after, "$")
    found[grepl(pattern, text, perl = TRUE)] <- name
  }
  found
}

name_tokens <- function(text) {
  header_key(gsub("(?<=[a-z])(?=[A-Z])|[,:#()[\\]]", " ", text, perl = TRUE))
}

# For each name, the `word` of time in it, the `unit` that it states, and its `rank`:
#   4  `time` itself
#   3  another usual name, such as `date` or `Day`
#   2  a variant of one, such as `Day number`, `yr` or `t`
#   1  a name that may mean something else, such as `T` or `generation time`
#   0  no name of a time
time_names <- function(names) {
  names <- substr(names, 1, 60)
  whole <- header_key(sub("^#+ *", "", names))
  key <- sub("_?[([].*[])]$", "", whole)
  tokens <- gsub("^_|_$", "", name_tokens(names))
  units <- any_of(unit_words)
  usual <- vapply(time_words, `[[`, "", "usual")
  usual[["point"]] <- paste0(usual[["point"]], "|t_", units)
  every <- vapply(time_words, paste, "", collapse = "|")
  by_rank <- list(
    first_match(tokens, every, "(?:.*_)?", "\\d*(?:_.*)?"),
    first_match(
      key, every, "(?:(?:sampl(?:e|ing)|elapsed|collection|local|clock)_?)?",
      sprintf("(?:_?(?:number|num|no|nr|#|elapsed|sampled|collected|utc)|_(?:in_)?%s)?_?", units)
    ),
    first_match(key, usual[names(usual) != "time"], "(?:sampl(?:e|ing)_)?"),
    first_match(key, usual["time"], "(?:elapsed_)?", sprintf("(?:_(?:in_)?%s)?", units))
  )
  word <- rep(NA_character_, length(names))
  rank <- numeric(length(names))
  for (k in seq_along(by_rank)) {
    is_found <- !is.na(by_rank[[k]])
    word[is_found] <- by_rank[[k]][is_found]
    rank[is_found] <- k
  }
  unit <- first_match(tokens, unit_words, ".+_")
  unit[!word %in% c("time", "point")] <- NA
  is_t <- key %in% "t" & is.na(unit)
  rank[is_t & grepl("T", names, fixed = TRUE)] <- 1
  rank[is_t & grepl("^t_?[([].*(u_000b0_|deg|\\b[cfk]\\b)", whole)] <- 0
  list(word = word, unit = unit, rank = rank)
}

# Whether each cell starts as a number, a date or a time does.
may_be_time <- function(text) {
  may_be <- grepl("^[-+.,]?[0-9]", text, perl = TRUE, useBytes = TRUE)
  open <- which(!may_be & !is.na(text))
  month <- any_of(month_spellings)
  may_be[open] <- grepl(paste0(
    "(?i)^\u2212[0-9]|^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +)?", month, "[-/., ']*[0-9]|",
    "^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* +[0-9]|^", month, "[.]?$|^", any_of(unit_words),
    "[ _]?[0-9.]+$"
  ), text[open], perl = TRUE)
  may_be
}

# Up to 100 cells from all over a column, as text.
sampled_cells <- function(table, column) {
  rows <- which(!is.na(table$text[, column]))
  rows <- rows[unique(round(seq(1, length(rows), length.out = min(100, length(rows)))))]
  column_strings(grid_part(table, rows), column)
}

# The numbers of a column, roughly: the decimal mark is not yet settled.
rough_numbers <- function(table, column) {
  numbers <- suppressWarnings(as.numeric(chartr(",", ".", table$text[, column])))
  typed <- table$number[, column]
  replace(numbers, which(!is.na(typed)), typed[!is.na(typed)])
}

# What a column holds: "date", "clock" (9:30 or 36:00), "elapsed", or the word for a part of a date
# or time such as "year". NA is for a column of text.
time_role <- function(table, column, word, unit) {
  cells <- sampled_cells(table, column)
  mostly <- function(holds) length(holds) > 0 && mean(holds) >= 0.5
  if (!is.na(column_unit(table, column))) {
    "elapsed"
  } else if (mostly(is_number_text(cells))) {
    numbers <- plain_numbers(cells)
    is_date <- is.na(unit) && (!is.null(packed_dates(numbers)) || are_mostly_dates(numbers)) ||
      (is_date_header(table$header[column]) && word %in% c("date", NA) && is_date_number(numbers))
    if (is_date) "date" else if (word %in% c("time", "point", "date", NA)) "elapsed" else word
  } else if (mostly(!is.na(clock_seconds(cells)))) {
    "clock"
  } else if (mostly(!is.na(month_number(cells)))) {
    "month"
  } else if (mostly(!is.na(times_with_units(cells)$unit))) {
    if (word %in% "day") "day" else "elapsed"
  } else if (mostly(may_be_time(cells))) {
    "date"
  } else {
    NA_character_
  }
}

# time_names() of a table's columns, with the `role` of those that have a rank or are `given`.
time_roles <- function(table, given = integer()) {
  roles <- with_short_parts(time_names(table$header), header_key(table$header))
  # A column without such a name shows itself by its dates.
  if (all(roles$rank < 2) && length(given) == 0) {
    roles$rank[is_date_cell(drop(grid_strings(grid_part(table, 1))))] <- 1
  }
  units <- column_unit(table, seq_along(table$header))
  roles$unit[!is.na(units)] <- units[!is.na(units)]
  roles$role <- rep(NA_character_, length(roles$rank))
  for (column in union(which(roles$rank > 0), given)) {
    roles$role[column] <- time_role(table, column, roles$word[column], roles$unit[column])
  }
  roles
}

# `YY` and `MM` are parts of a time only by their neighbours: `mm` is also rain.
with_short_parts <- function(roles, keys) {
  word <- replace(roles$word, roles$rank < 2, NA)
  word[keys %in% c("y", "yy")] <- "year"
  before <- function(x) c(NA, x[-length(x)])
  after <- function(x) c(x[-1], NA)
  is_month <- keys %in% c("m", "mm") &
    paste(before(word), after(word)) %in% c("year day", "day year")
  is_minute <- keys %in% "mm" & before(keys) %in% "hh"
  is_year <- word %in% "year" & (before(is_month) | after(is_month)) %in% TRUE
  roles$word[is_year] <- "year"
  roles$word[is_month] <- "month"
  roles$word[is_minute] <- "minute"
  is_part <- is_year | is_month | is_minute
  roles$rank[is_part] <- pmax(2, roles$rank[is_part])
  roles
}

is_date_header <- function(header) grepl("date|datum|fecha", header_key(header))

# The unit of a column that was a difftime, or NA.
column_unit <- function(table, column) unname(c(table$units, "")[table$header[column]])

# The `number` and the `unit` of cells such as "24 h" and "Day 3".
times_with_units <- function(text) {
  number <- "(-?[0-9]+(?:[.][0-9]+)?)"
  parts <- captured(sprintf("^(?:%s ?([a-z]+)|([a-z]+)[ _]?%s)$", number, number), tolower(text))
  unit <- first_match(paste0(parts[, 2], parts[, 3]), unit_words)
  # S1 and H2 are names of samples.
  unit[parts[, 3] %in% c("s", "h")] <- NA
  number <- plain_numbers(paste0(parts[, 1], parts[, 4]))
  list(number = replace(number, is.na(unit), NA), unit = unit)
}

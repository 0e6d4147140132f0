# Turns a user's data frame into a table with one row for each observed cell.

# Which column observes which variable or definition, and the model with a definition for each
# expression that `observe` names.
match_columns <- function(model, data, observe, by) {
  compiled <- compiled(model)
  if (!is.null(observe) && (!is.character(observe) || !all(nzchar(names(observe) %||% "")))) {
    stop_argument("observe", "a character vector of columns, named by variable", observe)
  }
  known <- c(compiled$variables, compiled$definitions)
  given <- as.character(names(observe))
  if (!all(observe %in% names(data)) && all(observe %in% known, given %in% names(data))) {
    stop_trophos("argument", "`observe` is the wrong way round.", sprintf(
      "Name each column by its variable, as in `c(%s = \"%s\")`.", observe[1], given[1]
    ))
  }
  is_sum <- !name_key(given) %in% name_key(known) & grepl("[-+*/^(]", given)
  if (any(is_sum)) {
    model <- with_definitions(model, unique(given[is_sum]))
    known <- c(compiled$variables, compiled(model)$definitions)
  }
  named <- match_names(given, known, "a variable or a definition", "observe")
  is_used <- !is.na(observe)
  columns <- as.character(observe[is_used])
  mapped <- match_names(columns, names(data), "a column of `data`", "observe")
  others <- setdiff(seq_along(data), c(mapped, match(c("time", by), names(data))))
  alike <- match(name_key(names(data)[others]), name_key(known))
  is_alike <- !is.na(alike) & !alike %in% named
  channel <- c(named[is_used], alike[is_alike])
  column <- names(data)[c(mapped, others[is_alike])]
  check_columns_found(column, names(data)[others[is.na(alike)]], known[-c(channel, named)], known)
  list(model = model, columns = new_frame(list(
    column = column, quantity = known[channel], channel = channel
  )))
}

with_definitions <- function(model, expressions) {
  old <- as.list(model$definitions %||% list(name = character(), expression = character()))
  definitions <- lapply(old, function(column) c(column, rep(NA, length(expressions))))
  definitions$name <- c(old$name, expressions)
  definitions$expression <- c(old$expression, expressions)
  model$definitions <- new_frame(definitions)
  suppressMessages(suppressWarnings(new_model(model), classes = "trophos_warning"))
}

check_columns_found <- function(found, unmatched, unobserved, known) {
  hint <- "`observe = c(variable = \"column\")` says which column observes which variable."
  if (length(found) == 0) {
    stop_trophos("data", "No column of `data` is named after a variable of the model.", c(
      sprintf("The model has %s.", listed(ticked(known))),
      if (length(unmatched) > 0) sprintf("The data have %s.", listed(ticked(unmatched))), hint
    ))
  }
  if (anyDuplicated(found)) {
    twice <- ticked(found[duplicated(found)][1])
    stop_trophos("data", sprintf("The column %s occurs twice in `data` or `observe`.", twice))
  }
  for (name in unmatched[tolower(trimws(unmatched)) %in% tolower(unobserved)]) {
    warn_trophos(
      "data", sprintf("The column `%s` is not fitted, as no variable has that name.", name),
      c(suggest_name(name, unobserved), hint)
    )
  }
}

stop_rows <- function(message, rows, hints = NULL) {
  rows <- sort(unique(rows))
  where <- paste(if (length(rows) == 1) "row" else "rows", listed(rows))
  stop_trophos("data", sprintf("%s: %s.", message, where), hints, rows = rows)
}

problem_clock <- function(problem) new_clock(problem$origin, problem$time_unit)

shown_problem_clock <- function(problem) if (is_date(time_kind(problem))) problem_clock(problem)

# An example of the times in the data.
time_kind <- function(problem) problem$time_kind %||% problem$origin %||% 0

# Times as the user's data had them.
shown_times <- function(time, problem) {
  from_model_time(time, problem_clock(problem), time_kind(problem))
}

time_column <- function(data, name = "data", clock = NULL) {
  if (!is.data.frame(data) || nrow(data) == 0) stop_argument(name, "a data frame with rows", data)
  time <- data[["time"]]
  if (is.null(time)) {
    nearest <- nearest_name("time", names(data))
    stop_trophos(
      "data", sprintf("`%s` needs a column `time`.", name),
      if (!is.na(nearest)) sprintf("Its nearest column is `%s`.", nearest)
    )
  }
  time <- as_times(time, paste0(name, "$time"), time_zone(clock$origin))
  is_bad <- !is.finite(time)
  if (any(is_bad)) stop_rows("The time is missing or not finite", which(is_bad))
  time
}

# Each row's series, as a position among `labels`.
series_of_rows <- function(data, by, labels) {
  if (is.null(by)) {
    return(rep(1L, nrow(data)))
  }
  match_names(by, names(data), "a column of the data", "by")
  if (anyNA(data[[by]])) stop_rows(sprintf("`%s` is missing", by), which(is.na(data[[by]])))
  match_names(as.character(data[[by]]), as.character(labels), "a series of the fit", by)
}

# A column's values, and for each its side: -1 below a limit, 1 above one, else 0.
values_and_limits <- function(data, column, limit) {
  cells <- data[[column]]
  side <- numeric(nrow(data))
  if (is.character(cells) || is.factor(cells)) {
    text <- cell_text(as.character(cells))
    text[text %in% "NA"] <- NA
    side <- grepl("^>", text) - grepl("^<", text)
    cells <- suppressWarnings(as.numeric(sub("^[<>]", "", text)))
    is_bad <- is.na(cells) & !is.na(text)
    if (any(is_bad)) {
      first <- quoted(shortened(text[is_bad][1], 30))
      message <- sprintf("`%s` has text that is no number, such as %s", column, first)
      stop_rows(message, which(is_bad))
    }
  }
  if (!(is.numeric(cells) || all(is.na(cells))) || NCOL(cells) != 1) {
    stop_argument(paste0("data$", column), "numbers", cells)
  }
  value <- as.numeric(cells)
  for (direction in c(-1, 1)) {
    beyond <- data[[paste0(if (direction < 0) ".below_" else ".above_", column)]]
    rows <- which(!is.na(beyond))
    twice <- rows[!is.na(value[rows])]
    if (length(twice) > 0) stop_rows(sprintf("`%s` has both a value and a limit", column), twice)
    value[rows] <- as.numeric(beyond[rows])
    side[rows] <- direction
  }
  rows <- which(is.infinite(value))
  if (length(rows) > 0) stop_rows(sprintf("`%s` is infinite", column), rows)
  rows <- which(value < limit & side == 0)
  list(value = replace(value, rows, limit), side = replace(side, rows, -1))
}

known_sd <- function(data, sd, quantity, value) {
  column <- if (is.character(sd)) sd[quantity] else NA
  if (is.na(column)) {
    return(rep(NA_real_, nrow(data)))
  }
  known <- data[[match_names(unname(column), names(data), "a column of `data`", "sd")]]
  if (!is.numeric(known)) stop_argument(paste0("data$", column), "numbers", known)
  is_bad <- !is.na(value) & !(is.finite(known) & known > 0)
  if (any(is_bad)) stop_rows(sprintf("`%s` must be above 0", column), which(is_bad))
  as.numeric(known)
}

# The cells in an order that does not depend on that of the rows. A `visit` is one time of one
# series. `layout` has the `columns`, `by`, `labels`, `origin`, `limit`, `sd` and `noise` of a fit.
cells_of_data <- function(data, layout) {
  time <- to_model_time(time_column(data, "data", layout), problem_clock(layout), "data$time")
  series <- series_of_rows(data, layout$by, layout$labels)
  columns <- layout$columns
  parts <- lapply(seq_len(nrow(columns)), function(k) {
    quantity <- columns$quantity[k]
    cells <- values_and_limits(data, columns$column[k], unname(c(layout$limit, NA)[quantity]))
    check_cells(cells, columns$column[k], layout$noise)
    cells$known <- known_sd(data, layout$sd, quantity, cells$value)
    cells
  })
  joined <- function(name) unlist(lapply(parts, `[[`, name))
  row <- rep(seq_len(nrow(data)), nrow(columns))
  cells <- list(
    row = row, series = series[row], time = time[row],
    channel = rep(columns$channel, each = nrow(data)), side = joined("side"),
    value = joined("value"), known = joined("known")
  )
  if (all(is.na(cells$value))) stop_trophos("data", "All observations are missing.")
  sorted_cells(cells)
}

sorted_cells <- function(cells) {
  kept <- order(cells$series, cells$time, cells$channel, abs(cells$side), cells$value, cells$known)
  cells <- lapply(cells, `[`, kept[!is.na(cells$value[kept])])
  cells$visit <- cumsum(c(TRUE, diff(cells$series) != 0 | diff(cells$time) != 0))
  new_frame(cells)
}

check_cells <- function(cells, column, noise) {
  value <- cells$value
  fault <- function(is_bad, what, hints) {
    rows <- which(is_bad)
    if (length(rows) == 0) {
      return()
    }
    message <- sprintf("`%s` has %s, which noise \"%s\" cannot give", column, what, noise)
    stop_rows(message, rows, hints)
  }
  if (noise != "normal") fault(value < 0, "negative values", "`noise = \"normal\"` allows them.")
  if (noise %in% log_noises) {
    fault(value == 0, "zeros", c(
      "If they are below a detection limit, give `limit`, or write the cells as \"<0.5\".",
      "If they are counts, use `noise = \"poisson\"` or `noise = \"negative_binomial\"`.",
      "To drop them, set them to NA."
    ))
  }
  if (noise %in% count_noises) {
    fault(value != round(value) & cells$side == 0, "fractions", c(
      "Fit the counts themselves, and observe a definition such as `N * volume`."
    ))
    fault(
      cells$side > 0 | (cells$side < 0 & (value <= 0 | value > 1000)), "limits",
      "Counts can only be below a limit, and that must be above 0 and at most 1,000."
    )
  }
}

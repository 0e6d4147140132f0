# Joining series. rbind.data.frame() would turn numbers into text, and durations into other units,
# without a word.

#' @rdname read_series
#' @param ... Series, or other data frames with the same quantities and the same kind of time.
#'   Date-times keep their instants, and are shown in the zone of the first series.
#' @export
rbind.trophos_series <- function(...) {
  parts <- list(...)
  is_setting <- (names(parts) %||% character(length(parts))) %in% names(formals(rbind.data.frame))
  is_frame <- vapply(parts, function(part) is.data.frame(part) && ncol(part) > 0, NA)
  limits <- grep("^[.](below|above)_", unlist(lapply(parts[is_frame], names)), value = TRUE)
  parts[is_frame] <- lapply(parts[is_frame], function(part) {
    for (name in setdiff(limits, names(part))) part[[name]] <- rep(NA_real_, nrow(part))
    if (inherits(part[["time"]], "POSIXlt")) part$time <- as.POSIXct(part$time)
    part
  })
  first <- parts[is_frame][[1]]
  is_row <- !is_frame & !is_setting & lengths(parts) > 0
  parts[is_row] <- lapply(parts[is_row], as_series_rows, names(first))
  check_same_columns(parts[is_frame | is_row])
  do.call(rbind.data.frame, parts)
}

# A vector, a list or a matrix as a data frame. Without names, it has the columns in their order.
as_series_rows <- function(part, names) {
  columns <- if (is.matrix(part)) {
    columns_of(part, colnames(part) %||% character(ncol(part)))
  } else if (is.atomic(part) || is.list(part)) {
    as.list(part)
  }
  is_named <- any(nzchar(names(columns)))
  if (length(unique(lengths(columns))) != 1 || !is_named && length(columns) != length(names)) {
    stop_argument("...", sprintf("series, or rows with %d values", length(names)), part)
  }
  new_frame(if (is_named) columns else stats::setNames(columns, names))
}

check_same_columns <- function(parts) {
  names <- lapply(parts, names)
  unshared <- setdiff(unlist(names), Reduce(intersect, names))
  if (length(unshared) > 0) {
    stop_trophos(
      "argument", sprintf("Only some of the series have %s.", listed(ticked(unshared))),
      "Rename the columns, or add the missing ones with `NA`."
    )
  }
  for (name in names[[1]]) {
    columns <- Filter(function(x) !all(is.na(x)), lapply(parts, `[[`, name))
    kinds <- unique(vapply(columns, column_kind, ""))
    if (name == "time" && length(kinds) > 1) {
      stop_trophos(
        "argument", sprintf("The series have different kinds of time: %s.", listed(kinds)),
        "Read them with the same `origin` and `time_unit`."
      )
    }
    if (name != "replicate" && length(kinds) > 1 && "numbers" %in% kinds) {
      stop_trophos(
        "argument", sprintf("The series differ in `%s`, which holds %s.", name, listed(kinds)),
        "If it holds labels, name it in `labels` for each series."
      )
    }
  }
}

column_kind <- function(x) {
  if (is.numeric(x)) "numbers" else if (is.character(x) || is.factor(x)) "text" else class(x)[1]
}

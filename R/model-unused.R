# Columns and edits that look as if they would change a model, and do not.

is_note_column <- function(name) {
  grepl("^(#|(note|comment|remark|source|reference|label)|(name|unit|id|page)$)", name, TRUE)
}

further_columns <- function(model, table) {
  columns <- setdiff(names(model[[table]]), unlist(table_columns[[table]]))
  columns[!is_note_column(columns)]
}

keep_as_note_hint <- "If it is only a note, start its name with `#` or `note`."

# A further column of the events is mostly meant to say when or where they act.
warn_of_event_columns <- function(model) {
  for (column in further_columns(model, "events")) {
    warn_unused(sprintf("The column `%s` of the events is not used.", column), c(
      paste(
        "Each event acts in every scenario and series, and `every` repeats it to the end.",
        "To switch it off, let its `value` depend on a parameter or on the time,",
        "as in `dose * (time < 10)`."
      ),
      keep_as_note_hint
    ))
  }
}

# Text beside a parameter is a note, but numbers may be meant as bounds or as other values.
note_further_columns <- function(model) {
  misplaced <- misplaced_values(model)$name
  for (table in c("variables", "parameters", "processes", "definitions", "forcing_options")) {
    factors <- if (table == "processes") model$variables$name
    columns <- setdiff(further_columns(model, table), c(factors, misplaced))
    is_numbers <- vapply(model[[table]][columns], function(cells) {
      text <- stats::na.omit(cell_text(cells))
      length(text) > 0 && (is.logical(cells) || !anyNA(plain_numbers(text)))
    }, NA)
    if (!any(is_numbers)) next
    inform_trophos(
      "unused",
      sprintf(
        "In the table of %s, %s is kept but has no effect.", table,
        listed(ticked(columns[is_numbers]), last = "or")
      ),
      sprintf("That table can have %s.", listed(ticked(unlist(table_columns[[table]]))))
    )
  }
}

note_unread_forcings <- function(names) {
  if (length(names) > 0) {
    message <- sprintf("No expression reads the forcing %s.", listed(ticked(names), last = "or"))
    inform_trophos("unused", message, "A forcing acts only where its name stands, as in a rate.")
  }
}

# What `model$parameters$K <- 5`, `model$K <- 5`, `model$params$K <- 5` and
# `model$parameters$value <- 1:2` leave behind: each `name`, and the `place`.
misplaced_values <- function(model) {
  model <- unclass(model)
  settings <- c("values", "interpolation", "period", "start")
  own <- c(model$parameters[["name"]], model$variables[["name"]])
  added <- setdiff(names(model), model_parts)
  settings <- c(settings, Filter(function(part) any(names(model[[part]]) %in% own), added))
  all <- c(added, names(model$parameters), names(model$variables))
  if (!any(all %in% c(own, settings, "value"))) {
    return(NULL)
  }
  in_table <- function(table) {
    columns <- setdiff(intersect(names(model[[table]]), own), unlist(table_columns[[table]]))
    value <- model[[table]][["value"]]
    differs <- is.numeric(value) && any(value != model[[table]][["default"]], na.rm = TRUE)
    is_single <- function(column) length(unique(model[[table]][[column]])) == 1
    union(Filter(is_single, columns), if (differs) "value")
  }
  found <- list(
    "model" = intersect(added, c(own, settings)),
    "model$parameters" = in_table("parameters"), "model$variables" = in_table("variables")
  )
  if (any(lengths(found) > 0)) {
    list(name = unlist(found, use.names = FALSE), place = rep(names(found), lengths(found)))
  }
}

warn_of_misplaced_values <- function(misplaced) {
  edit <- paste0(misplaced$place, "$", misplaced$name)
  warn_unused(
    sprintf("%s has no effect on the model.", listed(ticked(edit), last = "or")),
    c(
      "Change values with set_values(), as in `set_values(model, c(K = 5))`.",
      sprintf("`%s <- NULL` takes it out.", edit[1])
    )
  )
}

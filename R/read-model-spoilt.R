# What a spreadsheet does to a model's tables: it turns text into dates and formulas, and invites
# rows of totals.

# What is wrong with each cell of a column, or NA.
spoilt_cells <- function(table, column) {
  holds_values <- table$roles[column] != "name"
  fault <- each_distinct(table$text[, column], function(text) {
    is_date <- looks_like_date(text) | grepl("^[0-9]+:[0-9]{2}:[0-9.]+$", text)
    is_bracketed <- grepl("^[(][0-9][0-9., ]*[)]$", text)
    fault <- ifelse(is_date, "date", ifelse(is_bracketed, "brackets", NA))
    replace(replace(fault, !holds_values, NA), is_error_code(text), "error")
  })
  replace(fault, table$is_date[, column], "date")
}

check_spoilt_cells <- function(tables) {
  lines <- character()
  names <- name_key(as.character(unlist(lapply(tables, function(table) {
    if ("rate" %in% table$header) {
      return(NULL)
    }
    is_inputs <- all(table$roles == "number")
    stats::na.omit(if (is_inputs) table$header else table$text[, table$header == "name"])
  }))))
  for (table in tables) {
    for (column in which(table$roles != "note")) {
      faults <- spoilt_cells(table, column)
      references <- mistaken_references(table, column, names)
      faults[!is.na(references)] <- "formula"
      for (row in utils::head(which(!is.na(faults)), 20 - length(lines))) {
        cell <- column_strings(grid_part(table, row), column)
        message <- switch(faults[row],
          error = error_code_message(cell),
          date = sprintf("A spreadsheet has turned the cell into the date %s.", cell),
          formula = sprintf(
            "A spreadsheet has turned the cell into a formula that uses the cell %s. %s",
            references[row],
            sprintf("If that is meant, write %s.", gsub("([A-Z]+|[0-9]+)", "$\\1", references[row]))
          ),
          brackets = sprintf("%s may be a spreadsheet's way to show a negative number.", cell)
        )
        lines <- c(lines, paste0(cell_address(table, row, column), ": ", message))
      }
    }
  }
  if (length(lines) > 0) {
    stop_trophos(
      "cell", paste(lines, collapse = "\n! "),
      "Type the cell again with an apostrophe before it, as in '-R or '1/2, so that it stays text."
    )
  }
  for (table in tables) warn_named_cells(table, names)
}

# Such rows may be one process or several, and its factor would count once or several times.
check_merged_rates <- function(table) {
  rate <- match("rate", table$header)
  if (is.null(table$merged) || is.na(rate)) {
    return(invisible())
  }
  factors <- table$merged[, setdiff(which(table$roles == "expression"), rate), drop = FALSE]
  for (row in which(table$merged[, rate] & rowSums(factors) > 0)) {
    stop_row(
      table, row, "Both the rate and a factor are merged with other cells.",
      "Give each process one row, with its own rate."
    )
  }
}

# A typed -k1 becomes the formula =-K1, whose value comes from the cell K1. That shows in a
# reference that is also one of the model's `names`, or that points to where nothing is. Gives that
# reference for each cell of a column, or NA.
mistaken_references <- function(table, column, names) {
  if (is.null(table$uses)) {
    return(rep(NA_character_, length(table$rows)))
  }
  stray <- table$stray[, column]
  if (table$roles[column] != "expression") {
    return(replace(stray, !table$number[, column] %in% 0, NA))
  }
  named <- first_used(table$uses[, column], function(used) {
    is_cell_name(used) & used %in% toupper(names)
  })
  ifelse(is.na(named), stray, named)
}

first_used <- function(uses, is_wanted) {
  each_distinct(uses, function(uses) {
    vapply(strsplit(uses, " ", fixed = TRUE), function(used) used[is_wanted(used)][1], "")
  })
}

# If a cell has been given a parameter's name, -mu is calculated, and the model gets the number.
warn_named_cells <- function(table, names) {
  columns <- which(table$roles == "expression" & table$header != "default")
  for (column in if (!is.null(table$uses)) columns) {
    named <- first_used(table$uses[, column], function(used) {
      tolower(name_key(used)) %in% tolower(names)
    })
    for (row in utils::head(which(!is.na(named) & !is.na(table$number[, column])), 1)) {
      warn_trophos(
        "cell", sprintf(
          "%s: The formula is read as the number %s, which will not change with `%s`.",
          cell_address(table, row, column), column_strings(table, column)[row], named[row]
        ),
        "To keep it as an expression, type it with an apostrophe in place of the equals sign."
      )
    }
  }
}

# Drops rows such as "Total" or "Sum", unless the model uses that name.
without_totals <- function(tables) {
  pattern <- paste0(
    "^((grand |sub-?)?totals?|sums?|summe|gesamt|somme|mean|average)",
    "(:| (of|over) .*| [(].*[)])?$"
  )
  lapply(tables, function(table) {
    keys <- which(table$header %in% c("name", "rate", "time", "box", "process", "variable") |
                    header_key(table$header) %in% date_headers)
    cells <- table$text[, keys, drop = FALSE]
    is_label <- matrix(grepl(pattern, cells, ignore.case = TRUE, perl = TRUE), nrow(cells))
    rows <- Filter(function(row) {
      is_total_row(table, row, keys[is_label[row, ]][1], tables)
    }, utils::tail(which(rowSums(is_label) > 0), 20))
    if (length(rows) == 0) {
      return(table)
    }
    note_reading(sprintf("%s: left out as totals: row %s.", table$label, listed(table$rows[rows])))
    grid_part(table, -rows)
  })
}

# How often a name stands alone in a cell or a header, or is read by an expression.
mentions <- function(name, tables) {
  sum(vapply(tables, function(table) {
    cells <- c(table$header, table$text[, table$roles != "note"])
    cells <- cells[grepl(name, cells, fixed = TRUE) | !is_ascii(name)]
    sum(cells %in% name) + (name_key(name) %in% identifiers(cells[cells != name])$read)
  }, 0))
}

# Field data come with columns of remarks, which are no forcings unless the model says so.
without_remarks <- function(tables) {
  for (k in which(names(tables) == "forcings")) {
    table <- tables[[k]]
    remarks <- Filter(function(column) {
      text <- unique(table$text[, column])
      any(grepl("[[:alpha:]]", text) & !is_missing_text(text)) && !any(is_number_text(text)) &&
        mentions(table$header[column], tables) <= 1
    }, which(table$header != "time"))
    if (length(remarks) == 0) next
    note_reading(sprintf(
      "%s: left out as remarks: column %s.", table$label, listed(ticked(table$header[remarks]))
    ))
    tables[[k]] <- grid_part(table, columns = -remarks)
    tables[[k]]$roles <- table$roles[-remarks]
  }
  tables
}

is_total_row <- function(table, row, column, tables) {
  label <- table$text[row, column]
  values <- setdiff(which(table$roles %in% c("number", "expression")), column)
  text <- grid_strings(grid_part(table, row, values))
  is_formula <- any(!is.na(table$uses[row, values]))
  # A process or a definition may be called so. One that is a total has only numbers.
  is_numbers <- all(is_missing_text(text) | is_number_text(text) | is_error_code(text))
  has_rate <- any(table$header[values] %in% c("rate", "expression") & !is.na(text))
  # write_model() writes no totals, so there only a formula shows one.
  is_plain <- !table$is_ours && !has_rate && !"code" %in% table$header[!is.na(table$text[row, ])]
  row > 1 && mentions(label, tables) <= 1 && is_numbers && (is_formula || is_plain)
}

#' Write a model to a folder or a workbook
#'
#' Writes the tables of a model so that [read_model()] gives the same model back, with all its
#' digits, units and further columns.
#'
#' The model is first written under a temporary name, and then moved into place, so a failure leaves
#' what was there. In a folder, only the files of a model's tables are replaced or removed. A
#' workbook is replaced as a whole.
#'
#' @section Format:
#' Each table is a sheet, or a CSV file in UTF-8 with a byte-order mark, commas and decimal points.
#' The table `format` holds the `format_version`, which is 1, and the `type` of each further column.
#'
#' No cell is a formula. Text that a spreadsheet would take for a formula or a date, such as `-R` or
#' `1/2`, has an apostrophe before it. Text that would not survive as it is, such as `NA` or one
#' with space at its ends, is written as `'"text"`, in which `%` and four hexadecimal digits stand
#' for a character. In a workbook, a column with a number of more than 15 digits is stored as text.
#'
#' @param model A model from [process_model()].
#' @param path A string. A name that ends in `.xlsx` or `.ods` gives a workbook, and needs the
#'   package writexl or readODS. Any other gives a folder.
#' @param overwrite `TRUE` to replace a model or a workbook that is there.
#' @return `path`, invisibly.
#' @examples
#' folder <- tempfile("chemostat")
#' model <- example_model("chemostat")
#' write_model(model, folder)
#' list.files(folder)
#' identical(read_model(folder), model)
#' @export
write_model <- function(model, path, overwrite = FALSE) {
  compiled(model)
  check_string(path)
  check_flag(overwrite)
  extension <- file_extension(path)
  if (!nzchar(path) || (extension %in% c(table_extensions, "xls", "md") && !dir.exists(path))) {
    stop_argument("path", "a folder, or a file that ends in .xlsx or .ods", path)
  }
  if (!dir.exists(dirname(path))) {
    stop_trophos("file", sprintf("There is no folder %s.", quoted(as_text(dirname(path)))))
  }
  tables <- stored_tables(model)
  # A link keeps pointing at the model.
  target <- normalizePath(path, mustWork = FALSE)
  if (extension %in% c("xlsx", "ods")) {
    write_workbook(tables, target, extension, overwrite)
  } else {
    write_folder(tables, target, overwrite)
  }
  invisible(path)
}

# Each table as a list of protected text columns.
stored_tables <- function(model) {
  tables <- Filter(NROW, unclass(model)[names(table_columns)])
  types <- lapply(names(tables), function(kind) {
    known <- c(known_columns(kind), if (kind == "processes") model$variables$name)
    is_open <- !names(tables[[kind]]) %in% known & kind != "forcings"
    if (kind == "events") {
      is_open <- is_open | (names(tables$events) %in% c("value", "time", "every") &
                              vapply(tables$events, is.character, NA))
    }
    vapply(as.list(tables[[kind]])[is_open], column_type, "")
  })
  # A stoichiometry is easier to read, and much smaller, without its zeros.
  factors <- names(tables$processes) %in% model$variables$name
  tables$processes <- as.list(tables$processes)
  tables$processes[factors] <- lapply(tables$processes[factors], function(x) {
    replace(x, x %in% "0", NA)
  })
  if (!is.null(model[["boxes"]])) {
    counter <- if ("box" %in% names(model$box_values)) ".box" else "box"
    tables$boxes <- c(stats::setNames(list(seq_len(model$boxes)), counter), model$box_values)
  }
  tables$format <- list(
    setting = c("format_version", rep("type", sum(lengths(types)))),
    table = c(NA, rep(names(tables)[seq_along(types)], lengths(types))),
    column = c(NA, unlist(lapply(types, names))),
    value = c(as.character(file_format_version), unlist(types, use.names = FALSE))
  )
  lapply(tables, function(table) {
    columns <- lapply(table, function(x) each_distinct(column_cells(x), protected))
    stats::setNames(columns, protected(as_text(names(table))))
  })
}

refuse_overwrite <- function(path) {
  stop_trophos(
    "exists", sprintf("%s exists already.", quoted(as_text(path))),
    "To replace it, give `overwrite = TRUE`."
  )
}

# R reports a full disk or a failed move by a warning.
or_unwritten <- function(path, code) {
  fail <- function(condition) {
    stop_trophos(
      "file", sprintf("Could not write %s.", quoted(as_text(path))), conditionMessage(condition)
    )
  }
  outcome <- tryCatch(list(code), error = identity, warning = identity)
  if (inherits(outcome, "condition")) fail(outcome)
}

write_workbook <- function(tables, path, extension, overwrite) {
  if (dir.exists(path)) stop_trophos("file", sprintf("%s is a folder.", quoted(as_text(path))))
  if (file.exists(path) && !overwrite) refuse_overwrite(path)
  is_xlsx <- extension == "xlsx"
  need_packages(if (is_xlsx) "writexl" else "readODS", paste("Writing", extension))
  sheets <- lapply(tables, function(table) new_frame(lapply(table, workbook_column)))
  draft <- tempfile(".trophos", dirname(path), paste0(".", extension))
  # The writers are given a plain path, as they do not take every name in every locale.
  plain <- tempfile(fileext = paste0(".", extension))
  on.exit(unlink(c(draft, plain)))
  or_unwritten(path, {
    if (is_xlsx) writexl::write_xlsx(sheets, plain) else readODS::write_ods(sheets, plain)
    write_bytes(file_bytes(plain), draft)
    if (file.exists(path)) Sys.chmod(draft, file.mode(path), use_umask = FALSE)
    file.rename(draft, path)
  })
}

write_bytes <- function(bytes, path) {
  writeBin(bytes, path)
  if (!isTRUE(file.size(path) == length(bytes))) stop("The disk may be full.")
}

write_folder <- function(tables, path, overwrite) {
  is_there <- dir.exists(path)
  if (!is_there && file.exists(path)) {
    stop_trophos("file", sprintf("%s is a file, not a folder.", quoted(as_text(path))))
  }
  files <- folder_files(path)
  old <- files[files$table %in% own_tables() & files$prefix %in% "", ]
  if (!overwrite && any(!is.na(files$table) & files$prefix %in% "")) refuse_overwrite(path)
  draft <- tempfile(".trophos", if (is_there) path else dirname(path))
  on.exit(unlink(draft, recursive = TRUE))
  or_unwritten(path, {
    dir.create(draft)
    names <- paste0(names(tables), ".csv")
    for (k in seq_along(tables)) {
      # Without the mark, Excel reads UTF-8 as a code page.
      text <- paste0(c("\ufeff", paste0(csv_lines(tables[[k]]), "\n")), collapse = "")
      write_bytes(charToRaw(enc2utf8(text)), file.path(draft, names[k]))
    }
    if (is_there) {
      swap_tables(basename(old$file[order(old$table != "variables")]), rev(names), draft, path)
    } else {
      file.rename(draft, path)
    }
  })
}

# The folder may hold other files, so it stays. The variables go first and come last: while files
# of both models are there, the folder reads as neither. A failed move undoes those before it.
swap_tables <- function(old, new, draft, path) {
  kept <- tempfile(".replaced", path)
  dir.create(kept)
  from <- c(file.path(path, old), file.path(draft, new))
  to <- c(file.path(kept, old), file.path(path, new))
  suspendInterrupts({
    for (k in seq_along(from)) {
      if (suppressWarnings(file.rename(from[k], to[k]))) next
      done <- rev(seq_len(k - 1))
      if (all(file.rename(to[done], from[done]))) unlink(kept, recursive = TRUE)
      stop(sprintf("%s could not be moved. Is it open in another program?", basename(from[k])))
    }
    unlink(kept, recursive = TRUE)
  })
}

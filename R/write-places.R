# Puts a model's tables in a folder or a workbook, without losing anything else that is there.

# What each of the files or sheets, named by `places`, is: "written" by write_model(), a "table" of
# the model there that someone else made, or "other". `seems_written(k)` stands in for the list that
# the first release did not keep.
place_roles <- function(readers, kinds, places, suffix, seems_written = function(k) FALSE) {
  stored <- tryCatch(stored_places(readers, places, suffix), trophos_error = function(error) NULL)
  vapply(seq_along(places), function(k) {
    if (is.na(kinds[k]) || as_text(places[k]) %in% stored$ignore ||
          !holds_table(readers[[k]], kinds[k])) {
      return("other")
    }
    is_written <- if (is.null(stored$written)) {
      !is.null(stored) && places[k] %in% paste0(own_tables(), suffix) && seems_written(k)
    } else {
      places[k] %in% stored$written
    }
    if (is_written) "written" else "table"
  }, "")
}

# A name that is free, and that no reader takes for a table.
backup_name <- function(path) {
  name <- paste0(path, ".bak")
  k <- 1
  while (file.exists(name)) name <- paste0(path, ".bak", k <- k + 1)
  name
}

note_backups <- function(backups) {
  if (length(backups) > 0) {
    inform_trophos("file", sprintf(
      "What was replaced may not be from write_model(), so it is kept as %s.",
      listed(quoted(file_label(backups)))
    ))
  }
}

# The writers cannot add to a workbook, so one with further sheets is refused. Tells whether the
# workbook holds only what write_model() wrote.
check_replaceable <- function(path, tables) {
  if (file.size(path) == 0) {
    return(TRUE)
  }
  sheets <- tryCatch(workbook_sheets(path), trophos_error = function(error) NULL)
  kinds <- table_named(as.character(names(sheets)))
  roles <- place_roles(sheets, kinds, names(sheets), "")
  is_empty <- function(read) tryCatch(all(is.na(read()$text)), trophos_error = function(e) FALSE)
  roles[roles == "other"][vapply(sheets[roles == "other"], is_empty, NA)] <- "empty"
  is_added <- roles == "table" & "written" %in% roles & !kinds %in% names(tables)
  lost <- names(sheets)[roles == "other" | is_added]
  if (length(lost) > 0) {
    stop_trophos(
      "exists", sprintf(
        "Replacing %s would lose its %s %s.", file_label(path),
        if (length(lost) > 1) "sheets" else "sheet", listed(quoted(lost))
      ),
      "Write the model under another name, or move your own sheets to another workbook."
    )
  }
  !is.null(sheets) && !"table" %in% roles
}

# Of the files in a folder: those to `remove`, those to `back_up` because they are in the way, and
# those that stay but that a reader must `ignore`.
folder_changes <- function(path, tables, overwrite) {
  files <- folder_files(path)
  names <- basename(files$file)
  kinds <- replace(files$table, !files$prefix %in% "", NA)
  readers <- lapply(files$file, text_reader, reading_options())
  roles <- place_roles(readers, kinds, names, ".csv", function(k) {
    bytes <- file_bytes(files$file[k])
    starts_with_bytes(bytes, c(0xef, 0xbb, 0xbf)) && bytes[4] != charToRaw("\"") &&
      !has_bytes(bytes, "\r")
  })
  if (!overwrite && any(roles != "other")) refuse_overwrite(path)
  # On many disks, Events.csv is the same file as events.csv.
  wanted <- paste0(names(tables), ".csv")
  taken <- wanted[file.exists(file.path(path, wanted))]
  is_in_way <- names %in% taken | tolower(names) %in% setdiff(taken, names)
  for (name in names[is_in_way & roles == "other"]) {
    stop_trophos(
      "exists", sprintf("%s is in the way, and is not a table of a model.", quoted(as_text(name))),
      "Rename that file, or write the model to another folder."
    )
  }
  may_mislead <- kinds %in% own_tables() | !is.na(nearly_named(files$stem, names(table_columns)))
  is_ignored <- roles != "written" & !is_in_way & (may_mislead | roles == "table")
  list(
    remove = names[roles == "written"], back_up = names[is_in_way & roles == "table"],
    ignore = names[is_ignored], unused = names[is_ignored & roles == "table"]
  )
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
  backup <- if (file.exists(path) && !check_replaceable(path, tables)) backup_name(path)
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
    if (!is.null(backup) && !file.copy(path, backup)) stop("No copy of it could be kept.")
    file.rename(draft, path)
  })
  note_backups(backup)
}

write_bytes <- function(bytes, path) {
  writeBin(bytes, path)
  if (!isTRUE(file.size(path) == length(bytes))) stop("The disk may be full.")
}

write_folder <- function(model, path, overwrite) {
  is_there <- dir.exists(path)
  if (!is_there && file.exists(path)) {
    stop_trophos("file", sprintf("%s is a file, not a folder.", quoted(as_text(path))))
  }
  tables <- stored_tables(model)
  changes <- folder_changes(path, tables, overwrite)
  if (length(changes$ignore) > 0) tables <- stored_tables(model, changes$ignore)
  backups <- vapply(file.path(path, changes$back_up), backup_name, "")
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
      swap_tables(changes, backups, rev(names), draft, path)
    } else {
      file.rename(draft, path)
    }
  })
  note_backups(backups)
  if (length(changes$unused) > 0) {
    inform_trophos(
      "file", sprintf(
        "The folder keeps %s, which write_model() did not write.",
        listed(quoted(as_text(changes$unused)))
      ),
      "read_model() will pass over what format.csv lists under `ignore`."
    )
  }
}

# The folder may hold other files, so it stays. The variables go first and come last: while files
# of both models are there, the folder reads as neither. A failed move undoes those before it.
swap_tables <- function(changes, backups, new, draft, path) {
  kept <- tempfile(".replaced", path)
  dir.create(kept)
  old <- c(changes$remove, changes$back_up)
  first <- order(tolower(old) != "variables.csv")
  from <- c(file.path(path, old)[first], file.path(draft, new))
  to <- c(c(file.path(kept, changes$remove), backups)[first], file.path(path, new))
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

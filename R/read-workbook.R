# Workbooks. Each is a list of functions, named by sheet, that give the sheet as a grid.

# With `formulas`, a grid also tells what its formulas use: see with_formulas().
workbook_sheets <- function(path, formulas = FALSE) {
  if (is_compound_file(path)) {
    return(xls_sheets(path, formulas))
  }
  is_xlsx <- grepl("[.]xlsx$", path, ignore.case = TRUE)
  need_packages(c("xml2", "zip", if (is_xlsx) "readxl"), "Reading a workbook")
  parts <- or_damaged(path, zip::zip_list(path))
  size <- sum(as.numeric(parts$uncompressed_size))
  check_file_size(file_label(path), size, file_limits$unpacked, "bytes when unpacked")
  if ("content.xml" %in% parts$filename) {
    ods_sheets(path, formulas)
  } else if ("xl/workbook.xml" %in% parts$filename) {
    xlsx_sheets(path, parts$filename, formulas)
  } else {
    stop_damaged(path, "It is a zip archive, but neither an xlsx nor an ods workbook.")
  }
}

# Gives a parser's error a class of ours.
or_damaged <- function(path, code) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "trophos_error")) stop(error)
    stop_damaged(path, paste("The parser says:", shortened(as_text(conditionMessage(error)))))
  })
}

# Unpacking to a file tests the part's checksum, which reading from unz() does not.
workbook_part <- function(path, name, read = file_bytes) {
  folder <- tempfile("workbook")
  on.exit(unlink(folder, recursive = TRUE))
  or_damaged(path, zip::unzip(path, name, junkpaths = TRUE, exdir = folder))
  file <- file.path(folder, basename(name))
  if (!isTRUE(file.size(file) > 0) || nzchar(Sys.readlink(file))) {
    stop_damaged(path, sprintf("Its part %s is empty.", name))
  }
  read(file)
}

workbook_xml <- function(path, bytes) {
  if (has_bytes(utils::head(bytes, 2000), "<!DOCTYPE")) {
    stop_damaged(path, "It declares a document type, as no workbook does.")
  }
  # The parser warns of prefixes that are not declared, as in the fragments of an ods sheet.
  or_damaged(path, suppressWarnings(xml2::read_xml(bytes, options = "NONET")))
}

has_bytes <- function(bytes, text) length(grepRaw(text, bytes, fixed = TRUE)) > 0

sheet_label <- function(path, sheet) sprintf("%s, sheet %s", file_label(path), quoted(sheet))

# A sheet as readxl gives it, with a list of cells for each column.
readxl_grid <- function(columns, label, is_1904) {
  cells <- unlist(columns, recursive = FALSE, use.names = FALSE)
  is_number <- vapply(cells, is.double, NA)
  is_date <- is_number
  is_date[is_number] <- vapply(cells[is_number], is.object, NA)
  text <- rep(NA_character_, length(cells))
  text[!is_number] <- as.character(unlist(cells[!is_number]))
  if (!all(validUTF8(text))) stop_trophos("file", sprintf("%s has damaged text.", label))
  number <- rep(NA_real_, length(cells))
  number[is_number] <- as.numeric(unlist(cells[is_number]))
  # A time of day or a duration is stored as a date in the calendar's first weeks.
  day_zero <- 86400 * as.numeric(as.Date(if (is_1904) "1904-01-01" else "1899-12-31"))
  is_clock <- which(is_date & number < day_zero + 60 * 86400)
  text[is_clock] <- clock_text(number[is_clock] - day_zero)
  number[is_clock] <- NA
  is_date[is_clock] <- FALSE
  shaped <- function(x) matrix(x, nrow(columns), ncol(columns))
  new_grid(label, shaped(text), shaped(number), shaped(is_date))
}

# From the first cell on, so that rows and columns keep their numbers.
readxl_arguments <- function() {
  list(
    range = readxl::cell_limits(c(1, 1), c(NA, NA)), col_names = FALSE, col_types = "list",
    trim_ws = FALSE, progress = FALSE, .name_repair = "minimal"
  )
}

# readxl wants a path that it can convert to UTF-8, which fails in an ASCII locale.
readable_path <- function(path) {
  if (is_ascii(normalizePath(path)) || l10n_info()[["UTF-8"]]) {
    return(normalizePath(path))
  }
  copy <- tempfile()
  file.copy(path, copy)
  copy
}

# readxl gives an empty cell for an error, and for a formula that has no stored result. `at` holds
# the rows and columns of such cells.
with_error_cells <- function(grid, at, codes) {
  if (nrow(at) == 0) {
    return(grid)
  }
  size <- pmax(dim(grid$text), c(max(at[, 1]), max(at[, 2])))
  check_grid_size(grid$label, size[1], size[2])
  widened <- function(x, empty, value = empty) {
    larger <- matrix(empty, size[1], size[2])
    larger[seq_len(nrow(x)), seq_len(ncol(x))] <- x
    replace(larger, at, value)
  }
  new_grid(
    grid$label, widened(grid$text, NA_character_, codes), widened(grid$number, NA_real_),
    widened(grid$is_date, FALSE)
  )
}

# The rows and columns of cells such as B2.
cell_positions <- function(names) {
  column <- each_distinct(gsub("\\d", "", names), function(letters) {
    vapply(strsplit(letters, ""), function(each) {
      sum(match(each, LETTERS) * 26^(rev(seq_along(each)) - 1))
    }, 0)
  })
  cbind(as.numeric(gsub("\\D", "", names)), as.numeric(column))
}

cell_names <- function(at) {
  letter <- function(k) c("", LETTERS)[ifelse(k > 0, (k - 1) %% 26 + 2, 1)]
  second <- (at[, 2] - 1) %/% 26
  sprintf("%s%s%s%.0f", letter((second - 1) %/% 26), letter(second), letter(at[, 2]), at[, 1])
}

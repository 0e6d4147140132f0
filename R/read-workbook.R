# Workbooks. Each is a list of functions, named by sheet, that give the sheet as a grid.

workbook_sheets <- function(path) {
  is_xlsx <- grepl("[.]xlsx$", path, ignore.case = TRUE)
  need_packages(c("xml2", "zip", if (is_xlsx) "readxl"), "Reading a workbook")
  parts <- or_damaged(path, zip::zip_list(path))
  size <- sum(as.numeric(parts$uncompressed_size))
  check_file_size(file_label(path), size, file_limits$unpacked, "bytes when unpacked")
  if ("content.xml" %in% parts$filename) {
    ods_sheets(path)
  } else if ("xl/workbook.xml" %in% parts$filename) {
    xlsx_sheets(path, parts$filename)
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
  or_damaged(path, xml2::read_xml(bytes, options = "NONET"))
}

has_bytes <- function(bytes, text) length(grepRaw(text, bytes, fixed = TRUE)) > 0

sheet_label <- function(path, sheet) sprintf("%s, sheet %s", file_label(path), quoted(sheet))

xlsx_sheets <- function(path, parts) {
  need_packages("readxl", "Reading an xlsx workbook")
  find <- function(xml, name) xml2::xml_find_all(xml, sprintf("//*[local-name()='%s']", name))
  book <- workbook_xml(path, workbook_part(path, "xl/workbook.xml"))
  links <- workbook_xml(path, workbook_part(path, "xl/_rels/workbook.xml.rels"))
  links <- find(links, "Relationship")
  sheets <- find(book, "sheet")
  at <- match(xml2::xml_attr(sheets, "id"), xml2::xml_attr(links, "Id"))
  targets <- paste0("xl/", sub("^/?(xl/)?", "", xml2::xml_attr(links, "Target")[at]))
  for (part in intersect(c("xl/sharedStrings.xml", "xl/styles.xml"), parts)) {
    workbook_part(path, part)
  }
  is_1904 <- any(xml2::xml_attr(find(book, "workbookPr"), "date1904") %in% c("1", "true"))
  names <- xml2::xml_attr(sheets, "name")
  readers <- lapply(seq_along(names), function(k) {
    function() xlsx_grid(path, k, sheet_label(path, names[k]), targets[k], is_1904)
  })
  stats::setNames(readers, names)[!grepl("chartsheet", targets, fixed = TRUE)]
}

xlsx_grid <- function(path, sheet, label, part, is_1904) {
  bytes <- workbook_part(path, part)
  xml <- or_damaged(path, rawToChar(bytes))
  check_xlsx_extent(xml, label)
  columns <- or_damaged(path, suppressWarnings(readxl::read_xlsx(
    readable_path(path), sheet, readxl::cell_limits(c(1, 1), c(NA, NA)), col_names = FALSE,
    col_types = "list", trim_ws = FALSE, progress = FALSE, .name_repair = "minimal"
  )))
  cells <- unlist(columns, recursive = FALSE, use.names = FALSE)
  is_number <- vapply(cells, is.double, NA)
  is_date <- is_number
  is_date[is_number] <- vapply(cells[is_number], is.object, NA)
  text <- rep(NA_character_, length(cells))
  text[!is_number] <- as.character(unlist(cells[!is_number]))
  number <- rep(NA_real_, length(cells))
  number[is_number] <- as.numeric(unlist(cells[is_number]))
  # A time of day or a duration is stored as a date in the calendar's first weeks.
  day_zero <- 86400 * as.numeric(as.Date(if (is_1904) "1904-01-01" else "1899-12-31"))
  is_clock <- which(is_date & number < day_zero + 60 * 86400)
  text[is_clock] <- clock_text(number[is_clock] - day_zero)
  number[is_clock] <- NA
  is_date[is_clock] <- FALSE
  shaped <- function(x) matrix(x, nrow(columns), ncol(columns))
  grid <- new_grid(label, shaped(text), shaped(number), shaped(is_date))
  with_merged_ranges(with_xlsx_errors(grid, bytes, path), xlsx_merged_ranges(xml))
}

xlsx_merged_ranges <- function(xml) {
  pattern <- "[<:]mergeCell\\s[^>]*?ref=[\"']\\K[A-Z]+[0-9]+:[A-Z]+[0-9]+"
  ranges <- regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1]]
  cbind(cell_positions(sub(":.*", "", ranges)), cell_positions(sub(".*:", "", ranges)))
}

# The rows and columns of cells such as B2.
cell_positions <- function(reference) {
  cbind(as.numeric(gsub("\\D", "", reference)), column_number(gsub("\\d", "", reference)))
}

# readxl wants a path that it can convert to UTF-8, which fails in an ASCII locale.
readable_path <- function(path) {
  if (is_ascii(normalizePath(path)) || l10n_info()[["UTF-8"]]) {
    return(path)
  }
  copy <- tempfile(fileext = ".xlsx")
  file.copy(path, copy)
  copy
}

# One cell far out would make readxl allocate all the cells before it.
check_xlsx_extent <- function(xml, label) {
  filled <- function(reference) {
    found <- gregexpr(
      sprintf(" r=[\"']%s(?=[\"'][^>]*+(?<!/)>)", reference), xml, perl = TRUE, useBytes = TRUE
    )
    if (found[[1]][1] > 0) unique(regmatches(xml, found)[[1]])
  }
  # Up to column Z, no sheet has many more cells than the limit.
  columns <- gsub("[^A-Z]", "", filled("\\K[A-Z]{2,}[0-9]+"))
  if (length(columns) > 0) {
    rows <- as.numeric(filled("[A-Z]+\\K[0-9]+"))
    check_grid_size(label, max(rows), max(column_number(unique(columns))))
  } else {
    check_grid_size(label, max(0, as.numeric(filled("[A-Z]\\K[0-9]{7,}"))), 26)
  }
}

column_number <- function(letters) {
  vapply(strsplit(letters, ""), function(each) {
    sum(match(each, LETTERS) * 26^(rev(seq_along(each)) - 1))
  }, 0)
}

# readxl gives an empty cell for an error, and for a formula that has no stored result.
with_xlsx_errors <- function(grid, bytes, path) {
  signs <- c("t=\"e\"", "t='e'", "<f>", "<f ", ":f>")
  if (!any(vapply(signs, has_bytes, NA, bytes = bytes))) {
    return(grid)
  }
  value <- "*[local-name()='v']"
  cells <- xml2::xml_find_all(workbook_xml(path, bytes), sprintf(
    "/*/*/*/*[@t='e' or (*[local-name()='f'] and (not(%s) or (%s='' and not(@t='str'))))]",
    value, value
  ))
  reference <- xml2::xml_attr(cells, "r")
  if (anyNA(reference)) stop_trophos("cell", sprintf("%s has cells with errors.", grid$label))
  at <- cell_positions(reference)
  code <- xml2::xml_find_chr(cells, sprintf("string(%s)", value), ns = character())
  size <- pmax(dim(grid$text), c(max(0, at[, 1]), max(0, at[, 2])))
  widened <- function(x, empty) {
    larger <- matrix(empty, size[1], size[2])
    larger[seq_len(nrow(x)), seq_len(ncol(x))] <- x
    larger
  }
  text <- replace(widened(grid$text, NA_character_), at, ifelse(nzchar(code), code, uncalculated))
  new_grid(grid$label, text, widened(grid$number, NA_real_), widened(grid$is_date, FALSE))
}

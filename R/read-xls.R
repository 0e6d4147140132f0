# Sheets of an xls workbook. readxl reads the values. It passes over errors, formulas and merged
# cells, so those come from the file's records, which Microsoft's [MS-XLS] specifies.

xls_types <- list(
  formula = 0x06, name = 0x18, date_system = 0x22, password = 0x2f, sheet = 0x85, merged = 0xe5,
  flag_or_error = 0x205, shared_formula = 0x4bc, start = 0x809, end = 0x0a,
  # Numbers and texts, alone and in runs.
  values = c(0x203, 0x27e, 0xbd, 0xfd, 0x204, 0xd6)
)

xls_errors <- c(
  "#NULL!" = 0, "#DIV/0!" = 7, "#VALUE!" = 15, "#REF!" = 23, "#NAME?" = 29, "#NUM!" = 36,
  "#N/A" = 42
)

xls_sheets <- function(path, formulas) {
  book <- xls_records(path)
  need_packages(c("readxl", "callr"), "Reading an xls workbook")
  bytes <- book$bytes
  entries <- book$at[book$type == xls_types$sheet]
  text <- function(at, length) utf16_text(bytes, at + 1, length, 1 + unsigned(bytes, at, 1) %% 2)
  names <- vapply(entries, function(at) text(at + 7, unsigned(bytes, at + 6, 1)), "")
  book$names <- vapply(book$at[book$type == xls_types$name], function(at) {
    text(at + 14, unsigned(bytes, at + 3, 1))
  }, "")
  parts <- book$part[match(unsigned(bytes, entries, 4) + 4, book$at)]
  if (length(parts) == 0 || anyNA(c(parts, names))) stop_damaged(path, "Its sheets are not there.")
  is_1904 <- any(unsigned(bytes, book$at[book$type == xls_types$date_system]) == 1)
  # The others are charts and macros.
  sheets <- which(unsigned(bytes, entries + 5, 1) == 0)
  labels <- sheet_label(path, names)
  for (k in sheets) check_xls_extent(book, parts[k], labels[k], path)
  values <- xls_values(path, sheets)
  stats::setNames(Map(function(k, columns) {
    function() xls_grid(readxl_grid(columns, labels[k], is_1904), book, parts[k], formulas)
  }, sheets, values), names[sheets])
}

# The `type` and `size` of each record, the offset `at` which its data start among the `bytes`, and
# the `part` to which it belongs: the workbook's settings, or a sheet.
xls_records <- function(path) {
  streams <- compound_streams(path)
  refuse <- function(fault) {
    stop_trophos(
      "file", sprintf("%s %s.", file_label(path), fault),
      "Save it as xlsx, ods or CSV, without a password."
    )
  }
  kinds <- tolower(names(streams))
  if ("encryptedpackage" %in% kinds) refuse("has a password")
  if (!"workbook" %in% kinds) refuse("is no workbook, or one from Excel 95 or earlier")
  bytes <- streams[[match("workbook", kinds)]]()
  at <- numeric()
  offset <- 4
  while (offset <= length(bytes)) {
    at[length(at) + 1] <- offset
    offset <- offset + 4 + as.integer(bytes[offset - 1]) + 256 * as.integer(bytes[offset])
  }
  type <- unsigned(bytes, at - 4)
  if (xls_types$password %in% type) refuse("has a password")
  # A chart within a sheet has a start and an end of its own.
  depth <- cumsum(type == xls_types$start) - cumsum(type == xls_types$end)
  if (!isTRUE(type[1] == xls_types$start) || depth[length(depth)] != 0) {
    stop_damaged(path, "Its records are not whole.")
  }
  if (unsigned(bytes, 4) != 0x600) refuse("is a workbook from Excel 95 or earlier")
  part <- replace(cumsum(type == xls_types$start & depth == 1), depth != 1, NA)
  list(bytes = bytes, at = at, type = type, size = unsigned(bytes, at - 2), part = part)
}

xls_find <- function(book, part, kind) which(book$part == part & book$type %in% xls_types[[kind]])

xls_positions <- function(book, records) {
  cbind(unsigned(book$bytes, book$at[records]), unsigned(book$bytes, book$at[records] + 2)) + 1
}

check_xls_extent <- function(book, part, label, path) {
  kinds <- c("values", "formula", "flag_or_error")
  at <- xls_positions(book, unlist(lapply(kinds, xls_find, book = book, part = part)))
  if (any(at[, 2] > 256)) stop_damaged(path, "It has a cell beyond the last column.")
  check_grid_size(label, max(0, at[, 1]), max(0, at[, 2]))
}

# The library libxls, which readxl uses, can crash on a damaged file, so it runs in another process.
xls_values <- function(path, sheets) {
  read <- function(path, sheets, arguments) {
    lapply(sheets, function(sheet) {
      as.data.frame(do.call(readxl::read_xls, c(list(path, sheet), arguments)))
    })
  }
  tryCatch(
    callr::r(
      read, list(readable_path(path), sheets, readxl_arguments()), user_profile = FALSE,
      env = c(callr::rcmd_safe_env(), R_DEFAULT_PACKAGES = "NULL"),
      timeout = 60 + file.size(path) / 1e5
    ),
    error = function(error) {
      reason <- shortened(as_text(conditionMessage(error$parent %||% error)))
      stop_damaged(path, paste("The process that read it failed:", reason))
    }
  )
}

xls_grid <- function(grid, book, part, formulas) {
  byte <- function(records, offset, size = 1) unsigned(book$bytes, book$at[records] + offset, size)
  cells <- xls_find(book, part, "formula")
  # A result that is no number has its kind in its first byte: 2 for an error, 3 for no text.
  kind <- ifelse(byte(cells, 12, 2) == 0xffff, byte(cells, 6), NA)
  flags <- xls_find(book, part, "flag_or_error")
  flags <- flags[byte(flags, 7) == 1]
  codes <- names(xls_errors)[match(c(byte(cells[kind %in% 2], 8), byte(flags, 6)), xls_errors)]
  failed <- xls_positions(book, c(cells[kind %in% 2], flags))
  grid <- with_error_cells(grid, failed, replace(codes, is.na(codes), "#ERROR!"))
  # A program that cannot calculate gives each formula an empty text as its result.
  is_stale <- all(kind %in% 3)
  texts <- if (formulas || is_stale) xls_formulas(book, part, cells)
  if (is_stale && !any(grepl("\"", texts, fixed = TRUE))) {
    grid <- with_error_cells(grid, xls_positions(book, cells), uncalculated)
  }
  if (formulas) grid <- with_formulas(grid, xls_positions(book, cells), texts)
  lists <- xls_find(book, part, "merged")
  counts <- pmax(0, book$size[lists] - 2) %/% 8
  edge <- function(offset) byte(rep(lists, counts), 8 * sequence(counts) - 6 + offset, 2) + 1
  with_merged_ranges(grid, cbind(edge(0), edge(4), edge(2), edge(6)))
}

# Of each formula, what formula_names() would find in its text, and a quote for each text in it.
xls_formulas <- function(book, part, cells) {
  tokens <- function(record, offset) {
    length <- min(unsigned(book$bytes, book$at[record] + offset), book$size[record])
    as.integer(book$bytes[book$at[record] + offset + 2 + seq_len(length)])
  }
  at <- xls_positions(book, cells)
  # A shared formula follows the first cell that has it, and the others name that cell.
  shared <- xls_find(book, part, "shared_formula")
  firsts <- cell_names(xls_positions(book, shared - 1))
  vapply(seq_along(cells), function(k) {
    code <- tokens(cells[k], 20)
    if (length(code) == 5 && code[1] == 1) {
      record <- shared[match(cell_names(t(unsigned(code, c(1, 3)) + 1)), firsts)]
      code <- if (!is.na(record)) tokens(record, 8)
    }
    paste(xls_operands(code, at[k, ], book$names), collapse = " ")
  }, "")
}

# The bytes that follow each kind of token, from 0x01 to 0x3d. Texts and attributes have more.
xls_token_sizes <- c(
  4, 4, rep(0, 20), 2, NA, 3, NA, NA, 1, 1, 2, 8,
  7, 2, 3, 4, 4, 8, 6, 6, 6, 2, 4, 8, 4, 8, rep(NA, 11), 6, 6, 10, 6, 10
)

xls_operands <- function(code, cell, names) {
  found <- character()
  k <- 1
  while (isTRUE(k <= length(code))) {
    token <- if (code[k] < 0x20) code[k] else code[k] %% 0x20 + 0x20
    size <- c(NA, xls_token_sizes)[token + 1]
    first <- unsigned(code, k)
    second <- unsigned(code, k + 2)
    if (token == 0x17) {
      found <- c(found, "\"\"")
      size <- size + code[k + 1] * (1 + code[k + 2] %% 2)
    } else if (token == 0x19 && isTRUE(code[k + 1] == 4)) {
      size <- size + 2 * (unsigned(code, k + 1) + 1)
    } else if (token == 0x23) {
      found <- c(found, names[first])
    } else if (token %in% c(0x24, 0x2c) && isTRUE(second >= 0xc000 && first >= 0)) {
      # The two highest bits mark a reference without dollar signs. Shared ones count from the cell.
      place <- (c(first, second) + if (token == 0x2c) cell - 1 else 0) %% c(65536, 256)
      found <- c(found, cell_names(t(place + 1)))
    }
    k <- k + 1 + size
  }
  found[!is.na(found)]
}

# Sheets of an xlsx workbook. readxl reads the values, and the XML gives what it passes over.

xlsx_sheets <- function(path, parts, formulas) {
  need_packages("readxl", "Reading an xlsx workbook")
  find <- function(xml, name) xml2::xml_find_all(xml, sprintf("//*[local-name()='%s']", name))
  book <- workbook_xml(path, workbook_part(path, "xl/workbook.xml"))
  links <- workbook_xml(path, workbook_part(path, "xl/_rels/workbook.xml.rels"))
  links <- find(links, "Relationship")
  sheets <- find(book, "sheet")
  if (length(sheets) == 0) stop_damaged(path, "It has no sheets.")
  at <- match(xml2::xml_attr(sheets, "id"), xml2::xml_attr(links, "Id"))
  targets <- paste0("xl/", sub("^/?(xl/)?", "", xml2::xml_attr(links, "Target")[at]))
  check_xlsx_parts(path, parts)
  is_set <- function(node, name) any(xml2::xml_attr(find(book, node), name) %in% c("1", "true"))
  settings <- list(
    path = path, formulas = formulas, is_1904 = is_set("workbookPr", "date1904"),
    is_stale = is_set("calcPr", "fullCalcOnLoad"), parts = parts
  )
  names <- xml2::xml_attr(sheets, "name")
  readers <- lapply(seq_along(names), function(k) {
    function() xlsx_grid(settings, k, sheet_label(path, names[k]), targets[k])
  })
  stats::setNames(readers, names)[!grepl("chartsheet", targets, fixed = TRUE)]
}

xlsx_grid <- function(book, sheet, label, part) {
  path <- book$path
  bytes <- workbook_part(path, part)
  xml <- or_damaged(path, rawToChar(bytes))
  check_xlsx_cells(xml, path)
  check_xlsx_extent(xml, label)
  source <- if (book$is_1904) copy_with_1904(book) else readable_path(path)
  if (source != normalizePath(path)) on.exit(unlink(source))
  columns <- or_damaged(path, suppressWarnings(
    do.call(readxl::read_xlsx, c(list(source, sheet), readxl_arguments()))
  ))
  grid <- readxl_grid(columns, label, book$is_1904)
  # Errors and formulas. A pattern is fastest if it starts with a rare letter.
  if (xml_has(xml, "(?<=t=[\"'])e[\"']|(?<=[<:])f[ >]")) {
    document <- workbook_xml(path, bytes)
    grid <- with_xlsx_errors(grid, document, book$is_stale)
    if (book$formulas) grid <- with_xlsx_formulas(grid, document)
  }
  with_merged_ranges(grid, xlsx_merged_ranges(xml))
}

# LibreOffice marks dates that count from 1904 by "true". readxl 1.4.2 knows only "1", and would
# give them four years early.
copy_with_1904 <- function(book) {
  folder <- tempfile("workbook")
  on.exit(unlink(folder, recursive = TRUE))
  parts <- grep("^(\\w+/)+([\\w-]+[.]xml|[\\w.-]*[.]rels)$", book$parts, perl = TRUE, value = TRUE)
  for (part in parts) {
    bytes <- workbook_part(book$path, part)
    if (part == "xl/workbook.xml") {
      bytes <- charToRaw(sub("(date1904=.)true", "\\11", rawToChar(bytes), useBytes = TRUE))
    }
    dir.create(dirname(file.path(folder, part)), showWarnings = FALSE, recursive = TRUE)
    writeBin(bytes, file.path(folder, part))
  }
  copy <- tempfile(fileext = ".xlsx")
  zip::zip(copy, parts, root = folder, compression_level = 1)
  copy
}

xlsx_merged_ranges <- function(xml) {
  pattern <- "(?<=[<:])mergeCell\\s[^>]*?ref=[\"']\\K[A-Z]+[0-9]+:[A-Z]+[0-9]+"
  ranges <- xml_matches(xml, pattern)
  cbind(cell_positions(sub(":.*", "", ranges)), cell_positions(sub(".*:", "", ranges)))
}

xml_has <- function(xml, pattern) grepl(pattern, xml, perl = TRUE, useBytes = TRUE)

# Most sheets have no match, and regmatches() would copy all their text even so.
xml_matches <- function(xml, pattern) {
  if (!xml_has(xml, pattern)) {
    return(character())
  }
  regmatches(xml, gregexpr(pattern, xml, perl = TRUE, useBytes = TRUE))[[1]]
}

xlsx_find <- function(document, path) {
  xml2::xml_find_all(document, paste0("/*/*/*/", path), ns = character())
}

xlsx_child <- function(name) sprintf("*[local-name()='%s']", name)

xlsx_positions <- function(cells, label) {
  names <- xml2::xml_attr(cells, "r")
  if (!all(is_cell_name(names))) {
    stop_trophos(
      "cell", sprintf("%s has errors or formulas in cells whose place it does not give.", label),
      "Open the workbook in a spreadsheet program, and save it again."
    )
  }
  cell_positions(names)
}

# A program that cannot calculate stores no result of a formula, or else 0 for all, and then asks
# for them to be calculated when the workbook is opened.
with_xlsx_errors <- function(grid, document, is_stale) {
  formula <- xlsx_child("f")
  value <- xlsx_child("v")
  is_blank <- sprintf("not(%s) or (%s='' and not(@t='str'))", value, value)
  has_result <- sprintf("*[%s and not(%s=0)]", formula, value)
  if (is_stale && length(xlsx_find(document, has_result)) == 0) is_blank <- "true()"
  cells <- xlsx_find(document, sprintf("*[@t='e' or (%s and (%s))]", formula, is_blank))
  code <- xml2::xml_find_chr(cells, sprintf("string(%s)", value), ns = character())
  code <- ifelse(is_error_code(code), code, ifelse(code %in% c("", "0"), uncalculated, "#ERROR!"))
  with_error_cells(grid, xlsx_positions(cells, grid$label), code)
}

# Cells that share a formula have its text in the first of them, and their references move along.
with_xlsx_formulas <- function(grid, document) {
  cells <- xlsx_find(document, sprintf("*[@r and %s]", xlsx_child("f")))
  formulas <- xml2::xml_find_first(cells, xlsx_child("f"), ns = character())
  text <- xml2::xml_text(formulas)
  group <- xml2::xml_attr(formulas, "si")
  source <- match(group, replace(group, !nzchar(text), NA), incomparables = NA)
  source[is.na(source)] <- which(is.na(source))
  at <- xlsx_positions(cells, grid$label)
  with_formulas(grid, at, text[source], at - at[source, , drop = FALSE])
}

# readxl takes an xlsx file on trust, and crashes if a part lacks what it expects. These checks come
# first. tools/fuzz-readers.R looks for what they miss.

check_xlsx_parts <- function(path, parts) {
  # The attributes that everything within each of these elements must have.
  needed <- list(
    Relationships = c("Id", "Type", "Target"), sheets = c("name", "id"),
    numFmts = c("numFmtId", "formatCode")
  )
  lacks <- vapply(needed, function(names) {
    paste(sprintf("not(@*[local-name()='%s'])", names), collapse = " or ")
  }, "")
  faults <- paste(collapse = "|", sprintf(
    "//*[local-name()='%s']/node()[self::* or self::text()[normalize-space()]][%s]", names(needed),
    lacks
  ))
  read <- c("_rels/.rels", "xl/_rels/workbook.xml.rels", "xl/workbook.xml", "xl/styles.xml")
  for (part in intersect(read, parts)) {
    document <- workbook_xml(path, workbook_part(path, part))
    if (length(xml2::xml_find_all(document, faults, ns = character())) > 0) {
      stop_damaged(path, sprintf("Its part %s is not complete.", part))
    }
  }
  for (part in intersect("xl/sharedStrings.xml", parts)) workbook_part(path, part)
}

# A row or a cell that gives its place must give a possible one, and a cell that holds anything must
# hold its value. A pattern is much faster than a parser on a large sheet.
check_xlsx_cells <- function(xml, path) {
  prefix <- "(?:[^\\s<>:=/]++:)?+"
  attributes <- function(place) {
    sprintf(
      "(?:\\s++%s(?:r\\s*=\\s*(?:\"%s\"|'%s')|(?!r[\\s=])[\\w.-]++\\s*=\\s*%s))*+\\s*+", prefix,
      place, place, "(?:\"[^\"]*+\"|'[^']*+')"
    )
  }
  number <- "[1-9][0-9]{0,6}"
  sound <- c(
    paste0("row", attributes(number), "/?>"),
    paste0("c", attributes(paste0("[A-Z]{1,3}", number)), sprintf(
      "(?:/>|>\\s*+<(?:/%sc|%s(?:v|is|f|extLst))[\\s/>])", prefix, prefix
    ))
  )
  formula <- paste0(prefix, "f\\b(?:[^>]*+(?<=/)>|[^<]*+<[^>]*+>)\\s*+<")
  # Text is either shared, and then the cell holds its number, or it is inline.
  no_text <- paste(collapse = "|", sprintf(
    "c\\s[^>]*?t\\s*=\\s*[\"']%s[\"'][^>]*+(?<!/)>\\s*+<(?!/|(?:%s)?%s%s[\\s/>])",
    c("s", "inlineStr"), formula, prefix, c("v", "is")
  ))
  # The commonest cells are passed over quickly, several at a time.
  usual <- sprintf(
    "(?:<c r=\"[A-Z]{1,3}%s\"(?: s=\"\\d++\")?(?: t=\"[ns]\")?><v>[^<]*+</v></c>){1,8}+", number
  )
  pattern <- sprintf(
    "%s(*SKIP)(*FAIL)|<(?!/)%s(?:%s|(?!%s)(?:row|c)[\\s/>])", usual, prefix, no_text,
    paste(sound, collapse = "|")
  )
  if (xml_has(xml, pattern)) {
    stop_damaged(path, "One of its cells has no valid place or value.")
  }
}

# One cell far out would make readxl allocate all the cells before it.
check_xlsx_extent <- function(xml, label) {
  filled <- function(reference) {
    unique(xml_matches(xml, sprintf(" r=[\"']%s(?=[\"'][^>]*+(?<!/)>)", reference)))
  }
  # Up to column Z, no sheet has many more cells than the limit.
  columns <- gsub("[^A-Z]", "", filled("\\K[A-Z]{2,}[0-9]+"))
  if (length(columns) > 0) {
    rows <- as.numeric(filled("[A-Z]+\\K[0-9]+"))
    check_grid_size(label, max(rows), max(cell_positions(unique(columns))[, 2]))
  } else {
    check_grid_size(label, max(0, as.numeric(filled("[A-Z]\\K[0-9]{7,}"))), 26)
  }
}

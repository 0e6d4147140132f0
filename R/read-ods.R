# OpenDocument sheets. readODS gives a date as it is displayed, so that 03/04/20 would be ambiguous
# although the file is not, and it does not tell a number from text. xml2 makes an R object of each
# cell, which is too slow for a large sheet. So one pattern finds the cells, and xml2 parses those
# that hold more than plain text.

ods_pattern <- function() {
  value <- function(name) sprintf("=[\"'](?<%s>[^\"']*+)[\"']", name)
  attributes <- c(
    paste0("table:number-(?:rows|columns)-repeated", value("count")),
    paste0("table:number-rows-spanned", value("down")),
    paste0("table:number-columns-spanned", value("across")),
    paste0("office:value", value("number")), paste0("office:date-value", value("date")),
    paste0("office:time-value", value("time")),
    "table:name=(?<name>\"[^\"]*+\"|'[^']*+')",
    "table:formula=(?<formula>\"[^\"]*+\"|'[^']*+')",
    "(?:(?<typed>office:value-type)|[^\\s=>]++)=(?:\"[^\"]*+\"|'[^']*+')"
  )
  content <- paste0(
    "(?:<text:p>(?<plain>[^<&]*+)</text:p>|",
    "(?<rich>(?:[^<]++|<(?!/?table:(?:table|covered)))*+))",
    "</table:(?:covered-)?table-cell>"
  )
  paste0(
    "<table:(?:(?:covered-)?table-cell|(?<row>table-row)|(?<sheet>table))",
    "(?:\\s++(?:", paste(attributes, collapse = "|"), "))*+\\s*+",
    "(?:/>|>(?(<row>)|(?(<sheet>)|", content, "))|(?<broken>[\\s>]))"
  )
}

# The sheets, rows and cells in their order: `has(part)` and `get(part, at)` give the named parts of
# the pattern.
ods_elements <- function(path) {
  xml <- workbook_part(path, "content.xml", function(file) {
    connection <- file(file, "rb", raw = TRUE)
    on.exit(close(connection))
    suppressWarnings(readChar(connection, file.size(file), useBytes = TRUE))
  })
  # Positions are in bytes. Marking copies the text, so it is done only if it matters.
  if (!is_ascii(xml)) Encoding(xml) <- "bytes"
  size <- nchar(xml, "bytes")
  found <- gregexpr(ods_pattern(), xml, perl = TRUE, useBytes = TRUE)[[1]]
  start <- attr(found, "capture.start")
  length <- attr(found, "capture.length")
  is_whole <- grepl("</office:document-content>", substr(xml, size - 200, size), useBytes = TRUE)
  if (!is_whole || found[1] < 0 || any(length[, "broken"] > 0) || !validUTF8(xml)) {
    stop_damaged(path, "Its content is not a whole spreadsheet.")
  }
  get <- function(part, at) {
    text <- rep(NA_character_, length(at))
    given <- which(length[at, part] > 0)
    first <- start[at[given], part]
    if (length(given) > 0) text[given] <- substring(xml, first, first + length[at[given], part] - 1)
    if (part %in% c("name", "plain", "rich", "formula")) marked_utf8(text) else text
  }
  list(has = function(part, at = TRUE) length[at, part] > 0, get = get, n = length(found))
}

ods_sheets <- function(path, formulas) {
  elements <- ods_elements(path)
  starts <- which(elements$has("sheet"))
  ends <- c(starts[-1] - 1, elements$n)
  names <- ifelse(elements$has("name", starts), elements$get("name", starts), "''")
  names <- ods_fragments(sprintf("<c name=%s/>", names), path)
  names <- xml2::xml_attr(names, "name")
  stats::setNames(lapply(seq_along(starts), function(k) {
    at <- starts[k] + seq_len(ends[k] - starts[k])
    function() ods_grid(elements, at, path, sheet_label(path, names[k]), formulas)
  }), names)
}

ods_fragments <- function(xml, path) {
  bytes <- charToRaw(enc2utf8(paste(c("<all xmlns:text='text'>", xml, "</all>"), collapse = "")))
  xml2::xml_children(workbook_xml(path, bytes))
}

ods_grid <- function(elements, at, path, label, formulas) {
  # Equal neighbours are stored once, with a count. Empty ones pad a sheet to a million rows.
  counts <- function(part, at) {
    pmax(1, floor(suppressWarnings(as.numeric(elements$get(part, at)))), na.rm = TRUE)
  }
  count <- counts("count", at)
  is_row <- elements$has("row", at)
  if (length(at) > 0 && !is_row[1]) stop_damaged(path, "It has a cell outside of any row.")
  row <- cumsum(is_row)
  heights <- count[is_row][row]
  widths <- count * !is_row
  left <- cumsum(widths) - widths - cumsum(widths)[is_row][row]
  top <- cumsum(count * is_row) - heights
  parts <- c("number", "date", "time", "plain", "rich", "formula")
  cells <- which(Reduce(`|`, lapply(parts, elements$has, at)))
  values <- ods_values(elements, at[cells], path)
  filled <- which(!is.na(values$text) | !is.na(values$number))
  ends <- list(top + heights, left + widths)
  size <- vapply(ends, function(end) max(0, end[cells[filled]]), 0)
  check_grid_size(label, size[1], size[2])
  value <- rep(filled, widths[cells[filled]])
  column <- left[cells[value]] + sequence(widths[cells[filled]])
  height <- heights[cells[value]]
  value <- rep(value, height)
  source <- rep(NA_integer_, prod(size))
  source[(rep(column, height) - 1) * size[1] + top[cells[value]] + sequence(height)] <- value
  shaped <- function(x) matrix(x, size[1], size[2])
  grid <- new_grid(
    label, shaped(values$text[source]), shaped(values$number[source]),
    shaped(values$is_date[source] %in% TRUE)
  )
  if (formulas) {
    texts <- shaped(ods_formulas(elements$get("formula", at[cells]))[source])
    grid <- with_formulas(grid, which(!is.na(texts), arr.ind = TRUE), texts[!is.na(texts)])
  }
  # A range may start in a cell or a row that is repeated, and then so is the range.
  spans <- which(elements$has("down", at) | elements$has("across", at))
  spans <- spans[top[spans] < size[1] & left[spans] < size[2]]
  down <- pmin(heights[spans], size[1] - top[spans])
  copies <- down * pmin(widths[spans], size[2] - left[spans])
  span <- rep(spans, copies)
  step <- sequence(copies) - 1
  before <- cbind(top[span] + step %% rep(down, copies), left[span] + step %/% rep(down, copies))
  extent <- cbind(counts("down", at[span]), counts("across", at[span]))
  with_merged_ranges(grid, cbind(before + 1, before + extent))
}

# In the notation of xlsx, as far as formula_names() needs it: of:=-[.K1] is -K1.
ods_formulas <- function(attributes) {
  text <- sub("(?s)^.(?:\\w+:)?=?(.*).$", "\\1", attributes, perl = TRUE)
  text <- gsub("&\\w+;", " ", gsub("&quot;", "\"", text, fixed = TRUE))
  gsub("\\[[.]([A-Z]+[0-9]+)\\]", "\\1", text)
}

ods_values <- function(elements, at, path) {
  number <- suppressWarnings(as.numeric(elements$get("number", at)))
  is_date <- elements$has("date", at)
  is_time <- elements$has("time", at)
  text <- rep(NA_character_, length(at))
  # The value of a formula that failed is 0; only its text shows the error.
  is_formula <- elements$has("formula", at)
  open <- which((is.na(number) | is_formula) & !is_date & !is_time)
  text[open] <- elements$get("plain", at[open])
  rich <- open[elements$has("rich", at[open])]
  text[rich] <- each_distinct(elements$get("rich", at[rich]), function(xml) ods_text(xml, path))
  number[open[is_error_code(text[open])]] <- NA
  text[is_formula & is.na(text) & !elements$has("typed", at)] <- uncalculated
  text[is_date] <- elements$get("date", at[is_date])
  number[is_date] <- iso_seconds(text[is_date])
  text[is_time] <- each_distinct(elements$get("time", at[is_time]), function(lapse) {
    parts <- captured("^PT(\\d+)H(\\d+)M([0-9.]+)S$", lapse)
    seconds <- drop(matrix(as.numeric(parts), ncol = 3) %*% c(3600, 60, 1))
    ifelse(is.na(seconds), lapse, clock_text(seconds))
  })
  list(text = text, number = number, is_date = is_date & !is.na(number))
}

# The text of cells with entities, several lines, runs of spaces or a comment.
ods_text <- function(xml, path) {
  if (length(xml) == 0) {
    return(character())
  }
  swap <- function(pattern, by) gsub(pattern, by, xml, perl = TRUE)
  xml <- swap("(?s)<(office:annotation|draw:frame)\\b.*?</\\1>", "")
  xml <- swap("(?<=</text:p>)\\s*<text:p(?=[ />])", "\n<text:p")
  xml <- swap("<text:line-break ?/>", "\n")
  xml <- swap("<text:tab ?/>", "\t")
  runs <- gregexpr("<text:s( [^>]*)?/>", xml)
  regmatches(xml, runs) <- lapply(regmatches(xml, runs), function(run) {
    strrep(" ", pmin(pmax(1, as.numeric(gsub("\\D", "", run)), na.rm = TRUE), 1000))
  })
  text <- xml2::xml_text(ods_fragments(sprintf("<c>%s</c>", xml), path))
  if (length(text) != length(xml)) stop_damaged(path, "The tags in a cell do not match.")
  replace(text, !nzchar(trimws(text)), NA)
}

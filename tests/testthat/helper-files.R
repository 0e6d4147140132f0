# A temporary file with these lines, or with these bytes.
text_file <- function(lines, name = "data.csv", eol = "\n", encoding = "UTF-8", start = NULL,
                      folder = tempfile()) {
  dir.create(folder, showWarnings = FALSE)
  if (!is.raw(lines)) {
    text <- enc2utf8(paste0(lines, eol, collapse = ""))
    lines <- iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]]
  }
  writeBin(c(as.raw(start), lines), file.path(folder, name))
  file.path(folder, name)
}

# A folder with a file for each argument.
table_folder <- function(..., extension = "csv") {
  folder <- tempfile()
  tables <- list(...)
  for (name in names(tables)) {
    text_file(tables[[name]], paste0(name, ".", extension), folder = folder)
  }
  folder
}

skip_without_workbooks <- function() {
  for (package in c("readxl", "writexl", "readODS", "xml2", "zip")) {
    testthat::skip_if_not_installed(package)
  }
}

workbook_file <- function(sheets, extension = "xlsx", col_names = TRUE) {
  skip_without_workbooks()
  path <- tempfile(fileext = paste0(".", extension))
  write <- if (extension == "xlsx") writexl::write_xlsx else readODS::write_ods
  write(sheets, path, col_names = col_names)
  path
}

# A copy of a workbook in which the XML of one part has been changed by `edit`.
edited_workbook <- function(path, part, edit) {
  folder <- tempfile()
  zip::unzip(path, exdir = folder)
  file <- file.path(folder, part)
  xml <- paste(readLines(file, warn = FALSE, encoding = "UTF-8"), collapse = "\n")
  writeLines(edit(xml), file, useBytes = TRUE)
  copy <- tempfile(fileext = sub(".*[.]", ".", path))
  zip::zip(copy, list.files(folder, recursive = TRUE, all.files = TRUE), root = folder)
  copy
}

# An ods file whose one sheet has these rows, each a character vector of cells in XML.
ods_file <- function(...) {
  rows <- vapply(list(...), function(cells) {
    is_plain <- !startsWith(cells, "<")
    cells[is_plain] <- ods_cell("office:value-type='string'", cells[is_plain])
    row <- paste(cells, collapse = "")
    is_whole <- startsWith(row, "<table:table-row")
    if (is_whole) row else sprintf("<table:table-row>%s</table:table-row>", row)
  }, "")
  edited_workbook(workbook_file(list(s = data.frame(a = 1)), "ods"), "content.xml", function(xml) {
    sub("(?s)<table:table-row.*</table:table-row>", paste(rows, collapse = ""), xml, perl = TRUE)
  })
}

ods_cell <- function(attributes, text = "") {
  sprintf("<table:table-cell %s><text:p>%s</text:p></table:table-cell>", attributes, text)
}

series_of <- function(lines, ...) as.data.frame(read_series(text_file(lines), ...))

# The value of `code`, which must tell of a choice in words that match `pattern`.
told <- function(code, pattern) {
  result <- testthat::evaluate_promise(code)
  testthat::expect_match(paste(result$messages, collapse = ""), pattern)
  testthat::expect_length(result$warnings, 0)
  result$result
}

times_of <- function(cells, ...) series_of(c("date;N", paste0(cells, ";1")), ...)$time

expect_ambiguous <- function(code, argument) {
  error <- testthat::expect_error(code, argument, class = "trophos_error_ambiguous")
  testthat::expect_identical(error$argument, argument)
}

# Uses every table, and further columns of several types.
every_table_model <- function() {
  variables <- data.frame(
    name = c("N", "P"), default = c("K / 2", "0.25"), unit = "\u00b5g/L",
    extinct_below = c(NA, 1e-9)
  )
  parameters <- data.frame(
    name = c("r", "K", "a", "e"), default = c(1 / 3, 10, 0.1 + 0.2, 0.5), lower = c(0, 1, -Inf, NA),
    upper = c(5, Inf, 1, 1), source = c("=guess", "NA", "", NA), page = c(12L, NA, 3L, 4L),
    checked = as.Date("2020-01-31") + 0:3
  )
  processes <- data.frame(
    name = c("growth", "grazing", "flow"), description = c("Wachstum, \"gr\u00fcn\"", NA, "1/2"),
    rate = c("r * light * N * (1 - N / K)", "eaten", "0.1 * (left(N, 1) - N)"),
    N = c("1", "-1", "1"), P = c("", "e", "-e/10")
  )
  model <- process_model(
    variables, parameters, processes, definitions = c(eaten = "holling(N, a) * P"),
    functions = c(holling = "function(n, a) {\n  # saturates\n  a * n / (1 + n)\n}"),
    forcings = data.frame(time = c(0, 0.5, 0.75), light = c(1, NA, 0.2)),
    interpolation = "step", period = 1,
    events = data.frame(
      variable = c("N", "P"), action = c("multiply", "add"), value = c("1/2", "-0.01"),
      time = c(2, NA), every = c(2, NA), when = c(NA, "P > 3")
    )
  )
  set_values(compartments(model, 3, list(r = c(0.2, 0.4, 2 / 3))), c(P.2 = 1))
}

libreoffice_file <- function(name, format) {
  skip_without_workbooks()
  if (format == "xls") testthat::skip_if_not_installed("callr")
  testthat::test_path("fixtures", "libreoffice", paste0(name, ".", format))
}

# Its forcing runs through both changes of the clock in Zurich, and so has 02:30 twice.
dated_model <- function(origin = as.POSIXct("2021-03-27 12:00", "Europe/Zurich"),
                        time = zurich_times(), event = c("2021-03-28 08:30", "2 * 24")) {
  process_model(
    c(N = 0), NULL, data.frame(rate = "u", N = 1),
    forcings = data.frame(time = time, u = seq_along(time)),
    events = data.frame(variable = "N", action = "add", value = 100, time = event),
    origin = origin, time_unit = "hours"
  )
}

zurich_times <- function() {
  as.POSIXct("2021-03-27 12:00", "Europe/Zurich") + 3600 * c(0, 13.5, 14.5, 5221.5, 5222.5)
}

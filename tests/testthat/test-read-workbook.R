# The workbooks in fixtures/libreoffice come from tools/make-workbooks.R, which shows their cells.

for (format in c("xlsx", "ods", "xls")) {
  test_that(paste("a model with formulas, merged and hidden cells and a total reads:", format), {
    expect_message(
      model <- read_model(libreoffice_file("culture", format)), "totals: row 5",
      class = "trophos_message_reading"
    )
    expect_identical(model$variables, data.frame(name = c("N", "S"), default = c(1, 10)))
    expect_identical(model$parameters$name, c("r", "m", "k"))
    expect_equal(model$parameters$default, c(1, 0.5, 1.5) / 77.5, tolerance = 1e-13)
    expect_identical(model$processes, data.frame(
      name = c("growth", "death", "washout"), rate = c("r*N*S", "m*N", "k*N"),
      N = c("1", "-1", "-1"), S = c("-1", "1", "0")
    ))
  })

  test_that(paste("a series with a filter, a merged title and dates reads:", format), {
    series <- read_series(libreoffice_file("culture", format))
    expect_identical(series$time, as.Date("2021-02-27") + 0:3)
    expect_identical(series$N, c(1.5, 3.5, 6.5, NA))
    expect_identical(series$tank, c("left", "left", "right", "right"))
    dated <- read_series(libreoffice_file("dated-1904", format), sheet = "forcings")
    expect_identical(dated$time, as.Date(c("2020-02-27", "2020-03-01", "2020-03-08")))
    expect_error(read_series(libreoffice_file("spoilt", format)), "#DIV/0!")
  })

  test_that(paste("factors that became formulas are refused:", format), {
    error <- expect_error(
      read_model(libreoffice_file("spoilt", format)), class = "trophos_error_cell"
    )
    lines <- grep("row", strsplit(conditionMessage(error), "\n")[[1]], value = TRUE)
    expect_identical(
      sub(".*row (.).* (cell|error) ([^ ]+)[.]( If.*)?$", "\\1 \\3", lines),
      c("3 K1", "4 K2", "5 K3", "6 B2", "7 #NAME?", "8 R2")
    )
    expect_warning(
      model <- read_model(libreoffice_file("named", format)), "number -4.*`gain`",
      class = "trophos_warning_cell"
    )
    expect_identical(model$variables$default, 0.5)
  })
}

# A model whose sheet of processes has been changed by a regular expression.
edited_processes <- function(pattern, by, processes = data.frame(rate = "N", N = 1:3, S = 4:6)) {
  book <- workbook_file(list(
    processes = processes, variables = data.frame(name = c("N", "S"), default = 1),
    parameters = data.frame(name = "b4", default = 1)
  ))
  edited_workbook(book, "xl/worksheets/sheet1.xml", function(xml) {
    Reduce(function(xml, k) sub(pattern[k], by[k], xml, perl = TRUE), seq_along(by), xml)
  })
}

test_that("the references of a shared formula move with it", {
  follower <- "<f t='shared' si='0'/>"
  book <- edited_processes(
    sprintf("(?=<v>%d</v></c></row>)", 4:6),
    c("<f t='shared' si='0' ref='C2:C4'>B2+3</f>", follower, follower)
  )
  expect_error(read_model(book), "^[^,]*, sheet \"processes\", row 4, column `S`.* cell B4")
})

test_that("a formula that was never calculated is no empty cell and no zero", {
  for (cell in c("<f>2*2</f>", "<f>2*2</f><v></v>")) {
    expect_error(read_model(edited_processes("<v>4</v>(?=</c></row>)", cell)), "never been calc")
  }
  counts <- data.frame(time = 1:2)
  counts$N <- writexl::xl_formula(c("=1+1", "=2+2"))
  expect_error(read_series(workbook_file(list(s = counts))), "never been calculated")
})

test_that("merged rows never count a process twice", {
  merged <- function(ranges, ...) {
    ranges <- paste0("<mergeCell ref='", ranges, "'/>", collapse = "")
    by <- sprintf("</sheetData><mergeCells>%s</mergeCells>", ranges)
    read_model(edited_processes("</sheetData>", by, ...))
  }
  expect_identical(merged(c("A2:A3", "B2:B3", "C2:C3"))$processes$N, c("1", "3"))
  expect_identical(merged("A2:A4")$processes$S, c("4", "5", "6"))
  alike <- data.frame(rate = c("N", "b4"), N = c("b4", NA))
  expect_identical(merged("B2:B3", alike)$processes$N, c("b4", "b4"))
  expect_error(merged(c("A2:A3", "B2:B3")), "row 3", class = "trophos_error_layout")
  expect_error(merged(rep("A1:XFD1048576", 2)), "overlap", class = "trophos_error_file")
})

test_that("a total is left out, but not a name that the model uses", {
  read <- function(rate, variables = NULL, parameters = NULL, processes = NULL) {
    read_model(table_folder(
      variables = c("name,default", "N,1", variables),
      parameters = c("name,default", "r,2", parameters),
      processes = c("name,rate,N", paste0("growth,", rate, ",1"), processes)
    ))
  }
  plain <- read("r")
  for (label in c("Total", "TOTAL:", "Sum", "Grand total", "Sum of all")) {
    row <- paste0(label, ",2")
    expect_message(expect_identical(read("r", parameters = row), plain), "row 3")
    expect_message(expect_identical(read("r", variables = row), plain), "row 3")
  }
  expect_message(expect_identical(read("r", processes = "Total,,1"), plain), "row 3")
  expect_message(expect_identical(read("r", processes = ",Total,1"), plain), "row 3")
  expect_identical(expect_silent(read("Total", parameters = "Total,2"))$parameters$default, c(2, 2))
  expect_identical(nrow(expect_silent(read("r", processes = "total,N,-1"))$processes), 2L)
  unused <- process_model(c(N = 1), c(r = 2, total = 2), data.frame(rate = "r", N = 1))
  expect_identical(read_model(write_model(unused, tempfile())), unused)
})

test_that("a table of functions without code takes it from `functions`", {
  folder <- table_folder(
    variables = c("name\tdefault", "N\t1"), processes = c("rate\tN", "monod(N, 2)\t1"),
    functions = c("name\tunit", "monod\t1/d"), extension = "tsv"
  )
  expect_error(read_model(folder), "code of `monod`", class = "trophos_error_incomplete")
  model <- read_model(folder, functions = list(monod = function(x, h) x / (x + h)))
  expect_identical(model$functions$unit, "1/d")
  expect_match(model$functions$code, "x/(x + h)", fixed = TRUE)
})

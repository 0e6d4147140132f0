test_that("a damaged file gives a result or an error of ours", {
  skip_without_workbooks()
  skip_if_not_installed("callr")
  sources <- fuzz_sources(test_path("fixtures"))
  outcomes <- vapply(seq_len(4 * length(sources)), fuzz_outcome, "", sources = sources)
  expect_identical(grep("^FAULT", outcomes, value = TRUE), character())
  expect_true(all(c("read", "trophos_error_file") %in% outcomes))
})

test_that("cells on which readxl would crash are refused", {
  book <- workbook_file(list(s = data.frame(time = 1:2, N = 3:4)))
  read <- function(cell) {
    read_series(edited_workbook(book, "xl/worksheets/sheet1.xml", function(xml) {
      sub("<c r=\"B2\".*?</c>", cell, xml, perl = TRUE)
    }))
  }
  for (cell in c(
    "<c r='b2'><v>3</v></c>", "<c r='B0'><v>3</v></c>", "<c r='B2' t='s'><f>1</f></c>",
    "<c r='B2' t='inlineStr'><v>3</v></c>", "<c r='B2' t='s'><other/></c>"
  )) {
    expect_error(read(cell), "no valid place or value", class = "trophos_error_file")
  }
  for (cell in c("<c><v>3</v></c>", "<c t='inlineStr' r='B2'>\n<is><t>3</t></is></c>")) {
    expect_identical(read(cell)$N, c(3, 4))
  }
  for (cell in c("<c r='B2' t='s'/>", "<c r='B2' t='inlineStr'></c>")) {
    expect_identical(read(cell)$N, c(NA, 4))
  }
})

test_that("damaged styles and texts are refused", {
  read <- function(part, pattern, by) {
    book <- libreoffice_file("culture", "xlsx")
    read_series(edited_workbook(book, part, function(xml) sub(pattern, by, xml, useBytes = TRUE)))
  }
  for (stray in c("<other/>", "text", "<numFmt numFmtId='170'/>")) {
    expect_error(
      read("xl/styles.xml", "</numFmts>", paste0(stray, "</numFmts>")), "styles",
      class = "trophos_error_file"
    )
  }
  expect_error(read("xl/sharedStrings.xml", "left", "l\xfft"), class = "trophos_error_file")
})

clean <- c("time,N,P \u00b5g", "0,1250.5,-0.5", "1.5,,2", "3,12000,0.001")
expected <- data.frame(time = c(0, 1.5, 3), N = c(1250.5, NA, 12000), P = c(-0.5, 2, 0.001))
names(expected)[3] <- "P \u00b5g"

test_that("encodings and line ends give the same series", {
  files <- list(
    text_file(clean), text_file(clean, start = c(0xef, 0xbb, 0xbf)),
    text_file(clean, encoding = "UTF-16LE", start = c(0xff, 0xfe), eol = "\r\n"),
    text_file(clean, encoding = "UTF-16BE", start = c(0xfe, 0xff)),
    text_file(clean, encoding = "UTF-16LE"), text_file(clean, encoding = "CP1252"),
    text_file(clean, encoding = "UTF-32LE", start = c(0xff, 0xfe, 0, 0)),
    text_file(clean, eol = "\r"), text_file(clean, eol = c("\r\n", "\n", "\r", ""))
  )
  for (file in files) expect_identical(as.data.frame(expect_silent(read_series(file))), expected)
})

test_that("a code page is never assumed in silence", {
  western <- text_file(c("time,N,site", "1,2,L\u00e9man"), encoding = "CP1252")
  expect_message(series <- read_series(western), "encoding", class = "trophos_message_reading")
  expect_identical(series$site, "L\u00e9man")
  pasted <- text_file(c(charToRaw("time,N,site\n1,2,\u00e2 "), as.raw(c(0xe9, 10))))
  expect_identical(suppressMessages(read_series(pasted))$site, "\u00e2 \u00e9")
  lake <- "\u0411\u0430\u0439\u043a\u0430\u043b"
  cyrillic <- text_file(c("time,N,site", paste0("1,2,", lake)), encoding = "CP1251")
  expect_ambiguous(read_series(cyrillic), "encoding")
  expect_identical(read_series(cyrillic, encoding = "windows-1251")$site, lake)
  expect_error(read_series(cyrillic, encoding = "runes"), class = "trophos_error_argument")
})

test_that("separators, titles, gaps and row names give the same series", {
  unit <- function(lines) sub("P", "P \u00b5g", lines)
  forms <- list(
    chartr(",", ";", clean), chartr(",", "\t", clean), chartr(",.", ";,", clean),
    c("sep=|", chartr(",", "|", clean)), c("sep=;", chartr(",.", ";,", clean)),
    c("Lake, north; 5\" net", "", clean), c("Date,2020-01-31", "By,the lab", ",,", clean),
    c("Lake, north", "Counts, raw", chartr(",.", ";,", clean)),
    append(clean, c("", "  ", ",,", "# pump failed", clean[1]), 2), paste0(",", clean, ",,"),
    append(clean, "h,1/mL,mg", 1), gsub(",", " , ", sub("time", "TIME\u00a0", clean)),
    sub("time", "Time (h)", clean), c("```csv", clean, "```"),
    unit(c("time,N,P", "0,\"1,250.5\",\u22120.5", "1.5,NA,2", "3,\"12,000\",1 \u00d7 10^-3")),
    unit(c("time;N;P", "0;1.250,5;-0,5", "1,5;n/a;2", "3;12.000;1,0E-03")),
    unit(c("time;N;P", "0;1\u00a0250,5;-,5", "1,5;-;+2", "3;12'000;1\u00b710\u207b\u00b3"))
  )
  for (lines in forms) expect_identical(suppressMessages(series_of(lines)), expected)
  file <- tempfile()
  plain <- stats::setNames(expected, c("time", "N", "P"))
  for (write in list(utils::write.csv, utils::write.csv2, utils::write.table)) {
    write(plain, file)
    expect_identical(as.data.frame(read_series(file)), plain)
  }
})

test_that("quotes enclose a cell only at its ends", {
  series <- series_of(c("time,pot,N", "1,5\" wide,2", "2,\"a, \"\"b\"\"\nc\",3", "3,6\" wide\\,4"))
  expect_identical(series$pot, c("5\" wide", "a, \"b\"\nc", "6\" wide\\"))
  expect_identical(series$N, c(2, 3, 4))
  expect_identical(series_of(c("time,N,note", "1,2,a;b", "2,3,c;d"))$note, c("a;b", "c;d"))
})

test_that("an ambiguous number needs another number, or `decimal`", {
  forms <- list(c("time;N", "1;1,000"), c("time,N", "1,\"1,000\""), c("time\tN", "1\t1,000"))
  for (lines in forms) {
    expect_ambiguous(series_of(lines), "decimal")
    expect_identical(series_of(lines, decimal = ".")$N, 1000)
    expect_identical(series_of(lines, decimal = ",")$N, 1)
  }
  expect_ambiguous(series_of(c("time;N", "1;1.234")), "decimal")
  expect_ambiguous(series_of(c("time\tN", "1\t1.250", "2\t250")), "decimal")
  expect_ambiguous(series_of(c("time;N", "1;1,5", "2;2.5", "3;1,250")), "decimal")
  expect_identical(series_of(c("time;N", "0,5;1.234"))$N, 1234)
  expect_identical(series_of(c("time;N", "0.5;1.234"))$N, 1.234)
  expect_identical(series_of(c("time;N", "1;0,250", "2;1,250"))$N, c(0.25, 1.25))
  expect_identical(series_of(c("time,N", "1,1.234"))$N, 1.234)
})

test_that("a cell that is no number is an error with its place", {
  for (cell in c("ca. 5", "n.d.", "12 mg", "(5)", "5-", "1e", "0x10", "5\u00b2", "<LOD", "Inf")) {
    expect_error(
      series_of(c("title", "time;N", "1;2", paste0("2;", cell))), "data.csv, row 4, column `N`",
      class = "trophos_error_cell"
    )
  }
  expect_error(series_of(c("time,N", "1,2", "2,#DIV/0!")), "into the error #DIV/0!")
  expect_error(series_of(c("time;N", "1;2,5", "2;01. Mai")), "into the date 01. Mai")
  missing <- c("", "NA", "na", "N/A", "n.a.", "NaN", "NULL", "-", "\u2014", ".", "?", "#N/A")
  expect_identical(series_of(c("time,N", "0,1", paste0("1,", missing)))$N, c(1, rep(NA, 12)))
  series <- series_of(c("time,N", "1,-999.0", "2,n.d.", "3,4"), na = c(-999, "n.d."))
  expect_identical(series$N, c(NA, NA, 4))
})

test_that("damaged and oversized text files get clear errors", {
  fails <- function(content, pattern, class = "file", ...) {
    expect_error(
      read_series(text_file(content, ...)), pattern, class = paste0("trophos_error_", class)
    )
  }
  fails(raw(), "is empty")
  fails(c("", " "), "is empty")
  fails(as.raw(0:255), "damaged")
  fails(c(charToRaw("time,N\n1,2\n"), raw(5)), "zero bytes")
  fails(c("time,N,note", "1,2,\"cut"), "line 2 is not closed")
  fails("time,N,P\n1,2,3\n2,4", "cut off", eol = "")
  fails(as.raw(c(0xff, 0xfe, 0x74, 0, 0x69)), "UTF-16LE")
  fails(c("time,N", "1,2,5", "2,3,5"), "row 2, has 3 cells", "layout")
  fails("time,N", "no rows", "layout")
  fails(c("x,N", "1,2"), "`x` and `N`", "layout")
  fails(strrep("a,", 30000), "columns", "limit")
  fails(c(strrep("a,", 15000), rep("1", 2000)), "cells", "limit", eol = ",\n")
  expect_error(read_series(sub("data", "dta", text_file(clean))), "Did you mean `data.csv`")
  expect_error(read_series(tempdir()), "is a folder")
  large <- tempfile()
  on.exit(unlink(large))
  connection <- file(large, "wb")
  seek(connection, 101e6, rw = "write")
  writeBin(as.raw(10), connection)
  close(connection)
  expect_error(read_series(large), "too large", class = "trophos_error_limit")
})

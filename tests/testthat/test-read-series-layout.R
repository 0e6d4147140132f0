test_that("a header may be a comment", {
  expected <- data.frame(time = c(0, 0.5), N = c(1, 2), P = c(2, 3))
  spaced <- c("0 1 2", "0.5 2 3")
  forms <- list(
    c("# time N P", spaced), c("#time N P", "# in hours", spaced),
    c("# Time series of algae", "# t N P", chartr(" ", ",", spaced)),
    c("# time,N,P", chartr(" ", ",", spaced)), chartr(" ", "\t", c("# time N P", spaced)),
    c("# time in days", "time N P", spaced[1], "# the pump failed today", spaced[2])
  )
  for (lines in forms) expect_identical(expect_silent(series_of(lines)), expected)
  expect_error(series_of(c("# time small N P", spaced)), "5 names", class = "trophos_error_layout")
  expect_named(series_of(c("#,time,N", "1,0,5")), c("time", "#", "N"))
})

test_that("several rows of a header give one name to each column", {
  expected <- data.frame(
    time = 0, `Algae mean` = 1, `Algae SD` = 2, `Rotifers mean` = 3, `Rotifers SD` = 4,
    check.names = FALSE
  )
  headers <- list(
    c("Day,Algae,,Rotifers,", ",mean,SD,mean,SD"), c(",Algae,,Rotifers,", "Day,mean,SD,mean,SD"),
    c("Day,Algae,Algae,Rotifers,Rotifers", "d,mean,SD,mean,SD", ",1/mL,1/mL,1/L,1/L")
  )
  for (header in headers) {
    expect_identical(suppressMessages(series_of(c(header, "0,1,2,3,4"))), expected)
  }
  counted <- told(series_of(c("Day,N,,,Temp", ",1,2,3,deg", "0,4,5,6,20")), "\"deg\"")
  expect_identical(counted$N, c(4, 5, 6))
  units <- told(series_of(c("time,N,P", "days,g,mg", "0,1,2")), "\"mg\"")
  expect_identical(units, data.frame(time = 0, N = 1, P = 2))
  logger <- c("TOA5,CR1000,7", "TIMESTAMP,RECORD,T_Avg", "TS,RN,C", ",,Avg", "2020-01-01 0:10,0,3")
  expect_named(told(series_of(logger), "row 1"), c("time", "RECORD", "T_Avg"))
  expect_error(series_of(c("time,N,N", ",3,4", "1,5,6")), "row 2", class = "trophos_error_cell")
})

test_that("merged cells hold for names, labels and times", {
  cells <- data.frame(
    a = c("Tank", NA, "fed", NA), b = c("Day", NA, "0", "1"), c = c("Algae", "mean", "10", "20"),
    d = c(NA, "SD", "1", NA)
  )
  merged <- function(...) {
    file <- workbook_file(list(s = cells), col_names = FALSE)
    edited_workbook(file, "xl/worksheets/sheet1.xml", function(xml) {
      ranges <- paste0("<mergeCell ref=\"", c(...), "\"/>", collapse = "")
      sub("</sheetData>", paste0("</sheetData><mergeCells>", ranges, "</mergeCells>"), xml)
    })
  }
  ranges <- c("A1:A2", "B1:B2", "C1:D1", "A3:A4")
  expect_identical(as.list(told(read_series(merged(ranges)), "rows 1 and 2")), list(
    time = c(0, 1), Tank = c("fed", "fed"), `Algae mean` = c(10, 20), `Algae SD` = c(1, NA)
  ))
  told(read_series(merged(ranges, "D3:D4")), "row 4, column `Algae SD`: a merged number")
})

test_that("columns of spread are no replicates", {
  names_of <- function(header) names(told(series_of(c(header, "0,1,2,3,4")), "kept apart"))
  expect_identical(names_of("Day,N,SD,P,SD"), c("time", "N", "N SD", "P", "P SD"))
  expect_identical(names_of("Day,N,n,P,n"), c("time", "N", "N n", "P", "P n"))
  expect_identical(names_of("Day,N,P,SE,SE"), c("time", "N", "P", "SE_1", "SE_2"))
  expect_identical(told(series_of(c("Day,N,P,N,P", "0,1,2,3,4")), "replicates")$N, c(1, 3))
})

test_that("a first column without a name is kept unless it names the rows", {
  rows <- function(...) c(",time,N", paste0(c(...), ",", c(0, 1, 0, 1), ",5"))
  groups <- c("control", "control", "fed", "fed")
  expect_identical(told(series_of(rows(groups)), "column_1")$column_1, groups)
  expect_identical(told(series_of(rows("control", "", "fed", "")), "repeated")$column_1, groups)
  expect_identical(told(series_of(rows(0, 0, 9, 9)), "column_1")$column_1, c("0", "0", "9", "9"))
  for (index in list(1:4, 0:3, c(0, 1, 0, 1))) {
    expect_named(expect_silent(series_of(rows(index))), c("time", "N"))
  }
  expect_named(told(series_of(rows(3, 7, 8, 12)), "row names"), c("time", "N"))
  two <- told(series_of(c(",,time,N", "a,x,0,1", "a,x,1,2")), "column_1")
  expect_named(two, c("time", "column_1", "column_2", "N"))
  dated <- told(series_of(c(",N", "2020-01-01,1", "2020-01-02,2")), "taken from")
  expect_identical(dated, data.frame(time = as.Date("2020-01-01") + 0:1, N = c(1, 2)))
})

test_that("summaries and notes are left out by name", {
  data <- c("tank,day,N", "a,0,1", "a,1,2", "b,0,3")
  footers <- list(
    c(",mean,2", ",st dev,1"), c("Mean,0.33,2", "SD,0.58,1"), c(",,", ",,2", "Counted in 2020,,"),
    c("Average,,2", "95% CI,,1")
  )
  for (footer in footers) {
    expect_identical(told(series_of(c(data, footer)), "rows [56] and [67]")$N, c(1, 2, 3))
  }
  expect_identical(told(series_of(append(data, "a,Mean,1.5", 3)), "row 4")$N, c(1, 2, 3))
  expect_error(series_of(c(data, "b,,4")), "row 5", class = "trophos_error_cell")
  told(series_of(c(data, "b,1,-9999")), "row 5.*`na = -9999`")
})

test_that("a second block is named as the cause", {
  first <- c("OD,,", ",Time,A1", ",0,0.1", ",1,0.2")
  for (start in list(c("GFP,,", ",Time,A1"), c(",,", ",Time [s],B1"))) {
    expect_error(
      series_of(c(first, start, ",0,60", ",1,80")), "second block.*row 6",
      class = "trophos_error_layout"
    )
  }
  expect_identical(nrow(told(series_of(c(first, first[-1])), "start anew in row 5")), 4L)
  across <- c("Cycle,1,2,3", "Time [s],0,600,1200", "A1,0.1,0.2,0.3")
  expect_error(series_of(across), "along row 2", class = "trophos_error_layout")
})

test_that("arguments that cannot be used are refused or named", {
  lines <- c("time,A,B", "0,1,2")
  bad <- list(
    list(time = character()), list(time = NA_character_), list(time = 1), list(tz = NULL),
    list(time = c("time", "time")), list(labels = "time"), list(labels = NA_character_),
    list(names_from = FALSE, values_from = "A"), list(replicates = list(N = character())),
    list(replicates = list(N = "A", P = "A")), list(replicates = list("A")), list(tz = "Mars"),
    list(origin = as.Date(NA)), list(origin = 3), list(time_unit = "days")
  )
  for (arguments in bad) {
    expect_error(do.call(series_of, c(list(lines), arguments)), class = "trophos_error_argument")
  }
  told(series_of(lines, date_order = "dmy"), "`date_order` was not used")
  told(read_series(data.frame(time = 1, N = 2), encoding = "latin1"), "`encoding` was not used")
})

test_that("rbind() changes no value", {
  series <- read_series(data.frame(time = 0, N = 1))
  expect_identical(rbind(series, c(1, 2), NULL, list(N = 3, time = 2))$N, c(1, 2, 3))
  expect_identical(rbind(series, series, make.row.names = FALSE)$N, c(1, 1))
  bad <- list(
    data.frame(time = 1, P = 2), data.frame(time = 1, N = "<2"), 5, c("1", "2"),
    data.frame(time = as.difftime(1, units = "hours"), N = 2)
  )
  for (other in bad) expect_error(rbind(series, other), class = "trophos_error_argument")
  noon <- function(zone) read_series(data.frame(time = as.POSIXct("2020-06-01 12:00", zone), N = 1))
  both <- rbind(noon("Europe/Berlin"), noon("Asia/Tokyo"))$time
  expect_identical(format(both, "%H %Z"), c("12 CEST", "05 CEST"))
})

test_that("means without a label, and means below each series, are left out", {
  rows <- c("day,N,P", "0,1,10", "1,2,20", "2,4,40")
  expect_identical(told(series_of(c(rows, ",2.33,23.3")), "totals or notes: row 5")$N, c(1, 2, 4))
  expect_identical(told(series_of(c(rows, ",7,70", ",1.5,15")), "rows 5 and 6")$N, c(1, 2, 4))
  expect_error(series_of(c(rows, ",7,80")), "row 5", class = "trophos_error_cell")
  blocks <- c("food,day,N", "a,0,1", "a,1,2", "mean,,1.5", "b,0,1", "b,1,4", "mean,,2.5")
  expect_identical(told(series_of(blocks), "rows 4 and 7")$N, c(1, 2, 1, 4))
})

test_that("a header in a comment may have units, or start with a per cent sign", {
  read <- function(header, ...) series_of(c(header, "0 1 2", "24 2 3"), ...)
  expect_identical(read("% time N P"), data.frame(time = c(0, 24), N = c(1, 2), P = c(2, 3)))
  series <- read("# time (h)  N (cells per ml)  P [mg/l]", time_unit = "days")
  expect_identical(unname(as.list(series)), list(c(0, 1), c(1, 2), c(2, 3)))
})

dated_folder <- function(...) {
  table_folder(variables = c("name,default", "N,0"), processes = c("rate,N", "u,1"), ...)
}

forcing_times <- function(cells, header = "date", ...) {
  folder <- dated_folder(forcings = c(paste0(header, ";u"), paste0(cells, ";1")))
  suppressMessages(read_model(folder, ...))$forcings$time
}

test_that("a workbook's own dates are times of forcings and events", {
  for (format in c("xlsx", "ods", "xls")) {
    expect_message(model <- read_model(libreoffice_file("dated-1904", format)), "since 2020-02-27")
    expect_identical(model$forcings$time, as.Date(c("2020-02-27", "2020-03-01", "2020-03-08")))
    expect_identical(model$events$time, c("2020-03-02 12:00:00", "6"))
    # Three days at a mean of 2.5, then 4 a day, with 100 more at time 4.5 and 1000 at time 6.
    expect_equal(
      run_model(model, model$origin + 86400 * c(0, 4.25, 5, 7))$N, c(0, 12.5, 115.5, 1123.5)
    )
  }
})

test_that("typed dates are read in any spelling, and never worked out", {
  days <- as.Date(c("2020-01-15", "2020-02-03"))
  spellings <- list(
    c("2020-01-15", "2020-02-03"), c("15.01.2020", "3.2.2020"), c("1/15/2020", "2/3/2020"),
    c("15 Jan 2020", "February 3, 2020"), c("15/01/20", "03/02/20"), c("'15.01.20", "'03.02.20")
  )
  for (cells in spellings) {
    for (header in c("Date", "time")) expect_identical(forcing_times(cells, header), days)
  }
  expect_identical(forcing_times(c("20200115", "20200203")), days)
  expect_identical(forcing_times(c("1/2", "10 / 2 / 10"), "time"), c(0.5, 0.5))
  expect_ambiguous(forcing_times("03/02/2020"), "date_order")
  expect_identical(forcing_times("03/02/2020", date_order = "dmy"), days[2])
  expect_error(forcing_times(c("43845", "43846")), "row 2", class = "trophos_error_cell")
  expect_error(forcing_times(c("15.01.2020", "31.02.2020"), "time"), class = "trophos_error")
  expect_error(forcing_times(c("15.01.2020", "3"), "time"), "row 3", class = "trophos_error")
  expect_error(forcing_times(c("0", "02-Jan"), "time"), "turned the cell into the date")
})

test_that("times of day are local times of the clock, which can be written by hand", {
  origin <- as.POSIXct("2021-03-27", "Europe/Zurich")
  times <- origin + 3600 * c(12, 35)
  cells <- c("27.03.2021 12:00", "28.03.2021 12:00")
  expect_identical(forcing_times(cells, origin = origin), times)
  expect_identical(forcing_times(sub(" ", ";", cells), "Date;Time", origin = origin), times)
  expect_identical(forcing_times(paste0(cells, "+01:00"), origin = origin), times + c(0, 3600))
  read <- function(format, ...) {
    forcings <- c("date,u", paste0(cells, ",1"))
    read_model(dated_folder(forcings = forcings, format = c("Setting,Value", format)), ...)
  }
  clock <- c("Origin,27.03.2021", "time zone,Europe/Zurich", "time_unit,Hours")
  model <- expect_silent(read(clock))
  expect_identical(model$origin, origin)
  expect_equal(run_model(model, times)$N, c(0, 23))
  expect_message(model <- read(clock, time_unit = "days"), "not in hours")
  expect_identical(model$time_unit, "days")
  for (wrong in c("origin,soon", "time_zone,Zurich", "time_unit,ages")) {
    expect_error(read(wrong), "format.csv, row 2", class = "trophos_error_cell")
  }
  expect_error(read(clock[2]), "no `origin`", class = "trophos_error_layout")
  expect_warning(read(c(clock, "time_units,days")), "`time_unit`", class = "trophos_warning_layout")
})

test_that("a lone date among numbered times may be a spreadsheet's work", {
  book <- workbook_file(list(
    variables = data.frame(name = "N", default = 0), processes = data.frame(rate = "u", N = 1),
    forcings = data.frame(time = 0:1, u = 1),
    events = data.frame(variable = "N", action = "add", value = 1, time = as.Date("2020-01-02"))
  ))
  expect_warning(suppressMessages(read_model(book)), "'1/2", class = "trophos_warning_cell")
  expect_silent(read_model(book, origin = "2020-01-01"))
})

test_that("the arguments of the clock are checked", {
  folder <- dated_folder(forcings = c("time,u", "0,1"))
  wrong <- list(origin = 3, origin = "soon", time_unit = 1, time_unit = "ages", date_order = "d")
  for (k in seq_along(wrong)) {
    expect_error(
      do.call(read_model, c(folder, wrong[k])), names(wrong)[k], class = "trophos_error_argument"
    )
  }
})

test_that("remarks beside forcings and a total below events are left out", {
  read <- function(...) read_model(dated_folder(...), origin = "2020-01-15")
  forcings <- c("date,Remarks,u", "2020-01-15,ice,1", "2020-01-16,,2")
  expect_message(model <- read(forcings = forcings), "column `Remarks`")
  expect_identical(model$forcings, data.frame(time = as.Date("2020-01-15") + 0:1, u = c(1, 2)))
  expect_error(read(forcings = c("date,u", "2020-01-15,ice")), "ice", class = "trophos_error_model")
  events <- c("variable,action,value,date", "N,add,2,2020-01-16", "Total,,2,")
  expect_message(model <- read(forcings = c("time,u", "0,1"), events = events), "totals: row 3")
  expect_identical(model$events$time, as.Date("2020-01-16"))
})

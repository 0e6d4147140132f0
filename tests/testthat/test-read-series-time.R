utc <- function(...) as.POSIXct(c(...), "UTC")

test_that("a temperature is not taken for the time", {
  body <- c("0,7.5,1", "1,8.1,2", "2,7.9,4")
  for (name in c("Day number", "DayNo", "day #", "Elapsed hours", "yr")) {
    series <- expect_silent(series_of(c(paste0(name, ",T,N"), body)))
    expect_identical(series, data.frame(time = c(0, 1, 2), T = c(7.5, 8.1, 7.9), N = c(1, 2, 4)))
  }
  unusual <- told(series_of(c("Days since inoculation,T,N", body)), "Days since inoculation")
  expect_identical(unusual$time, c(0, 1, 2))
  expect_ambiguous(series_of(c("Sample,T,N", body)), "time")
  expect_error(series_of(c("x,T (\u00b0C),N", "0,7,1", "1,8,2")), class = "trophos_error_layout")
  expect_identical(told(series_of(c("T,N", "0,1", "2,3")), "taken from `T`")$time, c(0, 2))
  expect_identical(expect_silent(series_of(c("T (h),N", "0,1", "2,3")))$time, c(0, 2))
})

test_that("a time of day is added to its date or day", {
  rows <- function(...) {
    c("date,time,N", paste0(c("1985-01-23", "1985-01-30", "1985-02-13"), ",", c(...), ",1"))
  }
  expected <- utc("1985-01-23 11:20", "1985-01-30 09:45", "1985-02-13 12:22")
  expect_identical(told(series_of(rows(1120, 945, 1222)), "1120 is 11:20")$time, expected)
  expect_identical(series_of(rows("11:20", "9:45 am", "12:22 PM"))$time, expected)
  expect_ambiguous(series_of(rows(900, 945, 1222)), "time")
  padded <- told(series_of(rows("0900", "0945", 1222)), "time of day")
  expect_identical(padded$time[1], utc("1985-01-23 09:00"))
  expect_ambiguous(series_of(rows(9.5, 14, 8)), "time")
  hours <- told(series_of(rows(9.5, 14, 8), time = c("date", "time")), "9.5 is 9:30")
  expect_identical(hours$time[2], utc("1985-01-30 14:00"))
  expect_error(series_of(rows(1120, 975, 1222), time = c("date", "time")), "row 3, column `time`")
  expect_identical(expect_silent(series_of(rows(0, 168, 504)))$time, c(0, 168, 504))
  expect_identical(told(series_of(rows(0, 12, 6)), "since the start")$time, c(0, 12, 6))

  notebook <- c("Day,Time,OD", "0,09:00,1", ",18:00,2", "1,09:00,5")
  expect_identical(told(series_of(notebook), "in days")$time, c(0.375, 0.75, 1.375))
  expect_identical(told(series_of(notebook, time_unit = "hours"), "filled")$time, c(9, 18, 33))
  twice <- c("Day,Time,OD", "0,0:00,1", "1,24:00,2", "2,50:00,5")
  expect_identical(series_of(twice, time_unit = "hours")$time, c(0, 24, 50))
  told(series_of(c("Date,Time,N", "2020-01-01,AM,1", "2020-01-01,PM,2")), "differ in `Time`")
  expect_ambiguous(series_of(c("Week,Day,Time,N", "1,7,9:00,1", "2,1,9:00,2")), "time")
  told(series_of(c("Time,N", "23:00,1", "0:30,2"), time_unit = "hours"), "goes back")
})

test_that("a year is joined with its month, day, week or day of the year", {
  time <- function(...) suppressMessages(series_of(...))$time
  months <- as.Date(c("1962-12-01", "1963-01-01"))
  expect_identical(time(c("Year,Month,N", "1962,12,1", "1963,1,2")), months)
  expect_identical(time(c("Month,Year,N", "Dec,1962,1", "January,1963,2")), months)
  expect_identical(time(c("Year,Month,N", "1,1,1", "2,7,2")), c(1, 2.5))
  leap <- as.Date("2020-03-01")
  expect_identical(time(c("year,month,day,N", "2020,3,1,5")), leap)
  expect_identical(time(c("Year,Julian day,N", "2020,61,5")), leap)
  expect_identical(time(c("year,day,N", "2020,61,5"), time = c("year", "day")), leap)
  expect_identical(time(c("a,b,c,N", "2020,3,1,5"), time = c("a", "b", "c")), leap)
  expect_identical(time(c("year4,daynum,sampledate,N", "2020,61,2020-03-01,5")), leap)
  expect_identical(time(c("yr,mo,dy,hr,min,N", "2020,3,1,4,5,1")), utc("2020-03-01 04:05"))
  weeks <- c("Year,Week,N", "2020,53,1", "2021,1,2", "2015,1,3")
  expect_ambiguous(series_of(weeks), "time")
  expect_identical(
    format(time(weeks, time = c("Year", "Week")), "%G %V %u"),
    c("2020 53 1", "2021 01 1", "2015 01 1")
  )
  expect_error(time(c("year,month,day,N", "2021,2,29,5")), "`day`", class = "trophos_error_cell")
  expect_error(time(c("year,doy,N", "2021,366,5")), "`doy`", class = "trophos_error_cell")
  expect_error(time(c("month,day,N", "2,3,5"), time = c("month", "day")), "do not add up")
  told(series_of(c("Year,Season,N", "2020,spring,1", "2020,fall,2")), "differ in `Season`")
})

test_that("months and dates without separators are dates", {
  time <- function(name, cells, ...) {
    suppressMessages(series_of(c(paste0(name, ";N"), paste0(cells, ";1")), ...))$time
  }
  months <- list(
    c("2019-12", "2020-01"), c("Dec 2019", "January 2020"), c("12/2019", "1/2020"),
    c("Dec-19", "Jan-20"), c("2019M12", "2020M01"), c(201912, 202001)
  )
  for (cells in months) {
    for (name in c("date", "month", "time")) {
      expect_identical(time(name, cells), as.Date(c("2019-12-01", "2020-01-01")))
    }
  }
  expect_error(time("date", c("Jan 20", "Jan 27")), class = "trophos_error_cell")
  expect_identical(time("month", c("March", "Apr")), c(3, 4))
  expect_error(time("month", c("Dec", "Jan")), "another year")
  days <- as.Date(c("2020-01-31", "2020-02-01"))
  expect_identical(time("TIMESTAMP", c(20200131, 20200201)), days)
  expect_identical(time("date", c(2020031, 2020032)), days)
  expect_identical(time("date", c(31012020, 1022020)), days)
  expect_ambiguous(time("date", c(200131, 200201)), "date_order")
  expect_identical(time("date", c(200131, 200201), date_order = "ymd"), days)
  expect_identical(time("timestamp", "202001311430"), utc("2020-01-31 14:30"))
  expect_identical(time("time (s)", 196212), 196212)
  expect_identical(time("time", c(196212, 196213)), c(196212, 196213))
  expect_identical(time("day", c("Day 1", "Day 3")), c(1, 3))
  expect_identical(time("time", c("30 min", "2h"), time_unit = "hours"), c(0.5, 2))
  expect_identical(time("Time (h)", c(12, 48), time_unit = "days"), c(0.5, 2))
})

test_that("series side by side keep their own times", {
  expected <- data.frame(time = c(0, 1, 2, 3), prey = c(4, NA, 8, NA), pred = c(5, 6, NA, 7))
  body <- c("0,4,0,5", "2,8,1,6", ",,3,7")
  headers <- c(
    "prey_time,prey,pred_time,pred", "Day,prey,Day,pred", "time,prey,time.1,pred",
    "Time (prey),prey,Time (predator),pred"
  )
  for (header in headers) expect_identical(told(series_of(c(header, body)), "for `pred`"), expected)
  one <- told(series_of(c(headers[1], body), time = "prey_time"), "joined")
  expect_identical(one, expected)
  both <- told(series_of(c("a,prey,b,pred", body), time = c("a", "b")), "joined")
  expect_identical(both, expected)
  apart <- c("t_prey,t_pred,prey,pred", "0,0,4,5", "2,1,8,6", ",3,,7")
  expect_identical(told(series_of(apart), "joined"), expected)
  expect_error(series_of(c(headers[1], body, ",9,4,1")), "row 5", class = "trophos_error_cell")
  expect_error(series_of(c("t1 (h),a,t2 (d),b", body), time = c("t1 (h)", "t2 (d)")), "units")
  expect_identical(told(series_of(c("time,prey,time_pred,pred", body)), "joined"), expected)
  unmarked <- c("Time A,prey,Time B,pred", body[1:2])
  expect_error(series_of(unmarked), "c(\"Time A\", \"Time B\")", fixed = TRUE)
  told(series_of(unmarked, time = "Time A"), "their own times")
  twice <- c("Date,Time,N,Date,Time,P", "2020-01-01,9:00,1,2020-01-03,10:00,2")
  expect_error(series_of(twice, time_unit = "hours"), class = "trophos_error_layout")
  other <- expect_silent(series_of(c("time,N,doubling time,P", "0,1,2,3", "1,2,1,3")))
  expect_named(other, c("time", "N", "doubling time", "P"))
})

test_that("date-times of a data frame keep their instants and their zone", {
  withr::local_timezone("America/New_York")
  time <- as.POSIXct("2020-10-24 02:00", "Europe/Berlin") + 3600 * c(0, 24, 25, 48.5)
  frame <- data.frame(time = time, N = 1:4)
  expect_identical(read_series(frame)$time, time)
  frame$time <- as.POSIXlt(time)
  expect_identical(read_series(frame)$time, time)
  for (origin in list(as.Date("2020-10-24"), "2020-10-24", "2020-10-23 22:00Z", time[1] - 7200)) {
    hours <- read_series(frame, origin = origin, time_unit = "hours")$time
    expect_identical(hours, c(2, 26, 27, 50.5))
  }
  expect_identical(told(read_series(frame, tz = "Asia/Tokyo"), "`tz` was not used")$time, time)
  midnight <- as.POSIXct("2020-06-01", "Europe/Berlin")
  joined <- read_series(data.frame(date = midnight, time = "09:30", N = 1))
  expect_identical(joined$time, midnight + 9.5 * 3600)
  day <- as.Date("2020-06-01")
  for (time in list(utc("1899-12-31 01:30"), as.difftime(90, units = "mins"))) {
    parts <- data.frame(date = day, time = time, N = 1)
    expect_identical(read_series(parts, c("date", "time"))$time, utc("2020-06-01 01:30"))
  }
  lapse <- data.frame(time = as.difftime(c(0, 36), units = "hours"), N = 1:2)
  expect_identical(read_series(lapse, time_unit = "days")$time, c(0, 1.5))
  expect_identical(told(read_series(lapse), "in hours")$time, c(0, 36))
})

test_that("`tz` is the zone of times without an offset, through changes of summer time", {
  berlin <- function(day, clocks, ...) times_of(paste(day, clocks), tz = "Europe/Berlin", ...)
  spring <- berlin("2020-03-29", c("01:30", "03:30", "03:30Z"))
  expect_identical(as.numeric(spring), as.numeric(utc("2020-03-29 00:30") + 3600 * c(0, 1, 3)))
  expect_identical(attr(spring, "tzone"), "Europe/Berlin")
  expect_error(berlin("2020-03-29", c("01:30", "02:30")), "does not exist.*row 3")
  autumn <- function(...) berlin("2020-10-25", c(...), origin = "2020-10-25", time_unit = "hours")
  expect_identical(
    told(autumn("2:00", "2:30", "2:00", "2:30", "3:00"), "row 4"), c(2, 2.5, 3, 3.5, 4)
  )
  expect_identical(told(autumn("1:00", "2:00", "2:00", "3:00"), "twice"), c(1, 2, 3, 4))
  expect_warning(alone <- autumn("2:30"), "occurs twice", class = "trophos_warning_time")
  expect_identical(alone, 2.5)
  days <- told(times_of(c("2020-03-28", "2020-03-30"), tz = "Europe/Berlin"), "not used")
  expect_identical(days, as.Date(c("2020-03-28", "2020-03-30")))
  logger <- c("#,\"Date Time, GMT-05:00\",Temp", "1,06/14/20 01:00:00 PM,20.1")
  told(series_of(logger), "Etc/GMT\\+5")
  shifted <- told(series_of(logger, tz = "Etc/GMT+5"), "taken from")$time
  expect_identical(as.numeric(shifted), as.numeric(utc("2020-06-14 18:00")))
  expect_error(times_of("2020-01-01", tz = "Europe/Berlim"), "Europe/Berlin`")
})

test_that("a code from `na` is no time, unless it fits among the times", {
  read <- function(...) told(series_of(c(...), na = c(-999, "lost")), "code in `na`: row 3")
  expect_identical(read("t,N", "0,1", "-999.0,2", "2,3"), data.frame(time = c(0, 2), N = c(1, 3)))
  days <- as.Date(c("2020-01-01", "2020-01-03"))
  expect_identical(read("date,N", "2020-01-01,1", "lost,2", "2020-01-03,3")$time, days)
  expect_identical(read("date,N", "20200101,1", "-999,2", "20200103,3")$time, days)
  expect_identical(read("year,doy,N", "2020,1,1", "2020,-999,2", "2020,3,3")$time, days)
  apart <- suppressMessages(series_of(c("day,A,day,B", "0,1,1,2", "2,3,-999,-999"), na = -999))
  expect_identical(apart, data.frame(time = c(0, 1, 2), A = c(1, NA, 3), B = c(NA, 2, NA)))
  typed <- data.frame(time = c(0, -999, 2), N = 1:3)
  expect_identical(told(read_series(typed, na = -999), "row 3")$N, c(1, 3))
  kept <- expect_silent(series_of(c("time,N", "0,1", "90,0", "99,5", "120,99"), na = c(0, 99)))
  expect_identical(kept, data.frame(time = c(0, 90, 99, 120), N = c(1, NA, 5, NA)))
})

test_that("`MM` is the month between a year and a day, and the minute after an hour", {
  lines <- c("YYYY,MM,DD,hh,mm,N", "1998,12,30,6,30,1", "1999,01,05,18,00,2")
  expected <- data.frame(time = utc("1998-12-30 06:30", "1999-01-05 18:00"), N = c(1, 2))
  expect_identical(series_of(lines), expected)
  expect_identical(series_of(c("DD,MM,YYYY,N", "30,12,1998,1"))$time, as.Date("1998-12-30"))
  short <- c("YY,MM,DD,N", "98,12,30,1", "99,1,5,2")
  expect_error(series_of(short), "a year of four digits", class = "trophos_error_cell")
  expect_named(series_of(c("day,mm,N", "0,3,1", "1,0,2")), c("time", "mm", "N"))
  expect_named(series_of(c("date,hour,mm", "2020-01-01,9,3", "2020-01-02,8,0")), c("time", "mm"))
})

test_that("numbers that follow the calendar, and so are no elapsed time, are named", {
  read <- function(name, times) series_of(c(paste0(name, ",N"), paste0(times, ",1")))$time
  told(read("month", c(11, 12, 1, 2)), "row 4.*`year`")
  told(read("doy", c(350, 360, 5)), "row 4.*`year`")
  told(read("week", c(50, 52, 2)), "row 4.*`year`")
  told(read("day", c(27, 29, 31, 2)), "row 5.*`month`")
  told(read("time", c("1962.11", "1962.12", "1963.01")), "1962.11.*`month`")
  expect_silent(read("month", c(1:12, 1:12)))
  expect_silent(read("day", c(2, 4, 6, 1, 3, 5)))
  expect_silent(read("year", c(1962, 1962.08, 1962.17)))
})

test_that("durations of more than a day keep their length after readxl", {
  frame <- data.frame(Time = utc("1899-12-31") + 3600 * c(0, 8, 30), N = 1:3)
  expect_identical(read_series(frame, time_unit = "hours")$time, c(0, 8, 30))
})

test_that("the name of a time zone in a cell gets a hint", {
  expect_error(times_of("2021-03-28 04:00 CEST"), "`tz`", class = "trophos_error_cell")
})

test_that("the name of a column tells minutes and seconds from hours and minutes", {
  read <- function(name) series_of(c(paste0(name, ",N"), "0:30,1", "1:00,2"), time_unit = "minutes")
  for (name in c("time (mm:ss)", "Time (min)", "time (min:sec)")) {
    expect_identical(told(read(name), "minutes and seconds")$time, c(0.5, 1))
  }
  for (name in c("time", "time (h:min)", "time (hh:mm)", "time (hh:mm:ss)")) {
    expect_identical(expect_silent(read(name))$time, c(30, 60))
  }
})

test_that("a slip among dates such as 20200131 is named", {
  lines <- c("time,N", "20200130,1", "20200132,2", "20200201,3")
  expect_error(series_of(lines), "row 3", class = "trophos_error_cell")
})

test_that("a short year that lies in the future is named", {
  expect_identical(told(times_of("13/5/68"), "2068-05-13.*four digits"), as.Date("2068-05-13"))
  expect_silent(times_of("13/5/2068"))
})

test_that("a column `h` that tells the rows of a day apart is named, and joined if asked", {
  lines <- c("Day,h,N", "0,0,1", "0,12,2", "1,0,3")
  told(series_of(lines), "differ in `h`")
  expect_identical(told(series_of(lines, time = c("Day", "h")), "joined")$time, c(0, 0.5, 1))
})

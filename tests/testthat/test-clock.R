march <- as.Date("2021-03-01")
berlin <- function(text) as.POSIXct(text, tz = "Europe/Berlin")

# `y` is the integral of the forcing `u`.
integrator <- function(time, u, ...) {
  suppressMessages(equations(c(y = "u"), forcings = data.frame(time = time, u = u), ...))
}

# `y` counts the time that has elapsed, and each event adds 100.
stopwatch <- function(time, ...) {
  events <- data.frame(variable = "y", action = "add", value = 100)[rep(1, length(time)), ]
  events$time <- time
  suppressMessages(equations(c(y = "1"), events = events, ...))
}

test_that("local times agree with R's own, around changes to and from summer time", {
  withr::local_seed(1)
  for (zone in c("Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kathmandu")) {
    instants <- 1.5e9 + round(stats::runif(300, 0, 4e7))
    found <- local_instants(local_seconds(instants, zone), zone)
    expect_true(all(instants == found$first | instants == found$last))
    days <- as.Date("2017-01-01") + 0:730
    starts <- instant_of(days, zone)
    expect_identical(format(.POSIXct(starts, zone), "%F"), format(days))
    expect_identical(format(.POSIXct(starts - 1, zone), "%F"), format(days - 1))
  }
})

test_that("times return from the clock as they were given", {
  kinds <- list(
    march + c(0, 30, 300), berlin("2021-03-27 08:20") + 86400 * 0:2, c(0.5, 2),
    as.difftime(c(0, 90), units = "mins")
  )
  for (origin in list(march, berlin("2021-01-01 06:00"))) {
    for (unit in names(seconds_in)) {
      clock <- new_clock(origin, unit)
      for (x in kinds) expect_equal(from_model_time(to_model_time(x, clock, "x"), clock, x), x)
    }
  }
})

test_that("a dated forcing is integrated over the days between its dates", {
  dates <- march + c(0, 10)
  for (time in list(dates, format(dates), factor(format(dates)), format(dates, "%Y/%m/%d"))) {
    model <- integrator(time, 1:2)
    expect_identical(model$forcings$time, dates)
    expect_identical(plain_dates(model$origin), march)
    for (times in list(dates, format(dates))) {
      run <- run_model(model, times)
      expect_identical(run$time, dates)
      expect_close(run$y, c(0, 15))
    }
  }
  expect_close(run_model(integrator(dates, 1:2, time_unit = "hours"), dates)$y, c(0, 360))
  expect_close(run_model(integrator(dates, 1:2, origin = "2021-02-20"), c(9, 19))$y, c(0, 15))
  expect_close(run_model(integrator(c(9, 19), 1:2, origin = "2021-02-20"), dates)$y, c(0, 15))
  expect_error(run_model(model, march + c(0, 11)), "2021-03-01 to 2021-03-11.*2021-03-12")
})

test_that("the origin that was chosen is told, and one that was given is not", {
  forcings <- data.frame(time = march + 0:1, u = 1)
  expect_message(
    model <- equations(c(y = "u"), forcings = forcings), "days since 2021-03-01",
    class = "trophos_message_time"
  )
  expect_output(print(model), "Time: days since 2021-03-01")
  expect_silent(equations(c(y = "u"), forcings = forcings, origin = march))
  expect_message(run_model(stopwatch(3), march + c(0, 5)), "days since 2021-03-01")
  expect_silent(run <- run_model(equations(c(y = "1")), march + c(2, 5), start = march))
  expect_close(run$y, c(2, 5))
})

test_that("the day on which summer time starts has 23 hours", {
  noons <- berlin(c("2021-03-27 12:00", "2021-03-28 12:00"))
  model <- equations(c(y = "1"), time_unit = "hours")
  for (times in list(noons, as.POSIXlt(noons), .POSIXct(noons, "Asia/Tokyo"))) {
    run <- run_model(model, times)
    expect_close(run$y, c(0, 23))
    expect_identical(run$time, as.POSIXct(times))
  }
  forcings <- data.frame(u = c(1, 1))
  forcings$time <- as.POSIXlt(noons)
  model <- equations(c(y = "u"), forcings = forcings, origin = noons[1], time_unit = "h")
  expect_close(run_model(model, c("2021-03-27 12:00", "2021-03-28 12:00"))$y, c(0, 23))
  expect_close(run_model(model, c("2021-03-27T11:00Z", "2021-03-28T12:00+02:00"))$y, c(0, 23))
  expect_error(run_model(model, "2021-03-28 02:30"), "summer time", class = "trophos_error")
})

test_that("a Date is midnight in the zone of the date-times beside it", {
  model <- stopwatch(as.Date("2021-04-01"), origin = march, time_unit = "hours")
  for (zone in c("Europe/Berlin", "America/New_York", "UTC")) {
    times <- as.POSIXct("2021-04-01", tz = zone) + c(-3600, -1, 0)
    expect_close(run_model(model, times)$y, c(0, 3599 / 3600, 101))
  }
  zoned <- stopwatch(berlin("2021-04-01 00:00"), origin = march)
  expect_close(run_model(zoned, march + c(0, 31))$y, c(0, 131 - 1 / 24))
})

test_that("the times of events may mix dates, numbers and expressions", {
  model <- stopwatch(c("2021-03-03", "4", "2 * lag"), parameters = c(lag = 3), origin = march)
  expect_close(run_model(model, march + 0:6)$y, 0:6 + 100 * c(0, 0, 1, 1, 2, 2, 3))
  listed <- stopwatch(list(march + 2, 4, berlin("2021-03-06 01:00")), origin = march)
  expect_close(run_model(listed, c(0, 2, 4, 5.1))$y, c(0, 102, 204, 305.1))
})

test_that("durations are converted, wherever they stand", {
  hours <- function(x) as.difftime(x, units = "hours")
  events <- data.frame(variable = "y", action = "add", value = 1, time = hours(12))
  events$every <- hours(6)
  model <- equations(c(y = "0"), events = events)
  expect_close(run_model(model, 0:1)$y, c(0, 3))
  run <- expect_silent(run_model(model, hours(c(0, 18))))
  expect_identical(run$time, hours(c(0, 18)))
  expect_close(run$y, c(0, 2))
  lagged <- equations(c(y = "lag"), NULL, list(lag = hours(2)), time_unit = "minutes")
  expect_identical(lagged$parameters$default, 120)
  daily <- integrator(hours(c(0, 12)), c(0, 2), period = hours(24), time_unit = "hours")
  expect_close(run_model(daily, c(0, 48))$y, c(0, 48))
  expect_message(run_model(equations(c(y = "1")), hours(0:1)), "converted to days")
})

test_that("dates are not counted in days in silence where the rates are per hour", {
  model <- equations(c(y = "k"), NULL, data.frame(name = "k", default = 1, unit = "1/h"))
  expect_unused(run_model(model, march + 0:1), "time_unit = \"hours\"")
  model$time_unit <- "hours"
  expect_close(expect_silent(run_model(model, march + 0:1))$y, c(0, 24))
})

test_that("text that looks like a date is never arithmetic", {
  refused <- function(code) expect_error(code, "date", class = "trophos_error_model")
  for (text in c("15/01/2020", "1/15/20", "15-01-2020", "15-Jan-2020", "2020-01", "2021-02-30")) {
    refused(stopwatch(text))
    refused(integrator(text, 1))
  }
  refused(stopwatch("2020-01-15 + 3"))
  refused(integrator(c("2020-01-15", "3"), 1:2))
  refused(equations(c(y = "ifelse(time > 2020-06-01, 1, 0)")))
  refused(equations(c(y = "k"), NULL, data.frame(name = "k", default = march)))
  refused(equations(c(y = "k"), NULL, c(k = "1/6/2020")))
  expect_close(state_at(equations(c(y = "2020 - 6 - 1 + 1/24/60")), 1), 2013 + 1 / 1440)
  expect_close(state_at(stopwatch("1/2"), 1), 101)
})

test_that("simulations, sensitivities and incidents are dated as the times were", {
  model <- equations(c(N = "-k * N"), c(N = 1), c(k = 1), extinct_below = c(N = exp(-2.5)))
  times <- berlin("2021-06-01") + 86400 * 1:3
  run <- run_model(model, times, start = as.Date("2021-06-01"))
  expect_close(run$N, c(exp(-1:-2), 0))
  expect_lt(abs(attr(run, "extinctions")$time - berlin("2021-06-03 12:00")), 1)
  expect_output(print(run), "time 2021-06-03 12:00")
  runs <- simulate(model, 2, 1, times, observation = 0.1, start = "2021-06-01")
  expect_identical(runs$time, rep(times, 2))
  expect_equal(summary(runs)$mean_time, attr(run, "extinctions")$time)
  local <- sensitivities(model, times[1:2], start = "2021-06-01")
  expect_identical(local$time, times[1:2])
  expect_close(local$sensitivity, -(1:2) * exp(-(1:2)))
  explosive <- equations(c(N = "N^2"), c(N = 1))
  expect_warning(run_model(explosive, march + c(0, 2)), "2021-03-02")
})

test_that("a fit lines its data up with dated events, and predicts dates", {
  events <- data.frame(variable = "N", action = "multiply", value = 0.5, time = march + 10)
  model <- equations(c(N = "r * N"), c(N = 1), c(r = 1), events = events, origin = "2021-01-01")
  days <- seq(0, 20, 4)
  truth <- function(day) 100 * exp(0.1 * day) * ifelse(day >= 10, 0.5, 1)
  kinds <- list(
    march + days, format(march + days), 59 + days, berlin("2021-03-01") + 86400 * days,
    as.difftime(24 * (59 + days), units = "hours")
  )
  for (time in kinds) {
    fit <- expect_silent(quick_fit(model, data.frame(time = time, N = truth(days))))
    expect_close(coef(fit), c(0.1, 100), 1e-5)
    expect_close(predict(fit, times = march + 9:10)$N, truth(9:10), 1e-5)
    expect_close(run_model(fit$model, march + c(0, 10))$N, truth(c(0, 10)), 1e-5)
    expect_equal(predict(fit)$time, as_times(time, "time"))
    expect_equal(augment(fit)$time, as_times(time, "time"))
  }
})

test_that("a fit to durations keeps their unit", {
  data <- data.frame(time = as.difftime(0:4, units = "hours"), N = exp(0.5 * 0:4))
  fit <- quick_fit(growth_model(), data)
  expect_close(coef(fit)[["r"]], 0.5, 1e-5)
  later <- as.difftime(c(0, 360), units = "mins")
  expect_close(predict(fit, times = later)$N, exp(c(0, 3)), 1e-5)
  expect_close(run_model(fit$model, later)$N, exp(c(0, 3)), 1e-5)
  expect_error(predict(fit, times = march), class = "trophos_error_time")
  plain <- quick_fit(growth_model(), transform(data, time = 0:4))
  expect_unused(predicted <- predict(plain, times = data$time), "unit of the data")
  expect_close(predicted$N, data$N, 1e-5)
})

test_that("a bad origin or unit is refused", {
  for (origin in list(0, "March", march + 0:1, as.Date(NA))) {
    expect_error(equations(c(y = "1"), origin = origin), class = "trophos_error_argument")
  }
  expect_error(equations(c(y = "1"), time_unit = "fortnights"), class = "trophos_error_argument")
})

test_that("numbers that look like dates are named", {
  days <- c(20200130, 20200131, 20200201)
  expect_unused(run_model(equations(c(y = "1")), days), "look like dates")
  expect_unused(quick_fit(growth_model(), data.frame(time = days, N = 1:3)), "`data`")
  expect_unused(integrator(days, 1), "`forcings`")
  expect_silent(run_model(equations(c(y = "1")), c(2e7, 2.1e7)))
})

test_that("a year of Lake Geneva goes from a workbook through a fit to a plot over dates", {
  year <- lake_geneva[format(lake_geneva$date, "%Y") == "1987", ]
  days <- as.numeric(year$date - year$date[1])
  # The logarithm of the algae is linear in the time and in the integral of the temperature.
  warmth <-
    cumsum(c(0, diff(days) * (year$temperature[-1] + utils::head(year$temperature, -1)) / 2))
  peer <- coef(stats::lm(log(year$nano_phytoplankton) ~ days + warmth))
  for (format in c("xlsx", "ods", "xls")) {
    file <- libreoffice_file("lake", format)
    model <- suppressMessages(read_model(file))
    fit <- expect_silent(quick_fit(model, read_series(file, sheet = "counts")))
    expect_close(coef(fit), c(peer[2:3], exp(peer[1])), 1e-4)
    expect_equal(drawn(plot(fit))[[1]]$points[[1]]$x, as.numeric(year$date))
  }
})

test_that("numbers beside dates ask for the origin, until one is given", {
  for (time in list(march + 3, berlin("2021-03-04 08:00"))) {
    model <- stopwatch(time)
    expect_identical(read_model(write_model(model, withr::local_tempfile())), model)
    expect_unused(run_model(compartments(model, 2), 0:5), "since 2021-03-04")
    expect_unused(quick_fit(model, data.frame(time = 1:3, y = 101:103), "y", start = 0), "`origin`")
    expect_silent(run_model(model, time + 0:1))
    model$origin <- time
    expect_silent(run_model(model, 0:5))
  }
})

test_that("a study samples at the dates of its fits, and refuses rivals on different clocks", {
  data <- transform(growth_counts, time = march + time)
  dated <- logistic_model()
  dated$origin <- march - 100
  fits <- list(a = quick_fit(growth_model(), data), b = quick_fit(dated, data))
  expect_identical(design_of_fit(fits$b)$time, data$time)
  expect_error(identification_study(fits, replicates = 1), class = "trophos_error_time")
})

growth <- process_model(c(N = 1, M = 2), c(r = 0.01), data.frame(rate = "r * N", N = 1, M = 0.5))
first_day <- as.Date("2021-03-01")

dated <- function(x, first = first_day, step = 1) {
  x$time <- first + x$time * step
  x
}

test_that("results over dates get an axis of dates, in R's own coordinates", {
  withr::local_locale(c(LC_TIME = "C"))
  results <- list(
    run_model(growth, 0:120), run_model(compartments(growth, 8), 0:120),
    simulate(growth, 12, seed = 1, times = 0:120, environmental = 0.01),
    sensitivities(growth, 0:120),
    structure(data.frame(time = 0:120, N = 1), class = c("trophos_series", "data.frame"))
  )
  for (result in results) {
    text <- plotted_text({
      plot(dated(result))
      edges <- graphics::par("usr")[1:2]
    })
    expect_true("Date" %in% text)
    expect_match(text, "May 2021", all = FALSE)
    expect_equal(mean(edges), as.numeric(first_day + 60))
  }
  expect_true("Date" %in% plotted_text(plot(dated(results[[1]]), type = "state")))
  expect_true("N on 2021-03-11" %in% plotted_text(plot(dated(results[[4]]), time = first_day + 10)))
})

test_that("date-times are shown in their zone, and `xlim` may be dates of either kind", {
  withr::local_locale(c(LC_TIME = "C"))
  midnight <- as.POSIXct("2021-03-01", "Asia/Tokyo")
  run <- dated(run_model(growth, 0:48), midnight, 3600)
  text <- plotted_text({
    plot(run, "N", xlim = first_day + 0:1)
    edges <- graphics::par("usr")[1:2]
  })
  expect_equal(mean(edges), as.numeric(midnight) + 12 * 3600)
  expect_true(all(c("01 Mar 00:00", "02 Mar 00:00") %in% text))

  withr::local_pdf(NULL)
  plot(dated(run_model(growth, 0:9)), xlim = midnight + c(0, 86400))
  expect_equal(mean(graphics::par("usr")[1:2]), as.numeric(first_day) + 0.5)
  # A minute is a tiny share of the seconds since 1970.
  plot(dated(run_model(growth, 0:60), midnight))
  expect_equal(diff(graphics::par("usr")[1:2]), 60 * 1.08)
})

test_that("what does not suit the axis is refused", {
  withr::local_pdf(NULL)
  run <- run_model(growth, 0:9)
  expect_error(plot(dated(run), xlim = c(0, 5)), "two dates", class = "trophos_error_argument")
  expect_error(plot(run, xlim = first_day + 0:1), "numbers", class = "trophos_error_argument")
  expect_error(plot(dated(run), log = "x"), "log scale", class = "trophos_error_argument")
  local <- dated(sensitivities(growth, 0:3))
  expect_error(plot(local, time = 2), "one date", class = "trophos_error_argument")
})

test_that("an axis of numbers names the model's unit of time", {
  run <- run_model(growth, 0:9)
  attr(run, "model")$time_unit <- "days"
  expect_true("Time (days)" %in% plotted_text(plot(run)))
  run$time <- as.difftime(run$time, units = "hours")
  expect_true("Time (hours)" %in% plotted_text(plot(run, xlim = as.difftime(0:1, units = "days"))))
  local <- sensitivities(growth, as.difftime(0:3, units = "days"))
  text <- plotted_text(plot(local, time = as.difftime(48, units = "hours")))
  expect_true("N at time 2 days" %in% text)
})

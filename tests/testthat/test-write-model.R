awkward_text <- c(
  "=1+1", "+x", "-R", "@sum", "'", "'-a", "'tis", "\"q\"", "'\"a\"", "NA", "", " padded ", "a\r\nb",
  "two\nlines", "tab\there", "a;=1", "#N/A", "# note", "1/2", "2020-01-02", "Jan-50", "1,000",
  "1.250", "007", "1e3", "%0041", "_x000D_", "<&>", "\u00b5\u03bc", "\u6e56", "\U0001f41f", "\001",
  "back\\", "sep=;", "TRUE", "-", "name", "(g)", "a|b", "\u22121", "x  y", "```", NA
)

random_model <- function(seed) {
  withr::local_seed(seed)
  n <- sample(4, 1)
  number <- function(k) {
    signif(stats::runif(k) * 10^sample(c(-300, -9:9), k, TRUE), sample(c(2, 4, 15, 17), 1))
  }
  text <- function(k) sample(awkward_text, k, TRUE)
  names <- sample(c("N", "n", "Rate", "value", "\u00c4", "\u85fb", "x y", "Na", "type"), n)
  processes <- data.frame(rate = paste0("-k * `", sample(names, 3, TRUE), "`"), unit = text(3))
  factors <- c("", "-k", "1/2", "1.250", "250", "+1", "(2)")
  for (name in names) processes[[name]] <- sample(factors, 3)
  processes[[sample(c("# a", "note", "Notes, 2"), 1)]] <- text(3)
  variables <- data.frame(name = names, default = number(n), description = text(n), Unit = text(n))
  parameters <- data.frame(
    text = text(3), name = c("k", "\u00b5", "box"), default = number(3) * c(1, -1, 1),
    value = c(number(2), NA), fixed = c(TRUE, NA, FALSE), count = c(1L, -5L, NA),
    at = as.POSIXct("2021-03-28 12:00", "Europe/Zurich") + c(0, 0.25, NA)
  )
  model <- process_model(
    variables, parameters[sample(7)], processes,
    forcings = if (seed %% 2 == 0) data.frame(time = 0:2, Time = number(3), u = c(1, NA, -2)),
    events = if (seed %% 3 == 0) {
      data.frame(variable = names[1], action = "add", value = "2.50", time = number(1))
    }
  )
  if (seed %% 4 == 0) compartments(model, 2, list(box = number(2))) else model
}

round_trip <- function(model, extension = "") {
  read_model(write_model(model, tempfile(fileext = extension)))
}

for (extension in c("", ".xlsx", ".ods")) {
  test_that(paste("a round trip loses nothing:", if (nzchar(extension)) extension else "folder"), {
    if (nzchar(extension)) skip_without_workbooks()
    notes <- process_model(c(x = 1), NULL, data.frame(note = awkward_text, rate = "1", x = 1))
    models <- without_notes(c(
      list(every_table_model(), notes, compartments(notes, 1)), lapply(1:12, random_model)
    ))
    for (model in models) {
      expect_identical(expect_silent(without_notes(round_trip(model, extension))), model)
    }
  })
}

test_that("no cell is written as a formula", {
  model <- process_model(
    c("-x" = 1), NULL,
    data.frame(note = awkward_text, rate = "-`-x`", "-x" = "+1", check.names = FALSE)
  )
  folder <- write_model(model, tempfile())
  cells <- scan(file.path(folder, "processes.csv"), "", sep = ",", quote = "\"", quiet = TRUE)
  expect_false(any(grepl("^\\s*[-=+@]|;\\s*[-=+@]", cells)))
  expect_identical(read_model(folder), model)
  skip_without_workbooks()
  parts <- c(.xlsx = "xl/worksheets/sheet2.xml", .ods = "content.xml")
  for (extension in names(parts)) {
    bytes <- workbook_part(write_model(model, tempfile(fileext = extension)), parts[[extension]])
    expect_false(has_bytes(bytes, "<f>") || has_bytes(bytes, "table:formula"))
  }
})

test_that("only `overwrite` replaces a model, and other files stay", {
  small <- example_model("chemostat")
  folder <- write_model(every_table_model(), tempfile())
  text_file("time,N", "counts.csv", folder = folder)
  expect_error(write_model(small, folder), "overwrite = TRUE", class = "trophos_error_exists")
  expect_identical(read_model(folder), every_table_model())
  write_model(small, folder, overwrite = TRUE)
  expect_identical(read_model(folder), small)
  expect_setequal(
    list.files(folder, all.files = TRUE, no.. = TRUE),
    paste0(c("counts", "format", "parameters", "processes", "variables"), ".csv")
  )
  expect_error(write_model(small, file.path(folder, "a", "b")), class = "trophos_error_file")
  expect_error(write_model(small, file.path(folder, "m.csv")), class = "trophos_error_argument")
  skip_without_workbooks()
  book <- write_model(every_table_model(), tempfile(fileext = ".xlsx"))
  expect_error(write_model(small, book), class = "trophos_error_exists")
  expect_identical(read_model(write_model(small, book, overwrite = TRUE)), small)
})

test_that("a write that fails half-way leaves the old model", {
  small <- example_model("chemostat")
  folder <- write_model(small, tempfile())
  dir.create(file.path(folder, "events.csv", "in the way"), recursive = TRUE)
  before <- list.files(folder, all.files = TRUE)
  expect_error(write_model(every_table_model(), folder, TRUE), class = "trophos_error_file")
  expect_identical(list.files(folder, all.files = TRUE), before)
  expect_identical(read_model(folder), small)
})

test_that("models stored in format version 1 still open", {
  fixture <- function(extension) test_path("fixtures", paste0("model-v1", extension))
  times <- c(0, 3, 10)
  expected <- run_model(every_table_model(), times)
  expect_close(run_model(readRDS(fixture(".rds")), times)[-1], expected[-1], 1e-9)
  expect_identical(read_model(fixture("")), every_table_model())
  newer <- write_model(example_model("chemostat"), tempfile())
  text_file(c("setting,value", "format_version,2"), "format.csv", folder = newer)
  expect_error(read_model(newer), class = "trophos_error_version")
  skip_without_workbooks()
  expect_identical(read_model(fixture(".xlsx")), every_table_model())
  expect_identical(read_model(fixture(".ods")), every_table_model())
})

# From the lowest up. A folder may include itself, and the folders of lower layers.
engine_layers <- list(
  c("math", "threads"), c("ops", "rng"), c("lanes", "families"), "expr", "model", "steppers",
  "driver", c("noise", "dynamics", "likelihood"), "optimise"
)

# Each include in a folder of `src` that breaks this rule or brings in R, as "file: header".
forbidden_includes <- function(src) {
  rank <- rep(seq_along(engine_layers), lengths(engine_layers))
  names(rank) <- unlist(engine_layers)
  files <- grep("/", list.files(src, "[.](h|cpp)$", recursive = TRUE), value = TRUE)
  as.character(unlist(lapply(files, function(file) {
    lines <- grep("^\\s*#\\s*include", readLines(file.path(src, file)), value = TRUE)
    headers <- sub("^[^\"<]*[\"<]([^\">]*).*", "\\1", lines)
    own <- sub("/.*", "", file)
    folders <- sub("/.*", "", headers)
    is_ours <- grepl("\"", lines) | file.exists(file.path(src, headers))
    is_below <- (rank[folders] < rank[own]) %in% TRUE
    is_r <- grepl("^R(cpp|_ext|internals|math|[.]h)", headers)
    sprintf("%s: %s", file, headers[is_r | (is_ours & folders != own & !is_below)])
  })))
}

test_that("no folder of the engine includes one above or beside it, or R", {
  src <- test_path("..", "..", "src")
  skip_if_not(dir.exists(src), "The sources are not at hand.")
  expect_setequal(list.dirs(src, full.names = FALSE, recursive = FALSE), unlist(engine_layers))
  expect_identical(forbidden_includes(src), character())
})

test_that("each kind of forbidden include is noticed", {
  src <- withr::local_tempdir()
  dir.create(file.path(src, "noise"))
  allowed <- c("<vector>", "\"noise/b.h\"", "\"driver/job.h\"")
  forbidden <- c("\"dynamics/a.h\"", "\"bind_common.h\"", "<Rcpp.h>", "\"../dynamics/a.h\"")
  writeLines(paste("#include", c(allowed, forbidden)), file.path(src, "noise", "a.h"))
  dir.create(file.path(src, "lanes"))
  writeLines("#include \"expr/tape.h\"", file.path(src, "lanes", "c.cpp"))
  expect_setequal(
    forbidden_includes(src),
    c("lanes/c.cpp: expr/tape.h", paste("noise/a.h:", gsub("[\"<>]", "", forbidden)))
  )
})

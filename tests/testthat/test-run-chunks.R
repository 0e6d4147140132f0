squares <- travelling(function(index, log = NULL) {
  if (!is.null(log)) cat(index, "\n", file = log, append = TRUE)
  index^2
})

test_that("chunks cover each unit once, in order, and never span a gap", {
  expect_equal(cut_chunks(c(1:5, 8L, 10:11), 2), list(1:2, 3:4, 5L, 8L, 10:11))
  for (size in c(1, 3, 10, 50)) {
    expect_equal(unlist(run_chunks(10, squares, list(), size, "Squaring")), (1:10)^2)
  }
  withr::local_options(trophos.chunk_size = 0)
  expect_error(run_chunks(10, squares, list(), 2, ""), class = "trophos_error_argument")
})

test_that("a folder resumes with any size of chunk, and redoes only what is missing or damaged", {
  folder <- withr::local_tempdir()
  log <- withr::local_tempfile()
  store <- open_store(folder, list(data = 1:3), NULL)
  run_chunks(10, squares, list(), 3, "Squaring", store)
  unlink(file.path(folder, "chunk-0000004.rds"))
  writeLines("damaged", file.path(folder, "chunk-0000010.rds"))
  again <- open_store(folder, list(data = 1:3), NULL)
  expect_identical(again$seed, store$seed)
  expect_equal(unlist(run_chunks(10, squares, list(log = log), 2, "Squaring", again)), (1:10)^2)
  expect_equal(scan(log, quiet = TRUE), c(4, 5, 6, 10))
  expect_equal(unlist(run_chunks(10, stop, list(), 2, "Squaring", again)), (1:10)^2)
})

test_that("a folder from other inputs is refused and left as it is", {
  folder <- withr::local_tempdir()
  run_chunks(4, squares, list(), 2, "Squaring", open_store(folder, list(data = 1:3), 1))
  sums <- function() tools::md5sum(list.files(folder, full.names = TRUE))
  before <- sums()
  expect_error(open_store(folder, list(data = 1:4), 1), "`data`", class = "trophos_error_folder")
  expect_error(open_store(folder, list(data = 1:3), 2), "`seed`", class = "trophos_error_folder")
  expect_identical(sums(), before)
  file <- file.path(folder, "inputs.rds")
  expect_error(open_store(file, list(), 1), class = "trophos_error_folder")
  unlink(file.path(folder, "inputs.rds"))
  expect_error(open_store(folder, list(data = 1:3), 1), class = "trophos_error_folder")
})

checksums <- function(folder) tools::md5sum(list.files(folder, full.names = TRUE))

test_that("a folder is refused under other code or rounding, and mixes only when asked", {
  folder <- withr::local_tempdir()
  resume <- function(work) unlist(run_chunks(6, work, list(), 2, "", open_store(folder, list(), 1)))
  resume(squares)
  unlink(chunk_files(folder)[2])
  before <- checksums(folder)
  local({
    local_other_rounding()
    expect_error(resume(squares), "other rounding", class = "trophos_error_folder")
  })
  local({
    local_replaced("source_fingerprint", "another")
    expect_error(resume(squares), "other code", class = "trophos_error_folder")
    expect_identical(checksums(folder), before)
    withr::local_options(trophos.mix_chunks = TRUE)
    expect_warning(mixed <- resume(function(index) -index), "2 chunks")
    expect_equal(mixed, c(1, 4, -3, -4, 25, 36))
    expect_warning(expect_equal(resume(stop), mixed), class = "trophos_warning_folder")
    expect_error(open_store(folder, list(), 2), "`seed`", class = "trophos_error_folder")
  })
  expect_identical(checksums(folder)[names(before)], before)
  # The folder's own code takes nothing from the other.
  expect_equal(expect_silent(resume(squares)), (1:6)^2)
})

test_that("a folder resumes under just those instructions that give its numbers", {
  solved <- function(set) {
    run_model(example_model("chemostat"), 0:100, control = run_control(instructions = set))
  }
  folder <- withr::local_tempdir()
  open <- function(set) {
    open_store(folder, list(control = fit_control(solver = run_control(instructions = set))), 1)
  }
  open("auto")
  for (set in engine_instruction_sets()) {
    is_refused <- inherits(tryCatch(open(set), error = identity), "trophos_error_folder")
    expect_identical(is_refused, !identical(unlist(solved(set)), unlist(solved("auto"))))
  }
})

test_that("folders of every format are recognised, left intact, and can be gone on from", {
  for (version in seq_len(store_format_version)) {
    for (name in names(stored_calls)) {
      folder <- withr::local_tempdir()
      stored <- test_path("fixtures", paste0("chunks-v", version), name)
      file.copy(list.files(stored, full.names = TRUE), folder)
      before <- checksums(folder)
      call <- stored_calls[[name]]
      expect_error(call(folder), "other code.*trophos 0.1.0", class = "trophos_error_folder")
      expect_identical(checksums(folder), before)
      withr::with_options(list(trophos.mix_chunks = TRUE), {
        expect_warning(mixed <- call(folder), "1 chunk that", class = "trophos_warning_folder")
      })
      expect_identical(checksums(folder)[names(before)], before)
      verdicts <- function(x) if (name == "study") summary(x) else x$ranking
      expect_equal(verdicts(mixed), verdicts(call(NULL)), tolerance = 1e-3)
    }
  }
})

test_that("a folder of a later format, and an empty name, are refused", {
  folder <- withr::local_tempdir()
  saveRDS(list(format_version = store_format_version + 1L), file.path(folder, "inputs.rds"))
  expect_error(open_store(folder, list(), 1), "newer", class = "trophos_error_folder")
  expect_error(open_store("", list(), 1), class = "trophos_error_argument")
})

test_that("the fingerprint follows the code, and not comments, line endings or compiled files", {
  fingerprint <- function(..., ending = "\n") {
    files <- list("R/a.R" = "x <- 1", "src/b/c.h" = "#define A 1", "inst/d.csv" = "k,2")
    files <- utils::modifyList(files, list(...))
    root <- withr::local_tempdir()
    for (name in names(files)) {
      dir.create(dirname(file.path(root, name)), showWarnings = FALSE, recursive = TRUE)
      writeBin(charToRaw(paste(files[[name]], collapse = ending)), file.path(root, name))
    }
    fingerprint_sources(root)
  }
  expect_identical(
    fingerprint(
      "R/a.R" = c("#' Help", "x <- 1", ""), "src/b/c.h" = c("  // Why", "#define A 1"),
      "src/c.o" = "object", ending = "\r\n"
    ),
    fingerprint()
  )
  changed <- c(
    fingerprint("R/a.R" = "x <- 2"), fingerprint("src/b/c.h" = "#define A 2"),
    fingerprint("src/Makevars" = "PKG_CXXFLAGS = -O0"), fingerprint("inst/d.csv" = "k,3")
  )
  expect_length(unique(c(changed, fingerprint())), 5)
})

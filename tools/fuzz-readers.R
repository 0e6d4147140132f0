# Reads damaged copies of the fixtures with the installed package. Each must give a result or an
# error of ours. After a crash, the file named at the start holds the seed that caused it.
#   nice Rscript tools/fuzz-readers.R [FIRST LAST [PATTERN]]
# PATTERN chooses fixtures by their names, as in "xlsx$".

library(trophos)
source("tests/testthat/helper-fuzz.R")

arguments <- commandArgs(TRUE)
seeds <- if (length(arguments) >= 2) as.integer(arguments[1]):as.integer(arguments[2]) else 1:4000
sources <- Filter(
  function(source) grepl(c(arguments[-(1:2)], "")[1], source$path),
  fuzz_sources("tests/testthat/fixtures")
)
log <- file.path(dirname(tempdir()), paste0("trophos-fuzz-", Sys.getpid()))
cat("The current seed is in", log, "\n")

outcomes <- vapply(seeds, function(seed) {
  writeLines(as.character(seed), log)
  seconds <- system.time(outcome <- fuzz_outcome(sources, seed), gcFirst = FALSE)[["elapsed"]]
  if (seconds > 20) outcome <- sprintf("FAULT: %d: took %.0f s", seed, seconds)
  if (startsWith(outcome, "FAULT")) cat(outcome, "\n")
  sub(":.*", "", outcome)
}, "")
unlink(log)
print(table(outcomes))
quit(status = as.integer("FAULT" %in% outcomes))

# What the benchmarks share. They run on the installed package, from the root of its sources.
library(trophos)
options(trophos.progress = FALSE)

# The medians of the `elapsed` and the `cpu` seconds of work().
seconds <- function(work, repeats = 3) {
  times <- replicate(repeats, system.time(work()))
  c(
    elapsed = stats::median(times["elapsed", ]),
    cpu = stats::median(times["user.self", ] + times["sys.self", ])
  )
}

report <- function(what, work, repeats = 3) {
  time <- seconds(work, repeats)
  cat(sprintf("%-62s %6.3f s, %6.3f s of CPU\n", what, time[["elapsed"]], time[["cpu"]]))
}

# The numbers that these lines print in a new R process.
in_new_r <- function(...) {
  code <- paste(c("library(trophos)", "options(trophos.progress = FALSE)", ...), collapse = "; ")
  output <- system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(code)), stdout = TRUE)
  scan(text = output, quiet = TRUE)
}

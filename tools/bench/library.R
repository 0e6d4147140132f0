# The cost of the model library, on the installed package.
#   Rscript tools/bench/library.R        first results in new processes, and building from terms
#   Rscript tools/bench/library.R all    also runs each growth, response, mortality and conversion
#                                        together, which takes minutes

source(file.path("tools", "bench", "timing.R"))

for (name in c("chemostat", "jost_ratio", "vessels_ratio")) {
  code <- sprintf("cat(system.time(run_model(example_model('%s'), 0:100))[[3]])", name)
  time <- stats::median(replicate(5, in_new_r(code)))
  cat(sprintf("First result in a new R process, %s: %.0f ms\n", name, 1000 * time))
}
report("predator_prey()", predator_prey)
for (levels in c(10, 100)) report(sprintf("food_chain(%d)", levels), function() food_chain(levels))

if ("all" %in% commandArgs(trailingOnly = TRUE)) {
  terms <- model_terms(c("growth", "response", "mortality", "conversion"))
  combinations <- expand.grid(split(terms$name, terms$kind), stringsAsFactors = FALSE)
  runs <- vapply(seq_len(nrow(combinations)), function(row) {
    run <- run_model(do.call(predator_prey, combinations[row, ]), seq(0, 50, 5))
    isTRUE(all(run$N >= 0, run$P >= 0))
  }, NA)
  cat(sum(runs), "of", length(runs), "combinations run to time 50, and stay non-negative.\n")
  if (!all(runs)) print(combinations[!runs, ])
}

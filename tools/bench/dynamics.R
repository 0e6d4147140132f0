# The cost of mapping a model's dynamics, on the installed package and two threads.
#   Rscript tools/bench/dynamics.R

source(file.path("tools", "bench", "timing.R"))
options(trophos.threads = 2)

chemostat <- example_model("chemostat")
diagram <- function() bifurcations(chemostat, "Rin", c(0.001, 2))
grid <- expand.grid(Rin = seq(0.001, 2, length.out = 100), tau = seq(5, 100, length.out = 100))
found <- diagram()

report("Equilibria of the chemostat", function() equilibria(chemostat))
report("Its diagram in Rin, with cycles (target: 1 s)", diagram)
report("Its curves in Rin and tau", function() bifurcation_curves(found, "tau", c(5, 100)))
report("A 100 x 100 map of its regimes (target: 10 s)", function() {
  print(table(summary(long_run(chemostat, scenarios = grid))$regime))
}, repeats = 1)
report("A phase plane", function() phase_plane(example_model("rosenzweig_macarthur")))
report("50 x 50 basins of the ratio-dependent model", function() {
  basins(example_model("jost_ratio_dimensionless"), values = c(S = 1.66))
})

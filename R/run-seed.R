# The engine's seed: a whole number, for seed_from() in src/rng/random.h. NULL takes one from R's
# generator, so that set.seed() works; a number leaves R's generator as it is.
engine_seed <- function(seed) {
  if (is.null(seed)) {
    return(sum(floor(stats::runif(2) * 2^24) * c(2^24, 1)))
  }
  if (!is_number(seed) || abs(seed) > 2^53 || seed != round(seed)) {
    stop_argument("seed", "NULL or a whole number", seed)
  }
  as.numeric(seed)
}

# `n` numbers from one of the engine's streams. The distributions, with their arguments `a` and `b`,
# are "uniform", "normal", "index" (from 1 to a), "gamma" (shape), "poisson" (mean), "binomial"
# (trials, probability) and "negative_binomial" (mean, size). `purpose` is a Purpose, in lower case.
random_numbers <- function(n, seed, purpose, stream = 0, part = 0, distribution = "uniform",
                           a = 0, b = 0) {
  with_engine(
    engine_random(distribution, rep_len(a, n), rep_len(b, n), seed, purpose, stream, part)
  )
}

// What an observer reads in place of a true value.
#pragma once

#include <cmath>
#include <cstdint>

#include "rng/random.h"

namespace trophos {

// In the order of observation_noises in R. The comments say what the level is.
enum class Observation : std::uint8_t {
  Lognormal,         // the coefficient of variation; the median is the true value
  Normal,            // the standard deviation
  Laplace,           // the mean size of the error in the logarithm
  Poisson,           // the volume counted
  NegativeBinomial,  // the size
};

inline double observe(double truth, Observation kind, double level, Random& random) {
  switch (kind) {
    case Observation::Lognormal:
      return truth * std::exp(std::sqrt(std::log1p(level * level)) * random.normal());
    case Observation::Normal: return truth + level * random.normal();
    case Observation::Laplace: {
      const double size = level * random.exponential();
      return truth * std::exp(random.uniform() < 0.5 ? -size : size);
    }
    case Observation::Poisson: return random.poisson(level * truth);
    case Observation::NegativeBinomial: return random.negative_binomial(truth, level);
  }
  return truth;
}

}  // namespace trophos

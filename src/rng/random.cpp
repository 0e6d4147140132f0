// Without fused multiply-adds, which only some processors have.
#if defined(__clang__)
#pragma clang fp contract(off)
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
#endif

#include "rng/random.h"

#include <threefry.h>

#include <cmath>

#include "math/numbers.h"

namespace trophos {
namespace {

// A seed sequence is sitmo's only way to set a whole key: its set_key() leaves the parity word.
struct Key {
  using result_type = std::uint32_t;
  std::array<std::uint64_t, 4> words;

  void generate(result_type* halves, const result_type* /*end*/) const {
    for (const std::uint64_t word : words) {
      *halves++ = static_cast<result_type>(word >> 32U);
      *halves++ = static_cast<result_type>(word);
    }
  }
};

// Layers of equal area under exp(-x^2 / 2) (Marsaglia & Tsang 2000).
struct Ziggurat {
  static constexpr std::size_t kLayers = 256;
  static constexpr double kTail = 3.6541528853610088;
  static constexpr double kArea = 4.928673233974655e-3;
  std::array<double, kLayers + 1> edge{};
  std::array<double, kLayers + 1> height{};

  Ziggurat() noexcept {
    edge[1] = kTail;
    height[1] = std::exp(-kTail * kTail / 2);
    edge[0] = kArea / height[1];
    for (std::size_t k = 2; k < kLayers; ++k) {
      height[k] = height[k - 1] + kArea / edge[k - 1];
      edge[k] = std::sqrt(-2 * std::log(height[k]));
    }
    height[kLayers] = 1;
  }
};

const Ziggurat kZiggurat;

// In the saddle-point form of Loader (2000), which does not cancel at large means.
double log_poisson_mass(double k, double mean) {
  constexpr double kTwoPi = 6.283185307179586477;
  if (k < 16) {
    double factorial = 1;
    for (int i = 2; i <= static_cast<int>(k); ++i) factorial *= i;
    return k * std::log(mean) - mean - std::log(factorial);
  }
  const double stirling = (1.0 / 12 - (1.0 / 360 - 1 / (1260 * k * k)) / (k * k)) / k;
  return (k - mean) - k * std::log1p((k - mean) / mean) - std::log(kTwoPi * k) / 2 - stirling;
}

}  // namespace

void Random::refill() {
  Key key{key_};
  sitmo::threefry_20_64 engine(key);
  if (blocks_ > 0) engine.set_counter(blocks_);
  for (std::uint64_t& word : words_) word = engine();
  blocks_ += kWords / 4;
  used_ = 0;
}

std::uint64_t Random::below(std::uint64_t n) {
  const std::uint64_t uneven = (0 - n) % n;
  std::uint64_t word = bits();
  while (word < uneven) word = bits();
  return word % n;
}

double Random::exponential() { return -std::log(uniform()); }

// The layer and the position come from different bits (Doornik 2005).
double Random::normal() {
  for (;;) {
    const std::uint64_t word = bits();
    const std::size_t layer = word % Ziggurat::kLayers;
    const double x = (2 * to_unit(word) - 1) * kZiggurat.edge[layer];
    if (std::fabs(x) < kZiggurat.edge[layer + 1]) return x;
    while (layer == 0) {
      const double beyond = exponential() / Ziggurat::kTail;
      if (2 * exponential() > beyond * beyond) return std::copysign(Ziggurat::kTail + beyond, x);
    }
    const double low = kZiggurat.height[layer];
    if (low + uniform() * (kZiggurat.height[layer + 1] - low) < std::exp(-x * x / 2)) return x;
  }
}

// Marsaglia & Tsang (2000), "A simple method for generating gamma variables".
double Random::gamma(double shape) {
  if (!(shape > 0) || std::isinf(shape)) return kNaN;
  const double boost = shape < 1 ? std::exp(-exponential() / shape) : 1;
  const double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
  const double c = 1 / (3 * std::sqrt(d));
  for (;;) {
    const double z = normal();
    const double w = c * z;
    if (w <= -1) continue;
    const double excess = w * (3 + w * (3 + w));
    if (-exponential() < z * z / 2 + d * (3 * std::log1p(w) - excess)) {
      return boost * d * (1 + w) * (1 + w) * (1 + w);
    }
  }
}

// By inversion for small means, and else by transformed rejection (PTRS: Hoermann 1993).
double Random::poisson(double mean) {
  if (!(mean >= 0) || std::isinf(mean)) return kNaN;
  if (mean == 0) return 0;
  if (mean < 10) {
    double mass = std::exp(-mean);
    double left = uniform();
    double k = 0;
    while (left > mass && mass > 0) {
      left -= mass;
      mass *= mean / ++k;
    }
    return mass > 0 ? k : 0;
  }
  // Here doubles no longer hold every count, and the skewness is 3e-8.
  if (mean > 1e15) return std::round(mean + std::sqrt(mean) * normal());
  const double b = 0.931 + 2.53 * std::sqrt(mean);
  const double a = -0.059 + 0.02483 * b;
  for (;;) {
    const double u = uniform() - 0.5;
    const double v = uniform();
    const double margin = 0.5 - std::fabs(u);
    const double k = std::floor((2 * a / margin + b) * u + mean + 0.43);
    if (margin >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2)) return k;
    if (k < 0 || (margin < 0.013 && v > margin)) continue;
    const double hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b);
    if (std::log(v * hat) <= log_poisson_mass(k, mean)) return k;
  }
}

// Halves the trials at their median, which has a beta distribution (Devroye 1986, section X.4.3).
double Random::binomial(double trials, double probability) {
  if (!(trials >= 0 && probability >= 0 && probability <= 1) || std::isinf(trials)) return kNaN;
  double successes = 0;
  // Where successes are rare, it is quicker to step from one to the next.
  if (trials > 32 && probability > 0 && trials * probability < 8) {
    const double rate = -std::log1p(-probability);
    while ((trials -= std::floor(exponential() / rate) + 1) >= 0) ++successes;
    return successes;
  }
  while (trials > 32) {
    const double rank = std::floor(trials / 2) + 1;
    const double lower = gamma(rank);
    const double median = lower / (lower + gamma(trials + 1 - rank));
    if (median <= probability) {
      successes += rank;
      trials -= rank;
      probability = (probability - median) / (1 - median);
    } else {
      trials = rank - 1;
      probability /= median;
    }
  }
  for (int k = static_cast<int>(trials); k > 0; --k) successes += uniform() < probability ? 1 : 0;
  return successes;
}

double Random::negative_binomial(double mean, double size) {
  if (!(mean >= 0 && size > 0)) return kNaN;
  return poisson(std::isinf(size) ? mean : mean * (gamma(size) / size));
}

}  // namespace trophos

#include "fit/noise.h"

#include <algorithm>
#include <cmath>

#include "math/illinois.h"

namespace trophos::fit {
namespace {

// One observation's cost, with its slope and weight by the prediction and its slope by the
// logarithm of the scale.
struct Loss {
  double cost = 0;
  double slope = 0;
  double weight = 0;
  double scale_slope = 0;
};

// The series of Abramowitz & Stegun (1964, 6.3.18).
double digamma(double x) {
  double sum = 0;
  while (x < 10) sum -= 1 / x++;
  const double y = 1 / (x * x);
  return sum + std::log(x) - 0.5 / x - y * (1.0 / 12 - y * (1.0 / 120 - y * (1.0 / 252 - y / 240)));
}

Loss normal_loss(double value, double side, double predicted, double sd) {
  const double z = (value - predicted) / sd;
  if (side == 0)
    return {0.5 * z * z + std::log(sd) + kHalfLogTwoPi, -z / sd, 1 / (sd * sd), 1 - z * z};
  const double inside = -side * z;
  const auto [log_mass, hazard] = normal_tail(inside);
  return {-log_mass, -side * hazard / sd, hazard * (inside + hazard) / (sd * sd), hazard * inside};
}

double smooth_abs(double x, double smoothing) {
  return smoothing == 0 ? std::fabs(x) : std::sqrt(x * x + smoothing * smoothing);
}

// With smoothing, the weight is that of iteratively reweighted least squares.
Loss laplace_loss(double value, double side, double predicted, double scale, double smoothing) {
  const double residual = value - predicted;
  if (side != 0) {
    const double inside = -side * residual / scale;
    const double beyond = 0.5 * std::exp(-std::fabs(inside));
    const double hazard = inside < 0 ? 1 : beyond / (1 - beyond);
    return {inside < 0 ? std::log(2.0) - inside : -std::log1p(-beyond), -side * hazard / scale,
            hazard / (scale * scale * (1 + std::fabs(inside))), hazard * inside};
  }
  const double size = smooth_abs(residual, smoothing);
  return {size / scale + std::log(2 * scale), size == 0 ? 0 : -residual / (size * scale),
          1 / (scale * (smoothing == 0 ? scale : size)), 1 - size / scale};
}

Loss poisson_loss(double count, double log_mean) {
  const double mean = std::exp(log_mean);
  return {mean - count * log_mean + std::lgamma(count + 1), mean - count, mean, 0};
}

// The scale is the coefficient of variation of the mixing gamma, so the size is 1 / scale^2.
Loss negative_binomial_loss(double count, double log_mean, double scale) {
  const double size = 1 / (scale * scale);
  const double mean = std::exp(log_mean);
  const double log_ratio = std::log1p(mean / size);
  const double share = size / (size + mean);
  const double by_size =
      digamma(size) - digamma(count + size) + log_ratio + (count - mean) / (size + mean);
  return {std::lgamma(size) - std::lgamma(count + size) + std::lgamma(count + 1) +
              (size + count) * log_ratio - count * (log_mean - std::log(size)),
          share * (mean - count), share * mean, -2 * size * by_size};
}

Loss binomial_loss(double count, double trials, double log_survivors) {
  const double log_survival = std::min(0.0, log_survivors - std::log(trials));
  const double risk = -std::expm1(log_survival);
  if (risk == 0) return {count == 0 ? 0 : kInfinity, 0, 0, 0};
  const double odds = std::exp(log_survival) / risk;
  const double left = trials - count;
  const double ways = std::lgamma(trials + 1) - std::lgamma(count + 1) - std::lgamma(left + 1);
  return {-ways - count * std::log(risk) - left * log_survival, count * odds - left, trials * odds,
          0};
}

// The chance of a count below `limit`, summed with the largest term so far as the unit.
template <typename Point>
Loss count_below(double limit, const Point& point) {
  Loss sum = point(0.0);
  double mass = 1;
  const auto counts = static_cast<std::size_t>(std::ceil(limit));
  for (std::size_t count = 1; count < counts; ++count) {
    const Loss term = point(static_cast<double>(count));
    const double least = std::min(sum.cost, term.cost);
    const double old = std::exp(least - sum.cost);
    const double share = std::exp(least - term.cost);
    sum = {least, old * sum.slope + share * term.slope, 0,
           old * sum.scale_slope + share * term.scale_slope};
    mass = old * mass + share;
  }
  const double slope = sum.slope / mass;
  return {sum.cost - std::log(mass), slope, std::fabs(slope), sum.scale_slope / mass};
}

Loss loss_of(const Problem& problem, const Data& data, std::size_t k, double predicted,
             double scale) {
  const double value = data.values[k];
  const double side = data.sides[k];
  const double known = problem.observations[k].known;
  if (problem.noise == Noise::Binomial) {
    if (std::isnan(predicted)) predicted = -kInfinity;  // fewer than none are left
    return predicted == -kInfinity && value == known ? Loss()
                                                     : binomial_loss(value, known, predicted);
  }
  const bool is_count = problem.noise == Noise::Poisson || problem.noise == Noise::NegativeBinomial;
  if (predicted == -kInfinity && (side < 0 || (is_count && value == 0))) return {};
  if (!std::isnan(known)) scale = known;
  if (is_count) {
    const auto point = [&](double count) {
      return problem.noise == Noise::Poisson ? poisson_loss(count, predicted)
                                             : negative_binomial_loss(count, predicted, scale);
    };
    return side == 0 ? point(value) : count_below(value, point);
  }
  Loss loss = problem.noise == Noise::Laplace
                  ? laplace_loss(value, side, predicted, scale, problem.smoothing)
                  : normal_loss(value, side, predicted, scale);
  // A density of the data as given, not of their logarithms.
  if (side == 0 && problem.is_logged()) loss.cost += value;
  return loss;
}

// Where `slope` crosses 0 from below.
template <typename Slope>
double root_between(double low, double high, double guess, const Slope& slope) {
  double a = std::clamp(guess, low, high);
  double fa = slope(a);
  double b = a;
  double fb = fa;
  for (double stride = fa > 0 ? -0.5 : 0.5; fa * fb > 0; stride *= 2) {
    a = b;
    fa = fb;
    b = std::clamp(a + stride, low, high);
    if (b == a) return b;
    fb = slope(b);
  }
  IllinoisBracket bracket = {a, fa, b, fb};
  for (int round = 0; round < 60 && bracket.width() > 1e-7 && std::fabs(bracket.at_newer) > 1e-7;
       ++round) {
    const double c = bracket.secant_step();
    bracket.narrow(c, slope(c));
  }
  return bracket.newer;
}

double likeliest_scale(const Problem& problem, const Data& data, const double* predicted,
                       std::size_t group) {
  const std::size_t n = problem.observations.size();
  const bool is_laplace = problem.noise == Noise::Laplace;
  bool is_closed = problem.noise != Noise::NegativeBinomial;
  double sum = 0;
  double count = 0;
  for (std::size_t k = 0; k < n; ++k) {
    if (problem.observations[k].group != group) continue;
    if (data.sides[k] != 0) {
      is_closed = false;
      continue;
    }
    const double residual = data.values[k] - predicted[k];
    sum += is_laplace ? smooth_abs(residual, problem.smoothing) : residual * residual;
    ++count;
  }
  const double least = problem.least_scales[group];
  const double mean = sum / std::max(count, 1.0);
  const double plain = std::max(least, is_laplace ? mean : std::sqrt(mean));
  if (is_closed) return plain;
  const double guess = problem.noise == Noise::NegativeBinomial ? 0.5 : plain;
  return std::exp(
      root_between(std::log(least), std::log(least) + 30, std::log(guess), [&](double x) {
        double slope = 0;
        for (std::size_t k = 0; k < n; ++k) {
          if (problem.observations[k].group != group) continue;
          slope += loss_of(problem, data, k, predicted[k], std::exp(x)).scale_slope;
        }
        return slope;
      }));
}

}  // namespace

// Far out, the series of Abramowitz & Stegun (1964, 26.2.12).
NormalTail normal_tail(double z) {
  const double log_density = -0.5 * z * z - kHalfLogTwoPi;
  if (z < -30) {
    const double y = 1 / (z * z);
    const double hazard = -z / (1 - y * (1 - 3 * y * (1 - 5 * y)));
    return {log_density - std::log(hazard), hazard};
  }
  const double mass = 0.5 * std::erfc(-z / std::sqrt(2.0));
  return {std::log(mass), std::exp(log_density) / mass};
}

void assess_noise(const Problem& problem, const Data& data, std::size_t directions,
                  Assessment& assessment) {
  const double* const predicted = assessment.predicted.data();
  for (std::size_t group = 0; group < problem.scales.size(); ++group) {
    if (!std::isnan(problem.scales[group])) continue;
    assessment.scales[group] = likeliest_scale(problem, data, predicted, group);
  }
  for (const Segment& segment : problem.segments) {
    for (std::size_t k = segment.first.front(); k < segment.first.back(); ++k) {
      const std::size_t group = problem.observations[k].group;
      const Loss loss = loss_of(problem, data, k, predicted[k], assessment.scales[group]);
      assessment.cost += loss.cost;
      assessment.scale_slopes[group] += loss.scale_slope;
      if (loss.slope == 0 && loss.weight == 0) continue;
      assessment.add(segment.series, directions, assessment.slopes.data() + k * directions,
                     loss.slope, loss.weight);
    }
  }
}

}  // namespace trophos::fit

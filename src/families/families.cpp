#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>

#include "families/family.h"
#include "math/numbers.h"

namespace trophos {
namespace {

// The series of Abramowitz & Stegun (1964, 6.3.18).
double digamma(double x) {
  double sum = 0;
  while (x < 10) sum -= 1 / x++;
  const double y = 1 / (x * x);
  return sum + std::log(x) - 0.5 / x - y * (1.0 / 12 - y * (1.0 / 120 - y * (1.0 / 252 - y / 240)));
}

// Nothing is sure to be below any limit.
bool is_certain(const Observed& observed, double predicted) {
  return predicted == -kInfinity && observed.side < 0;
}

Loss normal_loss(const Observed& observed, double predicted, double sd, double /*smoothing*/) {
  if (is_certain(observed, predicted)) return {};
  const double side = observed.side;
  const double z = (observed.value - predicted) / sd;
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
Loss laplace_loss(const Observed& observed, double predicted, double scale, double smoothing) {
  if (is_certain(observed, predicted)) return {};
  const double side = observed.side;
  const double residual = observed.value - predicted;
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

// The density of the data as given, where that of their logarithms is `OfLogarithms`.
template <auto OfLogarithms>
Loss on_logarithms(const Observed& observed, double predicted, double scale, double smoothing) {
  Loss loss = OfLogarithms(observed, predicted, scale, smoothing);
  if (observed.side == 0) loss.cost += observed.value;
  return loss;
}

Loss poisson_loss(double count, double log_mean, double /*scale*/) {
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

// A count, or a count below a limit, where `OfCount` is the loss of one count.
template <auto OfCount>
Loss count_loss(const Observed& observed, double log_mean, double scale, double /*smoothing*/) {
  if (log_mean == -kInfinity && (observed.side < 0 || observed.value == 0)) return {};
  const auto point = [&](double count) { return OfCount(count, log_mean, scale); };
  return observed.side == 0 ? point(observed.value) : count_below(observed.value, point);
}

// The prediction is of the survivors, and the others are counted.
Loss binomial_loss(const Observed& observed, double log_survivors, double /*scale*/,
                   double /*smoothing*/) {
  const double count = observed.value;
  const double trials = observed.trials;
  if (std::isnan(log_survivors)) log_survivors = -kInfinity;  // fewer than none are left
  if (log_survivors == -kInfinity && count == trials) return {};
  const double log_survival = std::min(0.0, log_survivors - std::log(trials));
  const double risk = -std::expm1(log_survival);
  if (risk == 0) return {count == 0 ? 0 : kInfinity, 0, 0, 0};
  const double odds = std::exp(log_survival) / risk;
  const double left = trials - count;
  const double ways = std::lgamma(trials + 1) - std::lgamma(count + 1) - std::lgamma(left + 1);
  return {-ways - count * std::log(risk) - left * log_survival, count * odds - left, trials * odds,
          0};
}

double square(double residual, double /*smoothing*/) { return residual * residual; }

double root(double mean) { return std::sqrt(mean); }

const Family kFamilies[] = {
    {"lognormal", true, on_logarithms<normal_loss>, square, root,
     [](double truth, double sd, Random& random) {
       return truth * std::exp(sd * random.normal());
     }},
    {"normal", false, normal_loss, square, root,
     [](double truth, double sd, Random& random) { return truth + sd * random.normal(); }},
    {"laplace", true, on_logarithms<laplace_loss>, smooth_abs, [](double mean) { return mean; },
     [](double truth, double scale, Random& random) {
       const double size = scale * random.exponential();
       return truth * std::exp(random.uniform() < 0.5 ? -size : size);
     }},
    {"poisson", true, count_loss<poisson_loss>, nullptr, nullptr,
     [](double truth, double /*scale*/, Random& random) { return random.poisson(truth); }},
    {"negative_binomial", true, count_loss<negative_binomial_loss>, nullptr, nullptr,
     [](double truth, double scale, Random& random) {
       return random.negative_binomial(truth, 1 / (scale * scale));
     }},
    {"binomial", true, binomial_loss, nullptr, nullptr, nullptr}};

}  // namespace

const Family& family_named(const std::string& name) {
  for (const Family& family : kFamilies) {
    if (name == family.name) return family;
  }
  throw std::invalid_argument("The engine has no family called " + name);
}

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

}  // namespace trophos

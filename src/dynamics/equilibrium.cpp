#include "dynamics/equilibrium.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace trophos::dynamics {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

bool is_within_rounding(const Linearised& at, double slack) {
  for (std::size_t i = 0; i < at.rates.size(); ++i) {
    if (at.rates[i] == 0) continue;
    if (!std::isfinite(at.rounding[i]) || !(std::fabs(at.rates[i]) <= slack * at.rounding[i])) {
      return false;
    }
  }
  return true;
}

void iterate(FieldEvaluator& field, const Face& face, Vector& x) {
  constexpr int kMostSteps = 80;
  constexpr double kOfScale = 1e-40;
  Vector last_good;
  for (int k = 0; k < kMostSteps; ++k) {
    const Linearised at = face.equations(field, x);
    if (is_within_rounding(at, 0.5)) return;
    if (!is_finite(at.rates) || !is_finite(at.jacobian.values)) {
      if (last_good.empty()) return;
      x = moved(x, 0.5, moved(last_good, -1, x));
      continue;
    }
    last_good = x;
    const Vector step = Lu(at.jacobian).solve(at.rates);
    bool has_moved = false;
    for (std::size_t j = 0; j < step.size(); ++j) {
      const std::size_t i = face.present[j];
      x[i] -= step[j];
      if (std::fabs(step[j]) > kNewtonTolerance * std::fabs(x[i]) + kOfScale * field.scale[i]) {
        has_moved = true;
      }
    }
    if (!has_moved) return;
  }
}

// The error is |inverse of the Jacobian| times the rounding of the rates (Skeel 1979).
Equilibrium with_error(FieldEvaluator& field, const Face& face, const Vector& x) {
  const std::size_t n = face.present.size();
  Equilibrium result = {x, Vector(x.size())};
  const Linearised at = face.equations(field, x);
  if (!is_finite(at.jacobian.values) || !is_finite(at.rounding)) return result;
  const Lu lu(at.jacobian);
  result.is_singular = lu.rank() < n;
  for (std::size_t k = 0; k < n; ++k) {
    Vector rounding(n);
    rounding[k] = at.rounding[k];
    const Vector shift = lu.solve(rounding);
    for (std::size_t j = 0; j < n; ++j) result.error[face.present[j]] += std::fabs(shift[j]);
  }
  return result;
}

// The least and the greatest value of each entry of the Jacobian, at states around x.
std::pair<Matrix, Matrix> jacobian_range(FieldEvaluator& field, const Vector& x, bool negative,
                                         double relative, double from_zero) {
  constexpr int kDirections = 8;
  SplitMix64 sequence;
  Matrix low;
  Matrix high;
  Vector direction(x.size());
  for (int k = 0; k < kDirections; ++k) {
    Vector near = x;
    for (std::size_t i = 0; i < x.size(); ++i) {
      direction[i] = k % 2 == 0 ? sequence.centred() : -direction[i];
      const double off_zero = negative ? direction[i] : std::exp(3 * direction[i]);
      near[i] += x[i] != 0 ? relative * direction[i] * x[i] : from_zero * off_zero * field.scale[i];
    }
    const Matrix jacobian = field.linearise(near).jacobian;
    if (k == 0 || !is_finite(jacobian.values)) low = high = jacobian;
    if (!is_finite(jacobian.values)) break;
    for (std::size_t e = 0; e < jacobian.values.size(); ++e) {
      low.values[e] = std::min(low.values[e], jacobian.values[e]);
      high.values[e] = std::max(high.values[e], jacobian.values[e]);
    }
  }
  return {low, high};
}

bool is_at_rest(FieldEvaluator& field, const Vector& x) {
  constexpr double kSlack = 1e3;
  return is_within_rounding(field.linearise(x), kSlack) && holds_totals(field, x, kSlack);
}

}  // namespace

bool holds_totals(const FieldEvaluator& field, const Vector& x, double slack) {
  for (std::size_t t = 0; t < field.levels.size(); ++t) {
    double excess = -field.levels[t];
    double gross = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double weight = field.weights()(t, i);
      excess += weight * x[i];
      gross += std::fabs(weight) * (std::fabs(x[i]) + std::fabs(field.initial()[i]));
    }
    if (!(std::fabs(excess) <= slack * kEpsilon * gross)) return false;
  }
  return true;
}

std::optional<Equilibrium> solve_equilibrium(FieldEvaluator& field, const Face& face, Vector x) {
  constexpr double kNegligible = 1e-13;
  constexpr double kVague = 1e-3;
  iterate(field, face, x);
  if (!is_finite(x)) return std::nullopt;
  const Equilibrium found = with_error(field, face, x);
  Vector cleared = x;
  for (const std::size_t i : face.present) {
    if (std::fabs(x[i]) <= kNegligible * field.scale[i] + 4 * found.error[i]) cleared[i] = 0;
  }
  if (cleared != x && is_at_rest(field, cleared)) {
    return with_error(field, Face(field, support(cleared)), cleared);
  }
  if (!is_at_rest(field, x)) return std::nullopt;
  // Where a rate only tends to 0, as at infinity, rounding leaves the place open.
  for (const std::size_t i : face.present) {
    if (x[i] != 0 && found.error[i] > kVague * std::fabs(x[i])) return std::nullopt;
  }
  return found;
}

// A smooth entry varies less over a smaller neighbourhood. One with a jump or a pole does not.
std::optional<Matrix> limit_jacobian(FieldEvaluator& field, const Vector& x, bool negative) {
  constexpr double kNoise = 1e-9;
  const auto [far_low, far_high] = jacobian_range(field, x, negative, 1e-9, 1e-20);
  const auto [low, high] = jacobian_range(field, x, negative, 1e-12, 1e-40);
  if (!is_finite(low.values)) return std::nullopt;
  Matrix jacobian = field.linearise(x).jacobian;
  // Rounding goes with the gains and losses, also where they cancel.
  const GainsAndLosses gross = field.gains_and_losses(moved(x, 1e-40, field.scale));
  const auto size = [&](std::size_t j) { return x[j] != 0 ? std::fabs(x[j]) : field.scale[j]; };
  for (std::size_t i = 0; i < x.size(); ++i) {
    double row = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double terms =
          std::fabs(gross.gains_jacobian(i, j)) + std::fabs(gross.losses_jacobian(i, j));
      row = std::fmax(row, std::fmax(std::fabs(low(i, j)), 1e-3 * terms) * size(j));
    }
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double noise = kNoise * row / size(j);
      const double far_spread = far_high(i, j) - far_low(i, j);
      if (high(i, j) - low(i, j) > 0.5 * far_spread + noise) return std::nullopt;
      const double drift = std::fabs(far_high(i, j) - high(i, j)) + far_spread + noise;
      if (!(std::fabs(jacobian(i, j) - high(i, j)) <= drift)) jacobian(i, j) = high(i, j);
    }
  }
  return jacobian;
}

Stability stability(FieldEvaluator& field, const Face& face, const Vector& x, bool negative) {
  constexpr double kNeutral = 1e-13;  // beside the largest eigenvalue
  Stability result;
  const std::optional<Matrix> jacobian = limit_jacobian(field, x, negative);
  if (!jacobian) return result;
  result.eigenvalues = eigenvalues(face.reduced(field, *jacobian));
  result.is_defined = result.eigenvalues.size() == face.free.size();
  double fastest = 0;
  for (const auto& value : result.eigenvalues) fastest = std::max(fastest, std::abs(value));
  for (const auto& value : result.eigenvalues) {
    if (std::fabs(value.real()) <= kNeutral * fastest) {
      ++result.neutral;
    } else if (value.real() > 0) {
      ++result.unstable;
    }
  }
  return result;
}

}  // namespace trophos::dynamics

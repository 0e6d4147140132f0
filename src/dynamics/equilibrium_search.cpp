#include "dynamics/equilibrium_search.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace trophos::dynamics {
namespace {

constexpr std::size_t kMostFaces = 4096;
constexpr std::size_t kMostOnFace = 200;

// The smallest faces first, and always the whole space.
std::vector<Indices> invariant_faces(FieldEvaluator& field, ThreadGroup& threads) {
  std::vector<Indices> faces = {closure(field, {})};
  std::set<Indices> seen = {faces[0]};
  for (std::size_t k = 0; k < faces.size() && faces.size() <= kMostFaces; ++k) {
    threads.poll();
    for (std::size_t i = 0; i < field.size(); ++i) {
      if (std::binary_search(faces[k].begin(), faces[k].end(), i)) continue;
      Indices wider = faces[k];
      wider.push_back(i);
      wider = closure(field, wider);
      if (seen.insert(wider).second) faces.push_back(wider);
    }
  }
  if (seen.count(all_indices(field.size())) == 0) faces.push_back(all_indices(field.size()));
  return faces;
}

// log(gains / losses) and its derivative by the logarithms of the variables.
Linearised log_balance(FieldEvaluator& field, const Face& face, const Vector& x) {
  const std::size_t n = face.present.size();
  GainsAndLosses gains_and_losses = field.gains_and_losses(x);
  for (std::size_t k = 0; k < face.totals.size(); ++k) {
    const std::size_t i = face.present[face.replaced[k]];
    gains_and_losses.gains[i] = std::max(-field.levels[face.totals[k]], 0.0);
    gains_and_losses.losses[i] = std::max(field.levels[face.totals[k]], 0.0);
    for (const std::size_t j : face.present) {
      const double weight = field.weights()(face.totals[k], j);
      gains_and_losses.gains[i] +=
          (gains_and_losses.gains_jacobian(i, j) = std::max(weight, 0.0)) * x[j];
      gains_and_losses.losses[i] +=
          (gains_and_losses.losses_jacobian(i, j) = std::max(-weight, 0.0)) * x[j];
    }
  }
  Linearised result = {Vector(n), {}, Matrix(n, n)};
  for (std::size_t row = 0; row < n; ++row) {
    const std::size_t i = face.present[row];
    result.rates[row] = std::log(gains_and_losses.gains[i] / gains_and_losses.losses[i]);
    for (std::size_t column = 0; column < n; ++column) {
      const std::size_t j = face.present[column];
      result.jacobian(row, column) =
          x[j] * (gains_and_losses.gains_jacobian(i, j) / gains_and_losses.gains[i] -
                  gains_and_losses.losses_jacobian(i, j) / gains_and_losses.losses[i]);
    }
  }
  return result;
}

// On logarithms the balance of gains and losses is nearly linear over many orders of magnitude
// (Savageau 1993), so a damped Newton's method gets close to a positive root from far away.
bool approach(FieldEvaluator& field, const Face& face, Vector& x) {
  constexpr int kMostSteps = 40;
  constexpr int kMostHalvings = 8;
  constexpr double kLongest = 5;
  constexpr double kClose = 1e-6;
  Linearised at = log_balance(field, face, x);
  for (int k = 0; k < kMostSteps && is_finite(at.rates) && is_finite(at.jacobian.values); ++k) {
    if (largest(at.rates) < kClose) return true;
    const Vector step = Lu(at.jacobian).solve(at.rates);
    const double before = norm(at.rates);
    const Vector from = x;
    double share = std::min(1.0, kLongest / largest(step));
    for (int halvings = 0;; ++halvings, share /= 2) {
      if (halvings == kMostHalvings) return false;
      for (std::size_t j = 0; j < step.size(); ++j) {
        x[face.present[j]] = from[face.present[j]] * std::exp(-share * step[j]);
      }
      at = log_balance(field, face, x);
      if (norm(at.rates) < before) break;
    }
  }
  return false;
}

bool is_same(const Equilibrium& a, const Equilibrium& b) {
  constexpr double kRelative = 1e-9;
  for (std::size_t i = 0; i < a.state.size(); ++i) {
    const double slack = kRelative * std::fabs(a.state[i]) + 10 * (a.error[i] + b.error[i]);
    if (std::fabs(a.state[i] - b.state[i]) > slack) return false;
  }
  return true;
}

// Returns whether the equilibrium is new.
bool keep(std::vector<Equilibrium>& found, const Equilibrium& candidate) {
  for (const Equilibrium& known : found) {
    if (is_same(known, candidate)) return false;
  }
  for (Equilibrium& known : found) {
    if (known.is_singular && candidate.is_singular &&
        support(known.state) == support(candidate.state)) {
      known.is_isolated = false;
      return false;
    }
  }
  found.push_back(candidate);
  return true;
}

// Starts lie around the typical sizes, near and far, or around a root: roots often come in pairs.
Vector next_start(const FieldEvaluator& field, const Face& face,
                  const std::vector<Equilibrium>& found, std::size_t number, SplitMix64& sequence) {
  constexpr double kSpreads[] = {1, 3, 8, 16, 28};
  constexpr double kRootSpreads[] = {0.01, 0.3, 3};
  const std::size_t kind = number / 2 % 8;
  const bool by_root = kind >= 5 && !found.empty();
  const auto root = static_cast<std::size_t>(sequence.next() * static_cast<double>(found.size()));
  const double spread = number == 0 ? 0 : by_root ? kRootSpreads[kind - 5] : kSpreads[kind % 5];
  Vector x(field.size());
  for (const std::size_t i : face.present) {
    const bool has_centre = by_root && found[root].state[i] != 0;
    x[i] = has_centre ? std::fabs(found[root].state[i]) : field.scale[i];
    x[i] *= std::exp(spread * sequence.centred());
  }
  return x;
}

}  // namespace

EquilibriumSearch find_equilibria(FieldEvaluator& field, bool negative, std::size_t patience,
                                  ThreadGroup& threads) {
  constexpr std::size_t kMostFacesSearchedFully = 64;
  constexpr std::size_t kLeastPatience = 16;
  const std::vector<Indices> faces = invariant_faces(field, threads);
  if (faces.size() > kMostFacesSearchedFully) {
    patience = std::max(kLeastPatience, patience * kMostFacesSearchedFully / faces.size());
  }
  EquilibriumSearch search;
  search.has_all_faces = faces.size() <= kMostFaces;
  for (const Indices& present : faces) {
    const Face face(field, present);
    const std::size_t before = search.found.size();
    SplitMix64 sequence;
    std::size_t idle = 0;
    for (std::size_t number = 0; idle++ < (present.empty() ? 1 : patience); ++number) {
      threads.poll();
      Vector x = next_start(field, face, search.found, number, sequence);
      if (number % 2 == 1) {
        if (!approach(field, face, x)) continue;
      } else if (negative && number > 0) {
        for (const std::size_t i : present) x[i] = std::copysign(x[i], sequence.centred());
      }
      const std::optional<Equilibrium> root = solve_equilibrium(field, face, x);
      if (!root) continue;
      if (!negative && *std::min_element(root->state.begin(), root->state.end()) < 0) continue;
      if (keep(search.found, *root)) idle = 0;
      if (search.found.size() - before >= kMostOnFace) {
        search.has_all_faces = false;
        break;
      }
    }
  }
  return search;
}

Stability assess(FieldEvaluator& field, const Equilibrium& equilibrium, bool negative) {
  const Face whole(field, all_indices(field.size()));
  Stability result = stability(field, whole, equilibrium.state, negative);
  for (const double side : {-10.0, 10.0}) {
    const Vector error = moved(equilibrium.error, kNewtonTolerance, equilibrium.state);
    const Vector near = moved(equilibrium.state, side, error);
    const Stability other = stability(field, whole, near, negative);
    if (other.is_defined && other.unstable != result.unstable) {
      result.unstable = std::min(result.unstable, other.unstable);
      result.neutral = std::max<std::size_t>(result.neutral, 1);
    }
  }
  return result;
}

}  // namespace trophos::dynamics

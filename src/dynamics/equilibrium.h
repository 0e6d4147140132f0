// One equilibrium: where it is, and whether it is stable.
//
// Newton's method runs on one face, with each conserved total in the place of an equation.
// Stability comes from the eigenvalues within those totals, and is left undefined where the
// Jacobian has no limit.
#pragma once

#include <cstddef>
#include <optional>

#include "dynamics/face.h"

namespace trophos::dynamics {

constexpr double kNewtonTolerance = 1e-13;  // relative

struct Equilibrium {
  Vector state;
  Vector error;  // how far rounding may have moved each variable
  bool is_singular = false;
  bool is_isolated = true;
};

// Whether all totals are at their levels, to within `slack` times their rounding.
bool holds_totals(const FieldEvaluator& field, const Vector& x, double slack);

// The equilibrium that Newton's method reaches from x. What is 0 but for rounding is made 0.
std::optional<Equilibrium> solve_equilibrium(FieldEvaluator& field, const Face& face, Vector x);

// The Jacobian, if it has one limit as the state nears x from all sides. A variable at 0 is
// neared from above only, unless `negative`.
std::optional<Matrix> limit_jacobian(FieldEvaluator& field, const Vector& x, bool negative);

struct Stability {
  bool is_defined = false;
  Spectrum eigenvalues;  // within the conserved totals
  std::size_t unstable = 0;
  std::size_t neutral = 0;

  bool is_stable() const { return is_defined && unstable == 0 && neutral == 0; }
};

// Against changes of the variables that are present in `face`.
Stability stability(FieldEvaluator& field, const Face& face, const Vector& x, bool negative);

}  // namespace trophos::dynamics

// What curves of equilibria share, in one parameter or in two.
//
// It gives continuation.h the equations of an equilibrium on one face. The problem and the face
// must outlive the curve.
#pragma once

#include <cmath>
#include <cstddef>

#include "dynamics/diagram.h"

namespace trophos::dynamics {

// u is the variables that are present on the face, then the parameters.
class FaceCurve : public Curve {
 public:
  FaceCurve(const ContinuationProblem& problem, const Face& face)
      : Curve(problem.limits, {1e-9, 1e-6, 1e-8, kLongestStep, 20000}, problem.threads),
        problem_(problem),
        face_(face),
        floors_(pick(problem.floors, face.present)) {}

  Vector sizes(const Vector& u) const override { return sizes_from(u, floors_); }

 protected:
  static constexpr double kLongestStep = 0.04;

  // The equations of an equilibrium, with a further column for each parameter.
  Linearised equations(const Vector& u) const {
    problem_.move_to(u);
    const Vector x = face_.state(u);
    Linearised at = face_.equations(problem_.field, x);
    for (std::size_t k = 0; k < problem_.limits.size(); ++k) {
      const Vector slopes = face_.slopes(problem_.field, x, k);
      at.jacobian.values.insert(at.jacobian.values.end(), slopes.begin(), slopes.end());
      ++at.jacobian.columns;
    }
    return at;
  }

  void describe(Point& point) override {
    problem_.move_to(point.u);
    problem_.describe(face_.state(point.u), point);
  }

  bool is_unbounded(const Point& point) const {
    for (std::size_t j = 0; j < floors_.size(); ++j) {
      if (std::fabs(point.u[j]) > kUnbounded * floors_[j]) return true;
    }
    return false;
  }

  const ContinuationProblem& problem_;
  const Face& face_;
  Vector floors_;
};

}  // namespace trophos::dynamics

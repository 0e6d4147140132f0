// What curves of equilibria share, in one parameter or in two.
#pragma once

#include <cmath>
#include <cstddef>

#include "dynamics/diagram.h"

namespace trophos::dynamics {

// u is the variables that are present on the face, then the parameters.
class FaceCurve : public Curve {
 public:
  FaceCurve(const Survey& survey, const Face& face)
      : Curve(survey.limits, {1e-9, 1e-6, 1e-8, kLongestStep, 20000}, survey.team),
        survey_(survey),
        face_(face),
        floors_(pick(survey.floors, face.present)) {}

  Vector sizes(const Vector& u) const override { return sizes_from(u, floors_); }

 protected:
  static constexpr double kLongestStep = 0.04;

  // The equations of an equilibrium, with a further column for each parameter.
  Linearised equations(const Vector& u) const {
    survey_.move_to(u);
    const Vector x = face_.state(u);
    Linearised at = face_.equations(survey_.field, x);
    for (std::size_t k = 0; k < survey_.limits.size(); ++k) {
      const Vector slopes = face_.slopes(survey_.field, x, k);
      at.jacobian.values.insert(at.jacobian.values.end(), slopes.begin(), slopes.end());
      ++at.jacobian.columns;
    }
    return at;
  }

  void describe(Point& point) override {
    survey_.move_to(point.u);
    survey_.describe(face_.state(point.u), point);
  }

  bool is_unbounded(const Point& point) const {
    for (std::size_t j = 0; j < floors_.size(); ++j) {
      if (std::fabs(point.u[j]) > kUnbounded * floors_[j]) return true;
    }
    return false;
  }

  const Survey& survey_;
  const Face& face_;
  Vector floors_;
};

}  // namespace trophos::dynamics

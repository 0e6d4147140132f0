// One branch of cycles: its bifurcations, and the ways in which it ends.
//
// Bifurcations are found where Floquet multipliers cross the unit circle. The equations are those
// of shooting.h.
#pragma once

#include <vector>

#include "dynamics/shooting.h"

namespace trophos::dynamics {

class CycleCurve : public Shooting {
 public:
  using Shooting::Shooting;

  struct Found {
    BifurcationType kind;
    Point point;
  };

  // The node at which the cycle moves least, and its speed there in ranges per period.
  std::pair<Vector, double> slowest(const Vector& u) const;
  // Whether the period runs away while the parameter is within this share of its limit.
  bool is_diverging(const Point& point, double closeness) const;

  std::vector<Found> found;

 private:
  std::optional<BranchEnd> extend(std::vector<Point>& points, Point next) override;
  double step_limit(const Point& before, const Point& last) const override;
  // Each node less the one half a period on: 0 for an equilibrium, or a cycle that is run twice.
  Vector asymmetry(const Vector& u) const;

  double shortest_period_ = kInfinity;
  double widest_ = 0;
};

}  // namespace trophos::dynamics
